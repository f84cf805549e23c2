// The line to handlers that run in this browser, against a relay: one worker for long work, and one for the rest.
import { accept, Failure, unreachable } from "./failure.js";
import { Handlers } from "./handlers.js";

/** @import { Connection, Line, MailForm, MailState, Message, Welcome, Work } from "../page.js" */

/** @type {(invitation: string) => string} */
export const linkOf = (invitation) => `${location.origin}/#invitation=${invitation}`;

/** @type {(ticket: string, roots: string) => string} */
export const ticketLinkOf = (ticket, roots) => `${location.origin}/#ticket=${ticket}&roots=${roots}`;

/**
 * Asks the relay about an invitation. That needs no WebAssembly.
 * @type {(invitation: string) => Promise<Welcome>}
 */
export async function welcome(invitation) {
  const headers = { Authorization: `Bearer ${invitation}` };
  const response = await fetch("/v1/welcome", { headers, signal: AbortSignal.timeout(15000) }).catch(() => undefined);
  if (response?.status === 401) throw new Failure("This invitation has ended, or was withdrawn.", "forbidden");
  /** @type {Welcome | undefined} */
  const answer = response?.ok ? await response.json().catch(() => undefined) : undefined;
  if (!answer) throw unreachable();
  return answer;
}

/**
 * Says which tickets the relay is to watch, and where it is to write.
 * @type {(invitation: string, form: MailForm) => Promise<MailState>}
 */
export async function tellRelay(invitation, form) {
  const request = { method: "POST", headers: { Authorization: `Bearer ${invitation}` }, body: JSON.stringify(form) };
  const response = await fetch("/v1/notices", { ...request, signal: AbortSignal.timeout(30000) }).catch(
    () => undefined,
  );
  const text = (await response?.text().catch(() => "")) ?? "";
  if (response?.ok && text.startsWith("{")) return JSON.parse(text);
  const [, code = "unavailable", message] = /^\[([a-z-]+)\] (.*)/.exec(text) ?? [];
  throw code === "unavailable" ? unreachable() : new Failure(`That did not work: ${message}.`, code);
}

const notLoaded = () => new Failure("Part of this page could not be loaded, or has stopped.", "unavailable", true);

/** A worker that has been started ahead, so that it loads while the first screen is read. */
let spare = /** @type {Handlers | undefined} */ (undefined);

export function loadAhead() {
  spare ??= new Handlers();
}

/** @implements {Line} */
export class RelayedLine {
  /** @type {Map<boolean, {handlers: Handlers, ready?: Promise<void>}>} by whether it is for long work */
  #workers = new Map();
  #closed = false;
  #terms;

  /** @param {{invitation: string, roots: string, shelf: string, key?: string, ticket?: string}} terms a ticket takes the invitation's place */
  constructor(terms) {
    this.#terms = terms;
  }

  /**
   * Later calls start afresh under the new terms.
   * @param {{invitation?: string, roots?: string, key?: string}} terms
   */
  change(terms) {
    this.#terms = { ...this.#terms, ...terms };
    for (const { handlers } of this.#workers.values()) handlers.stop();
  }

  close() {
    this.#closed = true;
    this.change({ key: "" });
  }

  /**
   * Asks the relay who it is. A worker serves nothing until that matches the pinned roots.
   * @returns {Promise<Connection>}
   */
  connect(handlers = this.#worker(false).handlers) {
    const { invitation, ticket, roots, shelf } = this.#terms;
    const link = ticket === undefined ? linkOf(invitation) : ticketLinkOf(ticket, roots);
    return handlers
      .send({ method: "POST", path: "/api/connect", link, roots, shelf })
      .then((answer) => accept(answer, notLoaded))
      .then(async (body) => JSON.parse(await body.text()));
  }

  /**
   * Has the relay honour this line's invitation, for the sake of an offer.
   * @type {(offer: string) => Promise<Blob>}
   */
  async redeem(offer) {
    const message = { method: "POST", path: "/api/redeem", link: linkOf(this.#terms.invitation), offer };
    return accept(await this.#worker(false).handlers.send(message), notLoaded);
  }

  /**
   * Trusts the organisations that the relay names now, where none are pinned yet or the person has agreed.
   * @param {string} roots
   */
  pin(roots) {
    if (this.#terms.roots) this.change({ roots });
    this.#terms.roots = roots;
  }

  /** @type {(message: Message, work?: Work) => Promise<Blob>} */
  async send(message, work = {}) {
    const worker = this.#worker(work.long ?? false);
    worker.ready ??= this.#prepare(worker.handlers).catch((error) => {
      worker.ready = undefined;
      throw error;
    });
    const sent = worker.ready.then(() => worker.handlers.send(message, work));
    return accept(await untilAborted(sent, work.signal), notLoaded);
  }

  /** @param {boolean} long */
  #worker(long) {
    if (this.#closed) throw new Failure("This page is locked.", "locked");
    let worker = this.#workers.get(long);
    if (!worker || worker.handlers.stopped) {
      worker = { handlers: spare?.stopped === false ? spare : new Handlers() };
      spare = undefined;
      this.#workers.set(long, worker);
    }
    return worker;
  }

  /** @param {Handlers} handlers */
  async #prepare(handlers) {
    const { roots } = await this.connect(handlers);
    if (roots !== this.#terms.roots) {
      throw new Failure("This site now names other organisations. Lock this page, and unlock it again.", "integrity");
    }
    if (!this.#terms.key) return;
    const body = new Blob([JSON.stringify({ key: this.#terms.key })]);
    await accept(await handlers.send({ method: "POST", path: "/api/key/use", body }), notLoaded);
  }
}

/**
 * A worker notices a cancellation only between two steps, which the user must not wait for.
 * @template T
 * @param {Promise<T>} promise
 * @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
function untilAborted(promise, signal) {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
