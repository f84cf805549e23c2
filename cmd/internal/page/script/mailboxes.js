// What a visit knows of the person's contacts: who they are, what they ask, and what is new from them.

/** @import { Call } from "./line/routes.js" */
/** @import { ClientRecord, Contact, Question } from "./types.js" */

const AT_ONCE = 10000;
const TOP_UP_AFTER = 128;

export class Mailboxes {
  /** @type {Contact[]} */
  contacts = [];
  /** @type {Question[]} */
  questions = [];
  /** @type {Set<string>} deliveries that this device had not shown before this visit */
  fresh = new Set();

  #call;
  #moves = -1;
  /** @type {Set<string>} */
  #seen = new Set();
  #toppedUpAt = -Infinity;

  /** @param {Call} call */
  constructor(call) {
    this.#call = call;
  }

  /**
   * Resolves to whether anything has changed.
   * @type {(moves: number) => Promise<boolean>}
   */
  async update(moves) {
    if (moves === this.#moves) return false;
    const { contacts, questions } = await this.#call("GET /api/contacts", {});
    [this.contacts, this.questions, this.#moves] = [contacts, questions, moves];
    return true;
  }

  /** @type {(records: ClientRecord[]) => Promise<void>} */
  async notice(records) {
    const unseen = records.filter(({ id, contact }) => contact && !this.#seen.has(id)).map(({ id }) => id);
    for (let at = 0; at < unseen.length; at += AT_ONCE) {
      const batch = unseen.slice(at, at + AT_ONCE);
      for (const id of await this.#call("POST /api/seen", { records: batch })) this.fresh.add(id);
      for (const id of batch) this.#seen.add(id);
    }
  }

  /** Runs once in a visit, and again whenever many more have arrived. */
  topUp() {
    const isDue = this.#seen.size >= this.#toppedUpAt + TOP_UP_AFTER;
    if (!isDue || !this.contacts.some(({ state }) => state === "connected")) return;
    this.#toppedUpAt = this.#seen.size;
    this.#call("POST /api/contacts/top-up", {}, { long: true }).catch(() =>
      setTimeout(() => (this.#toppedUpAt = -Infinity), 30000),
    );
  }
}
