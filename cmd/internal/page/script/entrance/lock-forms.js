// The two ways to lock a key.
import { form } from "../ui/controls.js";
import { field, h, section } from "../ui/dom.js";
import { makePasskey } from "./passkey.js";

/** @import { Child } from "../page.js" */
/** @import { Passkey } from "./passkey.js" */

/** @type {(name: string, invitation: string, take: (lock: Passkey | string) => Promise<void>) => Child} */
export function lockForms(name, invitation, take) {
  /** @type {(name: string) => HTMLElement} */
  const secret = (name) =>
    h("input", { name, type: "password", required: true, minlength: 12, autocomplete: "new-password" });
  const aboutPasskeys =
    "Use this device's fingerprint reader, face check or PIN. Anyone who can unlock this device, or the account that syncs its passkeys, can then open these records. A synced passkey also brings them back by itself.";
  return [
    section(
      "With a passkey",
      form(h("p", aboutPasskeys), h("button.primary", "Use a passkey"), async () =>
        take(await makePasskey(name, invitation)),
      ),
    ),
    section(
      "Or with a passphrase",
      form(
        [
          h("p", "Better on a shared device. If the browser clears its storage, you will need your recovery sheet."),
          field("Passphrase, of 12 characters or more", secret("passphrase")),
          field("The passphrase again", secret("again")),
        ],
        h("button", "Use this passphrase"),
        (values) => {
          if (values.text("passphrase") !== values.text("again"))
            throw new Error("The two passphrases are not the same.");
          return take(values.text("passphrase"));
        },
      ),
    ),
  ];
}
