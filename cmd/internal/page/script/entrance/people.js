// The people whose keys this browser holds, and an invitation that nobody has taken yet. docs/spec.md has the format.
import { Shelf } from "../line/shelf.js";

/** @import { Person, Vault } from "../page.js" */

const PERSON = "maskledger.person.";
const INVITATION = "maskledger.invitation";
const ROOTS = "maskledger.roots";
/** Where a browser kept its only key, before it could hold several. */
const ONLY_VAULT = "maskledger.vault";
const FIRST = "first";

/** @type {Vault} it fails to open, which leads to the recovery sheet */
const DAMAGED = { version: 1, lock: "passphrase", salt: "", nonce: "", wrapped: "" };

/**
 * @template T
 * @param {string} name
 * @returns {Partial<T>}
 */
function stored(name) {
  try {
    return JSON.parse(localStorage.getItem(name) ?? "") ?? {};
  } catch {
    return {};
  }
}

function migrate() {
  if (localStorage.getItem(ONLY_VAULT) === null) return;
  const id = localStorage.getItem(PERSON + FIRST) === null ? FIRST : crypto.randomUUID();
  const vault = { ...DAMAGED, ...stored(ONLY_VAULT) };
  keep({ id, name: "", vault, invitation: unclaimed.invitation, roots: unclaimed.roots, names: {} });
  for (const name of [ONLY_VAULT, INVITATION, ROOTS]) localStorage.removeItem(name);
}

/** @type {(id: string) => Person | undefined} */
export function find(id) {
  if (localStorage.getItem(PERSON + id) === null) return undefined;
  return { name: "", vault: DAMAGED, invitation: "", roots: "", names: {}, ...stored(PERSON + id), id };
}

/** @returns {Person[]} */
export function everyone() {
  migrate();
  const ids = Object.keys(localStorage).flatMap((name) => (name.startsWith(PERSON) ? [name.slice(PERSON.length)] : []));
  return ids.flatMap((id) => find(id) ?? []).sort((a, b) => a.name.localeCompare(b.name));
}

/** @type {(person: Person) => void} */
export function keep(person) {
  localStorage.setItem(PERSON + person.id, JSON.stringify(person));
}

/** @type {(id: string) => string} */
export const shelfOf = (id) => (id === FIRST ? "maskledger-cache" : `maskledger-cache-${id}`);

/** @type {(person: Person) => void} */
export function forget({ id }) {
  localStorage.removeItem(PERSON + id);
  new Shelf(shelfOf(id)).remove();
}

/**
 * It takes the old one's place in one write. The next unlocking asks for its sheet.
 * @type {(person: Person, vault: Vault) => void}
 */
export function keepNewKey(person, vault) {
  keep({ ...(find(person.id) ?? person), vault, spare: undefined, unconfirmed: true });
  new Shelf(shelfOf(person.id)).remove();
}

/** @type {(person: Person) => string} */
export const calledOf = (person) => person.name || "the first person on this device";

export const unclaimed = {
  get invitation() {
    return localStorage.getItem(INVITATION) ?? "";
  },
  set invitation(invitation) {
    if (invitation) localStorage.setItem(INVITATION, invitation);
    else localStorage.removeItem(INVITATION);
  },
  /** The pin of someone who only sends files. */
  get roots() {
    return localStorage.getItem(ROOTS) ?? "";
  },
  set roots(roots) {
    localStorage.setItem(ROOTS, roots);
  },
};
