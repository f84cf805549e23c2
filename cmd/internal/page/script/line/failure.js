/** A failure with words for the user, and the ledger's code for it. */
export class Failure extends Error {
  /**
   * @param {string} message
   * @param {string} code
   * @param {boolean} [passing] the same call may work in a moment
   */
  constructor(message, code, passing = false) {
    super(message);
    this.code = code;
    this.passing = passing;
  }
}

/** @type {(thrown: unknown) => Failure} */
export function failureOf(thrown) {
  return thrown instanceof Failure
    ? thrown
    : new Failure(thrown instanceof Error ? thrown.message : String(thrown), "");
}

export const unreachable = () =>
  new Failure("The ledger or its file store cannot be reached just now.", "unavailable", true);

/**
 * @param {import("../page.js").Answer} answer
 * @param {() => Failure} gone the failure if the handlers did not answer
 * @returns {Promise<Blob>}
 */
export async function accept({ status, body }, gone) {
  if (status === 200 && body) return body;
  const text = status > 0 && body ? await body.text() : "";
  if (!text.startsWith("{")) throw gone();
  /** @type {{code: string, message: string}} */
  const { code, message } = JSON.parse(text);
  throw new Failure(message, code, status === 503);
}
