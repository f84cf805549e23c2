// The way in from a relay: the invitation, the pinned roots, and a key that lives in this browser.
import { access, connect, disconnect, post } from "./api.js";
import { ask, button, field, form, h, heading, qrCode, restart, section, theirs } from "./dom.js";
import { save } from "./files.js";
import { shelf } from "./shelf.js";
import { forget, keep, stored, unwrap, wrap } from "./vault.js";
import { day } from "./words.js";

/** @typedef {{has_key: boolean, key_path?: string, identity?: {organisation: string, common_name: string}, pool?: string}} Session */
/** @typedef {import("./app.js").Page<never>} Page */

const INVITATION = "maskledger.invitation";
const ROOTS = "maskledger.roots";
const linkOf = (token) => `${location.origin}/#invitation=${token}`;

/** @type {import("./api.js").Connection | undefined} */
let connection;

/** A key that is not kept yet: first it is locked, and then a new one's sheet is saved. */
let fresh;

/** @type {(title: string, lead: string, ...body: import("./dom.js").Child[]) => Page} */
const step = (title, lead, ...body) => ({ title, top: h("div.stack.narrow", heading(title, lead), body) });

/** @type {(roots: string) => void} */
function pin(roots) {
  localStorage.setItem(ROOTS, roots);
  if (access.roots && access.roots !== roots) disconnect();
  access.roots = roots;
}

/**
 * Gives the page that must come first, if there is one.
 * @type {(needsKey: boolean) => Promise<{page?: Page, session?: Session}>}
 */
export async function enter(needsKey) {
  if (!isSecureContext) throw new Error("This site must be opened over https.");
  const [, offered] = /^#invitation=(\w+)/.exec(location.hash) ?? [];
  if (offered) {
    const answer = await connect(linkOf(offered)); // a bad link must not replace a good one
    localStorage.setItem(INVITATION, offered);
    history.replaceState(null, "", "/");
    if (connection) disconnect();
    connection = answer;
  }
  const token = localStorage.getItem(INVITATION);
  if (!token) return { page: step("You need an invitation", "Open the link, or scan the code, that your hospital gave you.") };
  access.link = linkOf(token);
  connection ??= await connect();
  pin(localStorage.getItem(ROOTS) ?? connection.roots);
  if (access.roots !== connection.roots) return { page: changedPage() };
  const session = { has_key: !!access.key && !fresh, pool: connection.pool };
  if (session.has_key || !needsKey) return { session };
  if (fresh) return { page: fresh.vault ? await sheetPage() : lockPage() };
  return { page: stored() ? unlockPage(stored()) : firstPage() };
}

/** @type {() => Page} */
const changedPage = () => step("Check with your hospital", "This site now names other organisations than the ones that you trusted. That happens when one joins or leaves, and also when someone is trying to trick you.",
  section("Ask them for the fingerprint", h("p", "This site says ", h("code", connection.roots), ", for ", theirs(connection.members.join(", ")), "."), h("p", "You trusted ", h("code", access.roots), "."),
    form(h("label.choice", h("input", { type: "checkbox", required: true }), "The hospital gave me the new fingerprint, and not through this site"), [h("button.danger", "Trust the new one")], async () => {
      pin(connection.roots);
      restart();
    })));

/** @type {(form: {key?: string, passphrase?: string}) => Promise<void>} */
async function adopt(form) {
  access.key = (await post("key/sheet", form)).key;
  fresh = { restored: !!form.key };
  restart();
}

/** @type {() => Page} */
function firstPage() {
  const restore = form([
    field("The saved sheet, or a key file", h("input", { type: "file", name: "file" })),
    field("Or type or paste the key", h("textarea", { name: "typed", rows: 2, autocomplete: "off", autocapitalize: "off", spellcheck: "false" })),
    field("The key file's passphrase, if it has one", h("input", { name: "passphrase", type: "password", autocomplete: "off" })),
  ], [h("button", "Find my records")], async ({ file, typed, passphrase }) => {
    if (file.size > 65536) throw new Error("That file is too large to be a recovery sheet.");
    const bytes = new Uint8Array(await file.arrayBuffer());
    const key = new TextDecoder({ 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes) || typed;
    if (!key.trim()) throw new Error("Choose the sheet, or type the key that is on it.");
    const [, roots] = /Fingerprint: *([0-9A-F-]{39})/i.exec(key) ?? [];
    await adopt({ key, passphrase });
    if (roots) pin(roots.toUpperCase()); // the sheet is older than this browser's first use
    else fresh.unchecked = true;
    restart();
  });
  return step("Welcome", "Keep your health records locked, and decide who may read them.",
    section("New here?", h("p", "Your key locks every record that you add. It is made on this device. Nobody else has it, so nobody can replace it if it is lost."),
      h("div.row", button("button.primary", "Make my key", "", () => adopt({})))),
    h("details.card", h("summary", "I have a recovery sheet"), restore));
}

function finish() {
  if (stored()) throw new Error("Another tab has just put a key in this browser. Load this page again to use that one.");
  keep(fresh.vault);
  navigator.storage?.persist?.();
  fresh = undefined;
  restart();
}

/** @type {() => Page} */
function lockPage() {
  const lock = async (passphrase) => {
    fresh.vault = await wrap(access.key, passphrase);
    fresh.restored ? finish() : restart();
  };
  const secret = (name) => h("input", { name, type: "password", required: true, minlength: 12, autocomplete: "new-password" });
  return step("Lock your key", "This browser keeps your key only locked. You will unlock it each time that you come back.",
    fresh.unchecked && h("p.note", "This site's fingerprint is ", h("code", access.roots), ". If your sheet has another, stop here and ask your hospital."),
    section("With a passkey", form(h("p", "Use this device's fingerprint reader, face check or PIN."), [h("button.primary", "Use a passkey")], () => lock())),
    section("Or with a passphrase", form([field("Passphrase, of 12 characters or more", secret("passphrase")), field("The passphrase again", secret("again"))], [h("button", "Use this passphrase")], ({ passphrase, again }) => {
      if (passphrase !== again) throw new Error("The two passphrases are not the same.");
      return lock(passphrase);
    })));
}

/** @type {(vault: import("./vault.js").Vault) => Page} */
function unlockPage(vault) {
  const control = vault.lock === "passphrase" && field("Passphrase", h("input", { name: "passphrase", type: "password", required: true, autocomplete: "current-password" }));
  const remove = () => ask("Remove the key from this browser?",
    [h("p.note", "Only your recovery sheet, or another device, can open your records after this."), h("label.choice", h("input", { type: "checkbox", required: true }), "I have my recovery sheet")],
    h("button.danger", "Remove it"), async () => {
      forget();
      shelf.clear();
      restart();
    });
  return step("Welcome back", "Your key is locked.",
    h("div.card", form(control, [h("button.primary", control ? "Unlock" : "Unlock with my passkey")], async ({ passphrase }) => {
      access.key = await unwrap(vault, passphrase);
      restart();
    })), h("div.row", button("button", "I cannot unlock it…", "", remove)));
}

/** @type {() => Promise<Page>} */
export async function sheetPage() {
  const { key, qr } = await post("key/sheet", { key: access.key, roots: access.roots });
  const warning = "Whoever has this sheet can read, share and erase your records. If you lose both it and this device, nobody can open them.";
  const text = ["# maskledger recovery sheet. It is also a key file for the maskledger command.", `# ${warning}`, `# On a new device, open ${access.link}`, `# Fingerprint: ${access.roots}`, key, ""].join("\n");
  let taken = false;
  const take = (label, act) => button("button.primary", label, label, () => {
    taken = true;
    act();
  });
  return step("Your recovery sheet", "It brings back all of your records on a new device. Keep it away from this one.",
    h("section.card.stack", h("p.note", warning), h("div.split.address", qrCode(qr, "Your key as a QR code"), h("dl.tight",
      [["Key", key], ["On a new device, open", access.link], ["Fingerprint of the organisations that you trust", access.roots]].map(([term, value]) => [h("dt.soft.small", term), h("dd", h("code", value))]))),
    h("p.soft.small", `The link works until ${day(connection.expires)}. Your key works with any later one.`),
    h("div.row", take("Save the sheet", () => save(new Blob([text]), "maskledger-recovery.txt")), take("Print it", () => print()))),
    fresh && form(h("label.choice", h("input", { type: "checkbox", required: true }), "I have put the sheet somewhere safe"), [h("button.primary", "Go to my records")], async () => {
      if (!taken) throw new Error("Save or print the sheet first.");
      finish();
    }));
}
