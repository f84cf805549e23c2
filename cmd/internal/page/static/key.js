// The first visit: making a key, and backing it up.
import { post } from "./api.js";
import { field, fill, form, h, heading, restart, section, theirs } from "./dom.js";

/** @type {() => import("./app.js").Page<never>} */
export function welcomePage() {
  const secret = (name) => h("input", { name, type: "password", autocomplete: "new-password" });
  const make = form(
    [
      h("p", "Your key locks every record that you add. It is a small file that stays on this computer. Nobody else has it, so nobody can replace it if it is lost."),
      field("Passphrase (optional)", secret("passphrase")),
      field("The passphrase again", secret("again")),
      h("p.soft.small", "With a passphrase, someone who finds the file still cannot use it. You will type it each time that you start “maskledger serve”."),
    ],
    [h("button.primary", "Make my key")],
    async ({ passphrase, again }) => {
      if (passphrase !== again) throw new Error("The two passphrases are not the same.");
      await post("key", { passphrase });
      history.replaceState(null, "", "#/backup");
      restart();
    },
  );
  return {
    title: "Welcome",
    top: h("div.stack.narrow", heading("Welcome", "Keep your health records locked, and decide who may read them."), section("Step 1 of 2: make your key", make),
      h("p.soft.small", "Do you have a key already? Start again with: ", h("code", "maskledger --key FILE serve"))),
  };
}

/** @type {(session: {key_path: string}) => import("./app.js").Page<never>} */
export function backupPage(session) {
  const outcome = h("p", { role: "status" });
  const copy = form(field("Folder for the copy, such as a USB stick", h("input", { name: "folder", required: true, autocomplete: "off" })),
    [h("button.primary", "Save a copy there")],
    async (values) => fill(outcome, "Saved as ", h("code", theirs(await post("key/backup", values))), ". Keep it somewhere safe."));
  return {
    title: "Back up your key",
    top: h("div.stack.narrow", heading("Back up your key", "If this computer breaks, a copy of your key brings back all of your records."),
      section("Keep a copy away from this computer",
        h("p", "Your key is the file ", h("code", theirs(session.key_path)), ". Copy it yourself, or name a folder below."),
        h("p.note", "Anyone who has the file, and its passphrase if it has one, can read your records. Without it nobody can, not even you."), copy, outcome),
      h("p", h("a", { href: "#/records" }, "Go to my records"))),
  };
}
