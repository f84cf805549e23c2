// Names for people. A provider chooses its own title, so that never stands without its organisation's name.
import { h, theirs } from "./ui/dom.js";

/** @import { Grantee, Identity, Info } from "./types.js" */

/** @type {(identity: Identity) => string} */
export const nameOf = (identity) => `${identity.organisation}/${identity.common_name}`;

export class Names {
  /** @type {Map<string, Grantee>} */
  grantees = new Map();
  /** @type {Map<string, string>} by MSP ID */
  organisations = new Map();

  /**
   * Takes an MSP ID, or the whole name of a provider.
   * @type {(name: string) => string}
   */
  organisation(name) {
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
    return `${this.organisation(name)} (${this.#title(name)})`;
  }

  /** @type {(name: string) => HTMLElement} */
  who(name) {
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
