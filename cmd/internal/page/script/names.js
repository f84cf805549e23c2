// Names for people. A provider chooses its own title, so that never stands without its organisation's name.
import { titleOfTicket } from "./tickets/words.js";
import { h, theirs } from "./ui/dom.js";

/** @import { Grantee, Identity, Info, Ticket } from "./types.js" */

/** @type {(identity: Identity) => string} */
export const nameOf = (identity) => `${identity.organisation}/${identity.common_name}`;

/** @type {(name: string) => boolean} */
export const isTicket = (name) => name.startsWith("ticket:");

export class Names {
  /** @type {Map<string, Ticket>} those that have not been ended, by the name that grants have for them */
  tickets = new Map();
  /** @type {Map<string, Grantee>} */
  grantees = new Map();
  /** @type {Map<string, string>} by MSP ID */
  organisations = new Map();

  /**
   * Takes an MSP ID, or the whole name of a provider.
   * @type {(name: string) => string}
   */
  organisation(name) {
    if (isTicket(name)) return titleOfTicket(this.tickets.get(name));
    const [id = ""] = name.split("/");
    return this.organisations.get(id) ?? id;
  }

  /** @type {(name: string) => string} */
  #title(name) {
    const grantee = this.grantees.get(name);
    return (grantee?.team ? "team: " : "") + (grantee?.title ?? name.slice(name.indexOf("/") + 1));
  }

  /** @type {(name: string) => string} */
  text(name) {
    if (isTicket(name)) return this.organisation(name);
    return `${this.organisation(name)} (${this.#title(name)})`;
  }

  /** @type {(name: string) => HTMLElement} */
  who(name) {
    if (isTicket(name)) return h("strong", theirs(this.organisation(name)));
    return h("span", h("strong", theirs(this.organisation(name))), " (", theirs(this.#title(name)), ")");
  }

  /**
   * @param {Pick<Info, "origin" | "problem">} record
   * @param {string} owner what to call the record's owner
   * @returns {string}
   */
  sender({ origin, problem }, owner) {
    if (origin) return this.organisation(origin.organisation);
    return problem ? "Sender not verified" : owner;
  }
}
