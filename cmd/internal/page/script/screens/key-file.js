// A key that is a file of "maskledger serve": making it, and backing it up.
import { form } from "../ui/controls.js";
import { field, fill, h, heading, section, theirs } from "../ui/dom.js";

/** @import { Screen } from "../page.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(label: string, make: (passphrase: string) => Promise<unknown>, restart: () => void) => HTMLElement} */
export function keyFileForm(label, make, restart) {
  /** @type {(name: string) => HTMLElement} */
  const secret = (name) => h("input", { name, type: "password", autocomplete: "new-password" });
  const fields = [
    field("Passphrase (optional)", secret("passphrase")),
    field("The passphrase again", secret("again")),
    h(
      "p.soft.small",
      "With a passphrase, someone who finds the file still cannot use it. You will type it each time that you start “maskledger serve”.",
    ),
  ];
  return form(fields, h("button.primary", label), async (values) => {
    if (values.text("passphrase") !== values.text("again")) throw new Error("The two passphrases are not the same.");
    await make(values.text("passphrase"));
    history.replaceState(null, "", "#/backup");
    restart();
  });
}

/** @type {(visit: Visit, restart: () => void) => Screen} */
export function welcomeScreen(visit, restart) {
  const making = [
    h(
      "p",
      "Your key locks every record that you add. It is a small file that stays on this computer. Nobody else has it, so nobody can replace it if it is lost.",
    ),
    keyFileForm("Make my key", (passphrase) => visit.call("POST /api/key", { passphrase }), restart),
  ];
  return {
    title: "Welcome",
    top: h(
      "div.stack.narrow",
      heading("Welcome", "Keep your health records locked, and decide who may read them."),
      section("Step 1 of 2: make your key", making),
      h("p.soft.small", "Do you have a key already? Start again with: ", h("code", "maskledger --key FILE serve")),
    ),
  };
}

/** @type {(visit: Visit) => Screen} */
export function backupScreen(visit) {
  const outcome = h("p", { role: "status" });
  const folder = field(
    "Folder for the copy, such as a USB stick",
    h("input", { name: "folder", required: true, autocomplete: "off" }),
  );
  const copying = form(folder, h("button.primary", "Save a copy there"), async (values) => {
    const path = await visit.call("POST /api/key/backup", { folder: values.text("folder") });
    fill(outcome, "Saved as ", h("code", theirs(path)), ". Keep it somewhere safe.");
  });
  return {
    title: "Back up your key",
    top: h(
      "div.stack.narrow",
      heading("Back up your key", "If this computer breaks, a copy of your key brings back all of your records."),
      section(
        "Keep a copy away from this computer",
        h(
          "p",
          "Your key is the file ",
          h("code", theirs(visit.who.session?.key_path ?? "")),
          ". Copy it yourself, or name a folder below.",
        ),
        h(
          "p.note",
          "Anyone who has the file, and its passphrase if it has one, can read your records. Without it nobody can, not even you.",
        ),
        copying,
        outcome,
      ),
      h("p", "Someone whom you trust can also bring it back: see ", h("a", { href: "#/sharing" }, "Sharing"), "."),
      h("p", h("a", { href: "#/replace" }, "Someone else has my key")),
      h("p", h("a", { href: "#/records" }, "Go to my records")),
    ),
  };
}
