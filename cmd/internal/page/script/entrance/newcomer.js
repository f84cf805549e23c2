// Someone whom this browser does not know: with no key yet, with a passkey, or with a recovery sheet.
import { failureOf } from "../line/failure.js";
import { RelayedLine, welcome } from "../line/relayed.js";
import { caller } from "../line/routes.js";
import { button, form } from "../ui/controls.js";
import { field, h, section, theirs } from "../ui/dom.js";
import { isWhole } from "./link.js";
import { lockForms } from "./lock-forms.js";
import { noteUnlocked } from "./locking.js";
import { SALT, spareSeedOf, usePasskey } from "./passkey.js";
import { everyone, keep, unclaimed } from "./people.js";
import { PREFIX, readSheet } from "./sheet.js";
import { Unlocked } from "./unlocked.js";
import { wrap } from "./vault.js";

/** @import { Call } from "../line/routes.js" */
/** @import { Child, Person } from "../page.js" */
/** @import { Sheet } from "../types.js" */
/** @import { Link } from "./link.js" */
/** @import { Steps } from "./steps.js" */

export const nameField = (label = "Whose records are these? A first name will do", value = "") =>
  field(
    label,
    h("input", { name: "name", value, required: true, maxlength: 40, pattern: ".*\\S.*", autocomplete: "off" }),
  );

/** @type {(steps: Steps) => Promise<string>} */
export function askName(steps) {
  return steps.ask(
    "A name for this key",
    "Every screen will show it, so that nobody takes these records for someone else's.",
    (answer) =>
      h(
        "div.card",
        form(nameField(), h("button.primary", "Go on"), (values) => answer(values.text("name").trim())),
      ),
  );
}

/**
 * Runs work against the organisations that the relay names, for what needs no trust in them.
 * @type {<T>(invitation: string, key: string, work: (call: Call, roots: string) => Promise<T>) => Promise<T>}
 */
async function provisionally(invitation, key, work) {
  const line = new RelayedLine({ invitation, roots: "", shelf: "maskledger-cache-newcomer", key });
  try {
    const { roots } = await line.connect();
    line.pin(roots);
    return await work(caller(line), roots);
  } finally {
    line.close();
    indexedDB.deleteDatabase("maskledger-cache-newcomer");
  }
}

/**
 * Resolves to nobody to go back.
 * @type {(steps: Steps, scanned?: Link) => Promise<Unlocked | "sender" | undefined>}
 */
export async function newcomer(steps, scanned) {
  const { invitation } = unclaimed;
  const title = invitation ? "Welcome" : "You need an invitation";
  const lead = invitation
    ? "Keep your health records locked, and decide who may read them."
    : "Open the link, or scan the code, that your hospital gave you.";
  /** @type {() => Promise<Unlocked | "sender" | undefined>} */
  const next = await steps.ask(title, lead, (answer) => [
    invitation &&
      !scanned &&
      section(
        "New here?",
        h(
          "p",
          "Your key locks every record that you add. It is made on this device. Nobody else has it, so nobody can replace it if it is lost.",
        ),
        form(nameField(), h("button.primary", "Make my key"), (values) =>
          answer(() => makeKey(steps, values.text("name").trim())),
        ),
      ),
    section(
      "Been here before?",
      !scanned &&
        form(null, h("button", "Use my passkey"), async () => {
          const unlocked = await fromPasskey();
          answer(async () => unlocked);
        }),
      invitation &&
        h(
          "details",
          { open: !!scanned },
          h("summary", "I have a recovery sheet"),
          sheetForm(scanned, (sheet) => answer(() => restore(steps, sheet))),
        ),
      !invitation && h("p.soft.small", "With a recovery sheet, first scan its code or open its link."),
    ),
    h(
      "div.row",
      everyone().length > 0 && button("button", "Back", () => answer(async () => undefined)),
      invitation &&
        button("button.link", "I only want to send a file to a patient", () => answer(async () => "sender")),
    ),
  ]);
  return next();
}

/** @type {(steps: Steps, name: string) => Promise<Unlocked>} */
async function makeKey(steps, name) {
  const key = await steps.wait("Loading the rest of this page…", () =>
    provisionally(unclaimed.invitation, "", (call) => call("POST /api/key/new", {})),
  );
  return lockAndKeep(steps, key, { name, unconfirmed: true }, false);
}

/**
 * The key is kept before its sheet is shown, so that a reload cannot leave a sheet without its key.
 * @type {(steps: Steps, key: string, known: Partial<Person> & {name: string}, note: Child) => Promise<Unlocked>}
 */
function lockAndKeep(steps, key, known, note) {
  noteUnlocked();
  const { invitation } = unclaimed;
  const lead = [
    "This browser keeps the key of ",
    h("strong", theirs(known.name)),
    " only locked. You will unlock it each time that you come back.",
  ];
  return steps.ask("Lock your key", lead, (answer) => [
    note,
    lockForms(known.name, invitation, async (lock) => {
      const trusted = everyone()[0]; // their pin is older than this visit
      const roots = known.roots || trusted?.roots || unclaimed.roots;
      const person = {
        id: crypto.randomUUID(),
        vault: await wrap(key, lock),
        invitation,
        names: trusted?.names ?? {},
        ...known,
        roots,
      };
      keep(person);
      navigator.storage?.persist?.();
      answer(new Unlocked(person, key, typeof lock === "string" ? undefined : lock));
    }),
  ]);
}

/** @type {(scanned: Link | undefined, take: (sheet: Sheet) => void) => HTMLElement} */
function sheetForm(scanned, take) {
  const typing = { name: "typed", autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const fields = scanned
    ? field("Type line 1 of the key on the sheet", h("input", { ...typing, required: true }))
    : [
        field("The saved sheet, as text or PDF, or a key file", h("input", { type: "file", name: "file" })),
        field("Or type or paste the key", h("textarea", { ...typing, rows: 3 })),
        field(
          "The key file's passphrase, if it has one",
          h("input", { name: "passphrase", type: "password", autocomplete: "off" }),
        ),
      ];
  return form(fields, h("button", "Find my records"), async (values) => {
    const typed = values.text("typed");
    const whole = scanned
      ? `${PREFIX}${typed}${scanned.rest}`
      : /MASKLEDGER|BEGIN AGE/i.test(typed)
        ? typed
        : PREFIX + typed;
    if (!values.file("file") && !typed.trim()) throw new Error("Choose the sheet, or type the key that is on it.");
    const sheet = await provisionally(unclaimed.invitation, "", (call) =>
      readSheet(call, values.file("file") ?? new Blob([whole]), values.text("passphrase")),
    );
    take({ ...sheet, fingerprint: sheet.fingerprint ?? scanned?.roots });
  });
}

/** @type {(steps: Steps, sheet: Sheet) => Promise<Unlocked | undefined>} */
async function restore(steps, { key, fingerprint }) {
  const { found, roots } = await steps.wait("Looking for your records…", () =>
    provisionally(unclaimed.invitation, key, async (call, roots) => {
      const { records = [], more } = await call("GET /api/changes", {});
      return { found: records.length > 0 || more, roots };
    }),
  );
  const doubt =
    "This site has no record under that key. If you had records, this is not their sheet: look for a later one, or check that this is the right hospital's site.";
  /** @type {(answer: (wanted: boolean) => void) => Child} */
  const choices = (answer) =>
    h(
      "div.row",
      button("button.primary", "Try another sheet", () => answer(false)),
      button("button", "I had no records: use this key", () => answer(true)),
    );
  if (!found && !(await steps.ask("No records for this sheet", doubt, choices))) return undefined;
  const note =
    !fingerprint &&
    h(
      "p.note",
      "This site's fingerprint is ",
      h("code", roots),
      ". If your sheet has another, stop here and ask your hospital.",
    );
  return lockAndKeep(steps, key, { name: await askName(steps), roots: fingerprint }, note);
}

/** @returns {Promise<Unlocked>} */
async function fromPasskey() {
  const passkey = await usePasskey(SALT);
  const invitation = unclaimed.invitation || passkey.invitation;
  if (!isWhole(invitation)) throw new Error("This passkey only locked a key in one browser. Use your recovery sheet.");
  await welcome(invitation).catch((thrown) => {
    if (failureOf(thrown).code !== "forbidden") throw thrown;
    throw new Error(
      "The invitation that this passkey knows has ended. Open your latest link from the hospital, and use the passkey there.",
    );
  });
  const seed = await spareSeedOf(passkey);
  const { key, ...kept } = await provisionally(invitation, "", (call) => call("POST /api/spare/fetch", { seed }));
  const id = everyone().find(({ vault }) => vault.credential === passkey.credential)?.id ?? crypto.randomUUID();
  const unlocked = new Unlocked({ ...kept, id, vault: await wrap(key, passkey) }, key, passkey);
  await unlocked.noteSpare();
  unclaimed.invitation = invitation; // it is known to work, and the spare's may have ended
  return unlocked;
}
