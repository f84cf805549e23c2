// Replacing a key that someone else has. The new key is kept first, and any visit with it then moves the records.
import { lockForms } from "../entrance/lock-forms.js";
import { announceLock } from "../entrance/locking.js";
import { keepNewKey } from "../entrance/people.js";
import { passphraseField } from "../entrance/returning.js";
import { unwrap, wrap } from "../entrance/vault.js";
import { titleOfTicket } from "../tickets/words.js";
import { ask, button, form, redraw } from "../ui/controls.js";
import { checkbox, fill, h, heading, section, theirs } from "../ui/dom.js";
import { count } from "../ui/words.js";
import { keyFileForm } from "./key-file.js";
import { scopeOf } from "./terms.js";

/** @import { Unlocked } from "../entrance/unlocked.js" */
/** @import { Child, Screen } from "../page.js" */
/** @import { Lapse } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit, unlocked: Unlocked) => HTMLElement} */
function inBrowser(visit, { person }) {
  const place = h("div.stack");
  const newLock = lockForms(person.name, person.invitation, async (lock) => {
    const key = await visit.call("POST /api/key/new", {});
    await visit.call("POST /api/rekey/begin", { key }, { long: true });
    keepNewKey(person, await wrap(key, lock));
    if (visit.tickets.mail?.address) await visit.tickets.setMail({ forget: true }).catch(() => {}); // it would watch nothing
    history.replaceState(null, "", "/");
    announceLock();
  });
  const asking = form(passphraseField(person.vault), h("button.primary", "Make a new key"), async (values) => {
    await unwrap(person.vault, values.text("passphrase"));
    fill(place, h("p.note", "Choose a new lock. You then unlock with it, and take a new recovery sheet."), newLock);
  });
  fill(place, section("First unlock your present key once more", asking));
  return place;
}

/** @type {(visit: Visit, restart: () => void) => Screen} */
export function replaceScreen(visit, restart) {
  const { unlocked } = visit.who;
  return {
    title: "Replace your key",
    top: h(
      "div.stack.narrow",
      heading("Replace your key", "Do this if someone else has your key or your recovery sheet."),
      section(
        "What happens",
        h(
          "p",
          "Every record is locked again under a new key, and keeps its sender, date and history. All your sharing, links, cards, recoveries and connections with hospitals end, and you are shown a list of them.",
        ),
        h(
          "p.note",
          "It takes back nothing that someone has fetched already, and until it has finished they can still read or erase records.",
        ),
      ),
      unlocked
        ? inBrowser(visit, unlocked)
        : section(
            "The new key file",
            h("p", "It is written beside the old one. From then on, start “maskledger serve” with the new file."),
            keyFileForm(
              "Make a new key",
              (passphrase) => visit.call("POST /api/key/replace", { passphrase }, { long: true }),
              restart,
            ),
          ),
    ),
  };
}

/** @type {(visit: Visit, isFinal?: boolean) => void} */
export function finishRekey(visit, isFinal = false) {
  [visit.rekeyed, visit.isRekeying] = [undefined, true];
  redraw();
  visit.jobs.add({
    title: "Moving your records to your new key",
    cancelled: "Stopped. Nothing is lost, but your old key still opens the rest. It goes on at your next visit.",
    async run({ patiently }) {
      const rekeyed = await patiently((work) => visit.call("POST /api/rekey/finish", { give_up: isFinal }, work));
      visit.isRekeying = false;
      visit.rekeyed = isFinal ? { ...rekeyed, left: {} } : rekeyed;
      redraw();
      return `${count(rekeyed.moved, "record")} moved.`;
    },
  });
}

/** @type {(visit: Visit) => void} */
function giveUp(visit) {
  const body = [
    h(
      "p.note",
      "Your new key then forgets the old one. Only your old recovery sheet or key file will ever find these records.",
    ),
    checkbox("I have that, or can do without them", { required: true }),
  ];
  ask("Leave these records behind?", body, h("button.danger", "Leave them"), () => finishRekey(visit, true));
}

/** @type {(visit: Visit, lapse: Lapse) => Child} */
function lapseOf({ names }, lapse) {
  const { what, provider = "", records = 0 } = lapse;
  if (what === "contact") return ["Your connection with ", names.who(provider)];
  if (what === "rule") return ["Your rule for ", names.who(provider), `: ${scopeOf(lapse)}`];
  if (what === "grant") return [`${count(records, "record")} shared with `, names.who(provider)];
  return theirs(titleOfTicket({ kind: what, name: lapse.name }));
}

/** @type {(visit: Visit) => Child} */
export function rekeyReport(visit) {
  if (visit.isRekeying) return h("p.note", "Your key is being replaced. A record is listed once it has been moved.");
  if (!visit.rekeyed) return false;
  const { lapses, left, inline } = visit.rekeyed;
  const behind = Object.keys(left).length;

  function dismiss() {
    visit.rekeyed = undefined;
    redraw();
  }

  const rest =
    behind > 0
      ? [
          h(
            "p.note",
            `${count(behind, "record")} failed a safety check, and stayed under the old key. Keep your old sheet or key file, and tell your hospital.`,
          ),
          h(
            "div.row",
            button("button", "Try again", () => finishRekey(visit)),
            button("button.danger", "Stop trying…", () => giveUp(visit)),
          ),
        ]
      : h("div.row", button("button", "I have seen this", dismiss));
  return section(
    "Your key is replaced",
    visit.who.session &&
      h("p", "From now on, start with: ", h("code", "maskledger --key ", theirs(visit.who.session.key_path), " serve")),
    lapses.length > 0 && [
      h("p", "These have ended. Set up again those that you made yourself and still want:"),
      h(
        "ul",
        lapses.map((lapse) => h("li", lapseOf(visit, lapse))),
      ),
    ],
    inline > 0 &&
      h(
        "p.note",
        `The old form of ${count(inline, "record")} is part of the ledger itself. Someone who saved its key can still open that.`,
      ),
    rest,
  );
}
