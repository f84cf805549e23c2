// Pins the organisations that a person trusts at first use, and stops them if the site later names others.
import { button, form } from "../ui/controls.js";
import { field, h, section, theirs } from "../ui/dom.js";
import { isSame } from "./fingerprint.js";
import { announceLock } from "./locking.js";

/** @import { RelayedLine } from "../line/relayed.js" */
/** @import { Connection } from "../page.js" */
/** @import { Steps } from "./steps.js" */

/** @type {(steps: Steps, line: RelayedLine, pinned: string) => Promise<Connection>} */
export async function checkRoots(steps, line, pinned) {
  const connection = await steps.wait("Loading the rest of this page…", () => line.connect());
  if (pinned && !isSame(pinned, connection.roots)) await askForFingerprint(steps, connection, pinned);
  if (pinned !== connection.roots) line.pin(connection.roots);
  return connection;
}

/** @type {(steps: Steps, connection: Connection, pinned: string) => Promise<void>} */
function askForFingerprint(steps, { roots, names }, pinned) {
  const lead =
    "This site names other organisations than the ones that you trusted. That happens when one joins or leaves, when a sheet is copied wrongly, and also when someone is trying to trick you.";
  const typed = h("input", { name: "fingerprint", required: true, autocomplete: "off", spellcheck: "false" });
  return steps.ask("Check with your hospital", lead, (answer) =>
    section(
      "Compare the fingerprint",
      h("p", "This site names ", theirs(Object.values(names).join(", ")), ". You trusted ", h("code", pinned), "."),
      form(
        field("The fingerprint from your sheet, or from your hospital by another way than this site", typed),
        h("button.primary", "Check it"),
        (values) => {
          if (!isSame(values.text("fingerprint"), roots))
            throw new Error(
              "That is not this site's fingerprint. If you typed it rightly, stop here and tell your hospital.",
            );
          answer();
        },
        button("button", "Lock", announceLock),
      ),
    ),
  );
}
