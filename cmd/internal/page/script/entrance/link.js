// What a link or a scanned code brings in the address. It is taken out at once, since it is a secret.

/**
 * A recovery sheet's code also has the fingerprint, and all of the key but its first line.
 * @typedef {{invitation: string, roots: string, rest: string, offer: string}} Link
 */

export const hasLink = () => /^#(invitation|offer|ticket)=/.test(location.hash);

/** @type {(invitation: string) => boolean} */
export const isWhole = (invitation) => /^[A-Z2-7]{26}$/.test(invitation);

/** @returns {Link | undefined} */
export function takeLink() {
  if (!hasLink()) return undefined;
  const fields = new URLSearchParams(location.hash.slice(1));
  history.replaceState(null, "", "/");
  /** @type {(name: string) => string} a mail may add a full stop or a bracket */
  const word = (name) => /^[\w-]*/.exec(fields.get(name) ?? "")?.[0].toUpperCase() ?? "";
  return { invitation: word("invitation"), roots: word("roots"), rest: word("rest"), offer: word("offer") };
}
