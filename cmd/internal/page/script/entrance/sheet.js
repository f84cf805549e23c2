// The recovery sheet: a key file that people can print, scan and type.
import { save } from "../files/save.js";
import { linkOf } from "../line/relayed.js";
import { button, copy, form } from "../ui/controls.js";
import { field, h, qrCode, theirs } from "../ui/dom.js";
import { toBase64 } from "./bytes.js";

/** @import { Call } from "../line/routes.js" */
/** @import { Sheet } from "../types.js" */
/** @import { Steps } from "./steps.js" */
/** @import { Unlocked } from "./unlocked.js" */

export const PREFIX = "MASKLEDGER-KEY-1";

/** The code leaves out the first line. That is 100 bits, so a scanner or a browser's history that keeps the code has no key. */
const LINE = 20;

const WARNING =
  "Whoever has this sheet can read, share and erase these records. Keep it safe, and away from this device.";

/** @type {(key: string) => string[]} */
function linesOf(key) {
  const body = key.slice(PREFIX.length);
  return [0, 1, 2].map((line) => body.slice(line * LINE, (line + 1) * LINE).replace(/(.{4})(?=.)/g, "$1 "));
}

/** @type {(unlocked: Unlocked) => Promise<HTMLElement>} */
export async function drawSheet({ key, person, call }) {
  const { name, invitation, roots } = person;
  const link = linkOf(invitation);
  const code = await call("POST /api/qr", { text: `${link}&roots=${roots}&rest=${key.slice(PREFIX.length + LINE)}` });
  const comments = [
    `maskledger recovery sheet of ${name.replace(/\s+/g, " ")}. It is also a key file for the maskledger command.`,
    WARNING,
    `On a new device, open ${link}`,
    `Fingerprint: ${roots}`,
  ];
  const text = `${comments.map((comment) => `# ${comment}\n`).join("")}${PREFIX}\n${linesOf(key).join("\n")}\n`;
  return h(
    "section.card.stack.sheet",
    h("h2", "Recovery sheet of ", theirs(name)),
    h("p.note", WARNING),
    h(
      "div.split.address",
      h(
        "dl.tight",
        h("dt.soft.small", "Key. Line 1 is the one in the box"),
        h(
          "dd",
          h(
            "code.key",
            PREFIX,
            linesOf(key).map((line) => h("span", line)),
          ),
        ),
        h("dt.soft.small", "On a new device, scan the code and type line 1. Or open"),
        h("dd", h("code", link)),
        h("dt.soft.small", "Fingerprint of the organisations that you trust"),
        h("dd", h("code", roots)),
      ),
      qrCode(code, "A code that leads back to this site"),
    ),
    h("p.soft.small", "The link ends one day. The key works with any later link from your hospital."),
    h(
      "div.row",
      button("button", "Save the sheet", () => save(new Blob([text]), "maskledger-recovery.txt")),
      button("button", "Print it", () => print()),
      button("button", "Copy it", () => copy(text)),
    ),
  );
}

/** @type {(call: Call, file: Blob, passphrase?: string) => Promise<Sheet>} */
export async function readSheet(call, file, passphrase) {
  if (file.size > 700_000) throw new Error("That file is too large to be a recovery sheet.");
  return call("POST /api/key/read", { content: toBase64(await file.arrayBuffer()), passphrase });
}

/**
 * The browsers inside other apps ignore a download and printing in silence, so a tap on either proves nothing.
 * @type {(steps: Steps, unlocked: Unlocked) => Promise<void>}
 */
export async function confirmSheet(steps, unlocked) {
  const sheet = await steps.wait("Making your recovery sheet…", () => drawSheet(unlocked));
  const lead =
    "It brings back your records if this device is lost. Save it, print it or write down the key. If the buttons do nothing here, take a screenshot.";
  do {
    await steps.ask("Your recovery sheet", lead, (answer) => [
      sheet,
      h(
        "div.row",
        button("button.primary", "I have the sheet", () => answer(true)),
      ),
    ]);
  } while (!(await askForProof(steps, unlocked)));
  unlocked.change({ unconfirmed: undefined });
}

/** @type {(steps: Steps, unlocked: Unlocked) => Promise<boolean>} */
function askForProof(steps, { key, call }) {
  const fields = [
    field(
      "Type line 1 of the key, from your copy",
      h("input", { name: "typed", autocomplete: "off", spellcheck: "false" }),
    ),
    field("Or choose the file that you saved", h("input", { type: "file", name: "file" })),
  ];
  return steps.ask("Show that you have it", "Nobody can replace a lost key, so check your copy now.", (answer) =>
    h(
      "div.card",
      form(
        fields,
        h("button.primary", "Go to my records"),
        async (values) => {
          const copied =
            values.file("file") ?? new Blob([PREFIX, values.text("typed"), key.slice(PREFIX.length + LINE)]);
          const sheet = await readSheet(call, copied).catch(() => undefined);
          if (sheet?.key !== key)
            throw new Error("That is not this key's sheet. Check each character, or go back and take the sheet again.");
          answer(true);
        },
        button("button", "Back to the sheet", () => answer(false)),
      ),
    ),
  );
}
