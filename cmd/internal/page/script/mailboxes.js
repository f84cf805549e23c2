// What a visit knows of the person's contacts and rules: who they are, what they ask, and what is new from them.
import { idsInBatches } from "./line/batches.js";

/** @import { Call } from "./line/routes.js" */
/** @import { ClientRecord, Contact, Question, Rule, Ticket } from "./types.js" */

const AT_ONCE = 10000;
const TOP_UP_AFTER = 128;

export class Mailboxes {
  /** @type {Contact[]} */
  contacts = [];
  /** @type {Question[]} */
  questions = [];
  /** @type {Rule[]} */
  rules = [];
  /** @type {Set<string>} deliveries that this device had not shown before this visit */
  fresh = new Set();

  #call;
  #moves = -1;
  /** @type {Set<string>} */
  #seen = new Set();
  #tended = "";
  #tending = false;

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
    const { contacts, questions, rules } = await this.#call("GET /api/contacts", {});
    [this.contacts, this.questions, this.rules, this.#moves] = [contacts, questions, rules, moves];
    return true;
  }

  /** @type {(records: ClientRecord[]) => Promise<void>} */
  async notice(records) {
    const unseen = records.filter(({ id, contact, moved }) => contact && !moved && !this.#seen.has(id));
    for (const batch of idsInBatches(unseen, AT_ONCE)) {
      for (const id of await this.#call("POST /api/seen", { records: batch })) this.fresh.add(id);
      for (const id of batch) this.#seen.add(id);
    }
  }

  /**
   * Hands out more addresses, and grants what the rules cover. It runs once in a visit, and again when there may be more to do.
   * @param {number} records how many there are
   * @param {Ticket[]} tickets
   */
  async tend(records, tickets) {
    const rules = [...this.rules, ...tickets].map(({ id }) => id);
    const isNeeded = rules.length > 0 || this.contacts.some(({ state }) => state === "connected");
    const stock = Math.floor(this.#seen.size / TOP_UP_AFTER);
    const state = JSON.stringify([stock, rules.length > 0 && [records, rules]]);
    if (!isNeeded || this.#tending || state === this.#tended) return;
    this.#tending = true;
    try {
      await this.#call("POST /api/tend", {}, { long: true });
      this.#tended = state;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 30000));
    }
    this.#tending = false;
  }
}
