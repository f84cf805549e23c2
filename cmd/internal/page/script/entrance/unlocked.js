// A person whose key is unwrapped, with their line to the relay.
import { RelayedLine } from "../line/relayed.js";
import { caller } from "../line/routes.js";
import { bytesOf, toBase64 } from "./bytes.js";
import { noteUnlocked } from "./locking.js";
import { spareSeedOf } from "./passkey.js";
import { find, keep, shelfOf } from "./people.js";

/** @import { Person } from "../page.js" */
/** @import { Passkey } from "./passkey.js" */

export class Unlocked {
  /**
   * @param {Person} person
   * @param {string} key
   * @param {Passkey} [passkey]
   */
  constructor(person, key, passkey) {
    this.person = person;
    this.key = key;
    this.passkey = passkey;
    this.line = new RelayedLine({ invitation: person.invitation, roots: person.roots, shelf: shelfOf(person.id), key });
    this.call = caller(this.line);
    noteUnlocked();
  }

  /**
   * Keeps what another tab has changed meanwhile.
   * @param {Partial<Person>} changes
   */
  change(changes) {
    const { invitation } = this.person;
    this.person = { ...(find(this.person.id) ?? this.person), ...changes };
    keep(this.person);
    if (this.person.invitation !== invitation) this.line.change({ invitation: this.person.invitation });
  }

  /** Stores what the passkey alone must bring back, unless that is stored already. Never for a passphrase, which could be guessed. */
  async keepSpare() {
    if (!this.passkey) return;
    const { name, invitation, roots, names } = this.person;
    const digest = await this.#digest();
    if (this.person.spare === digest) return;
    const spare = { key: this.key, name, invitation, roots, names };
    await this.call("POST /api/spare/keep", { seed: await spareSeedOf(this.passkey), spare });
    this.change({ spare: digest });
  }

  /** Notes that the stored spare is the one that the person came back by. */
  async noteSpare() {
    this.change({ spare: await this.#digest() });
  }

  async #digest() {
    const { name, invitation, roots, names, vault } = this.person;
    return toBase64(
      await crypto.subtle.digest(
        "SHA-256",
        bytesOf(JSON.stringify([name, invitation, roots, names, vault.credential])),
      ),
    );
  }
}
