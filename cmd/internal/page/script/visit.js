// All that the page knows of one person while it is unlocked. Locking drops it whole.
import { caller } from "./line/routes.js";
import { Mailboxes } from "./mailboxes.js";
import { isTicket, Names } from "./names.js";
import { KnownTickets } from "./tickets/known.js";
import { Finder } from "./ui/finder.js";
import { Jobs } from "./ui/jobs.js";

/** @import { Held, Line, Who, Work } from "./page.js" */
/** @import { ClientRecord, HolderForm, OfferLink, Rekeyed, View } from "./types.js" */

export class Visit {
  jobs = new Jobs();
  names = new Names();
  finder = new Finder();
  providerFinder = new Finder();
  /** @type {Map<string, string>} each ticked record's ID, with the folder by which it was chosen */
  selected = new Map();
  /** @type {{id: string, content: Blob, view: View} | undefined} the record that was opened last */
  opened;
  /** @type {OfferLink | undefined} the one that a provider made last */
  offerMade;
  /** @type {Held | undefined} someone else's ticket */
  held;
  /** @type {Rekeyed | undefined} */
  rekeyed;
  /** Records have yet to come from the old key. */
  isRekeying = false;

  /** @type {Map<string, ClientRecord>} */
  records = new Map();
  /** It grows when a record or a name changes. */
  version = 0;
  /** It grows when anything on the ledger does. */
  moves = 0;
  complete = false;

  #line;
  #since = 0;
  #updating = Promise.resolve(false);
  #named = false;
  #tidied = false;
  /** @type {Set<string>} */
  #urls = new Set();

  /**
   * @param {Line} line
   * @param {Who} who
   */
  constructor(line, who) {
    this.#line = line;
    this.call = caller(line);
    this.mailboxes = new Mailboxes(this.call);
    this.tickets = new KnownTickets(this);
    this.who = who;
    this.names.organisations = new Map(Object.entries(who.unlocked?.person.names ?? {}));
  }

  /** @returns {ClientRecord[]} */
  living() {
    return [...this.records.values()].filter((record) => !record.erased);
  }

  /**
   * Fetches only what has changed, and resolves to whether there is more to fetch at once.
   * @returns {Promise<boolean>}
   */
  update() {
    this.#updating = this.#updating.catch(() => false).then(() => this.#fetchChanges());
    return this.#updating;
  }

  async #fetchChanges() {
    const {
      records = [],
      next,
      more = false,
      moves,
      contact_moves,
    } = await this.call("GET /api/changes", { since: this.#since });
    await this.mailboxes.notice(records);
    const contactsMoved = await this.mailboxes.update(contact_moves);
    for (const record of records) this.records.set(record.id, record);
    if (records.length > 0 || contactsMoved || this.version === 0 || (!more && !this.complete)) this.version++;
    this.#since = next;
    this.moves = moves;
    this.complete ||= !more;
    const isNew = (/** @type {{provider: string}} */ { provider }) =>
      !this.names.grantees.has(provider) && !isTicket(provider);
    if (
      !this.#named ||
      (contactsMoved && this.mailboxes.contacts.some(isNew)) ||
      records.some(({ access, requests }) => access.some(isNew) || requests.some(isNew))
    ) {
      await this.updateNames();
    }
    this.tickets.follow(this.tickets.all.length > 0 ? moves : contact_moves);
    if (!more) this.mailboxes.tend(this.records.size, this.tickets.all);
    if (!more && !this.#tidied) {
      this.#tidied = true;
      this.call("POST /api/erase/finish", {}).catch(() => setTimeout(() => (this.#tidied = false), 30000));
    }
    return more;
  }

  /** From a relay, organisations keep the names that were pinned. */
  async updateNames() {
    const { grantees, organisations = {} } = await this.call("GET /api/directory", {});
    this.names.grantees = new Map(grantees.map((grantee) => [grantee.name, grantee]));
    if (!this.who.unlocked) this.names.organisations = new Map(Object.entries(organisations));
    this.#named = true;
    this.version++;
  }

  /**
   * Returns a record's verified content.
   * @type {(id: string, work: Work) => Promise<Blob>}
   */
  async read(id, work) {
    const path = await this.call("POST /api/records/{id}/download", {}, { id, ...work });
    return this.#line.send({ method: "GET", path }, work);
  }

  /** @type {(form: HolderForm, work: Work) => Promise<Blob>} */
  async readHeld(form, work) {
    return this.#line.send({ method: "GET", path: await this.call("POST /api/held/download", form, work) }, work);
  }

  /**
   * Returns an address for some content, which lasts until the visit ends.
   * @type {(content: Blob) => string}
   */
  urlOf(content) {
    const url = URL.createObjectURL(content);
    this.#urls.add(url);
    return url;
  }

  close() {
    this.jobs.close();
    this.#line.close();
    for (const url of this.#urls) URL.revokeObjectURL(url);
  }
}
