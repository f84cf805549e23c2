// Choosing among the people whom this browser knows, and unlocking a key.
import { ask, button, form } from "../ui/controls.js";
import { checkbox, field, h, theirs } from "../ui/dom.js";
import { waitingOffer } from "./offer.js";
import { calledOf, everyone, forget, unclaimed } from "./people.js";
import { Unlocked } from "./unlocked.js";
import { unwrap } from "./vault.js";

/** @import { Child, Person, Vault } from "../page.js" */
/** @import { Steps } from "./steps.js" */

/**
 * Resolves to nobody for someone new.
 * @type {(steps: Steps) => Promise<Person | undefined>}
 */
export function choosePerson(steps) {
  const invited =
    unclaimed.invitation !== "" && !everyone().some(({ invitation }) => invitation === unclaimed.invitation);
  const title = invited ? "Whose invitation is this?" : waitingOffer() ? "Whose link is this?" : "Whose records?";
  const lead = "Each person on this device has a key, a lock and an invitation of their own.";
  return steps.ask(title, lead, (answer) =>
    h(
      "div.card.stack.choices",
      everyone().map((person) =>
        button("button", [invited && "A new one for ", theirs(calledOf(person))], () => answer(person)),
      ),
      button(invited ? "button.primary" : "button", "Someone else", () => answer(undefined)),
      invited &&
        button("button.link", "Set this invitation aside", () => {
          unclaimed.invitation = "";
          return choosePerson(steps).then(answer);
        }),
    ),
  );
}

/** @type {(vault: Vault) => Child} */
export function passphraseField({ lock }) {
  const control = h("input", {
    name: "passphrase",
    type: "password",
    required: true,
    autocomplete: "current-password",
  });
  return lock === "passphrase" && field("Passphrase", control);
}

/**
 * Resolves to nobody if it is not this person after all.
 * @type {(steps: Steps, person: Person) => Promise<Unlocked | undefined>}
 */
export function unlock(steps, person) {
  const { vault } = person;
  return steps.ask(
    "Welcome back",
    ["The records of ", h("strong", theirs(calledOf(person))), " are locked."],
    (answer) => [
      h(
        "div.card",
        form(
          passphraseField(vault),
          h("button.primary", vault.lock === "passkey" ? "Unlock with my passkey" : "Unlock"),
          async (values) => {
            const { key, passkey } = await unwrap(vault, values.text("passphrase"));
            answer(new Unlocked(person, key, passkey));
          },
        ),
      ),
      h(
        "div.row",
        button("button", "Someone else", () => answer(undefined)),
        button("button", "I cannot unlock it…", () => confirmRemoval(person, () => answer(undefined))),
      ),
    ],
  );
}

/** @type {(person: Person, then: () => void) => void} */
export function confirmRemoval(person, then) {
  const ways = person.spare
    ? "their recovery sheet, their passkey or another device"
    : "their recovery sheet or another device";
  ask(
    ["Remove the key of ", theirs(calledOf(person)), " from this browser?"],
    [
      h("p.note", `After this, only ${ways} can open these records. Other people's keys stay.`),
      checkbox("I have the recovery sheet", { required: true }),
    ],
    h("button.danger", "Remove it"),
    () => {
      if (everyone().length === 1) unclaimed.invitation ||= person.invitation;
      forget(person);
      then();
    },
  );
}
