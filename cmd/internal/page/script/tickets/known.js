// What a visit knows of the person's tickets: their uses, a request for the key, and where the relay sends word of those.
import { tellRelay } from "../line/relayed.js";
import { redraw } from "../ui/controls.js";

/** @import { MailForm, MailState } from "../page.js" */
/** @import { Ticket, Watchlist } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** Each look asks most organisations. One peer could say that nothing has moved, so it also looks when nothing has. */
const [SOONEST, LATEST] = [5000, 60000];

export class KnownTickets {
  /** @type {Ticket[]} */
  all = [];
  /** @type {Set<string>} the transactions of uses that this device has not dismissed */
  unseen = new Set();
  /** @type {MailState | undefined} */
  mail;
  /** The latest look failed. */
  unchecked = false;
  isKnown = false;
  #visit;
  /** @type {Watchlist | undefined} */
  #watchlist;
  #told = "";
  #looked = { time: 0, moves: -1 };
  #looking = Promise.resolve();
  #busy = false;

  /** @param {Visit} visit */
  constructor(visit) {
    this.#visit = visit;
  }

  /**
   * Looks again if that is due, and holds nothing up.
   * @param {number} moves a count that grows when there may be news
   */
  async follow(moves) {
    const age = Date.now() - this.#looked.time;
    const mayHaveNews = this.unchecked || !!this.mail?.unwatched || moves !== this.#looked.moves;
    if (this.#busy || age < (mayHaveNews ? SOONEST : LATEST)) return;
    this.#busy = true;
    await this.look().catch(() => (this.unchecked = true));
    [this.#busy, this.#looked] = [false, { time: Date.now(), moves }];
    dispatchEvent(new Event("drawn"));
  }

  /** @returns {Promise<void>} */
  look() {
    this.#looking = this.#looking.catch(() => {}).then(() => this.#fetch());
    return this.#looking;
  }

  async #fetch() {
    const before = JSON.stringify([this.all, [...this.unseen], this.mail]);
    const { tickets, unseen = [], watchlist } = await this.#visit.call("GET /api/tickets", {});
    [this.all, this.unseen, this.#watchlist, this.unchecked] = [tickets, new Set(unseen), watchlist, false];
    this.isKnown = true;
    this.#visit.names.tickets = new Map(tickets.map((ticket) => [`ticket:${ticket.id}`, ticket]));
    const watched = JSON.stringify(watchlist.passes?.map(({ record }) => record)) ?? "";
    if (this.#visit.who.sendsMail && watched !== this.#told) {
      this.mail = undefined;
      await this.setMail({}).then(
        () => (this.#told = this.mail?.unwatched ? "" : watched),
        () => {}, // the next look tries again, and the page promises no mail meanwhile
      );
    }
    if (JSON.stringify([this.all, unseen, this.mail]) !== before) this.#visit.version++;
  }

  /** @type {(form: MailForm) => Promise<void>} */
  async setMail(form) {
    const invitation = this.#visit.who.unlocked?.person.invitation ?? "";
    this.mail = await tellRelay(invitation, { ...this.#watchlist, ...form });
  }

  /** @type {(transactions: string[]) => Promise<void>} */
  async dismiss(transactions) {
    await this.#visit.call("POST /api/tickets/dismiss", { transactions });
    for (const transaction of transactions) this.unseen.delete(transaction);
    redraw();
  }
}
