// A lab's screen: one file, to an address that a patient gave.
import { picker } from "../files/picker.js";
import { formOf, MAY_STILL_ARRIVE } from "../files/transfers.js";
import { nameOf } from "../names.js";
import { form } from "../ui/controls.js";
import { field, fill, h, heading, theirs } from "../ui/dom.js";
import { size } from "../ui/words.js";

/** @import { Screen } from "../page.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit) => Screen} */
export function sendScreen(visit) {
  const { session, pool } = visit.who;
  /** @type {File | undefined} */
  let file;
  const chosen = h("p", { role: "status" });
  /** @type {(files: File[]) => void} */
  function choose([taken]) {
    file = taken;
    fill(chosen, file && [theirs(file.name), `, ${size(file.size)}`]);
  }
  const typed = h("textarea", {
    name: "address",
    rows: 3,
    required: true,
    maxlength: 20000,
    autocomplete: "off",
    spellcheck: "false",
  });
  const signed = session
    ? ["The patient will see that it comes from ", visit.names.who(nameOf(session.identity)), "."]
    : "A file sent from this site is not signed, so the patient is told that its sender is not verified.";

  function send() {
    const [sending, address] = [file, typed.value];
    if (!sending) throw new Error("Choose a file or a folder first.");
    visit.jobs.add({
      title: ["Sending ", theirs(sending.name)],
      cancelled: MAY_STILL_ARRIVE,
      async run({ patiently }) {
        const id = await patiently((work) =>
          visit.call("POST /api/deposit", { ...formOf(sending), address, pool }, { file: sending, ...work }),
        );
        // Both stay until it has arrived, and no longer: the file must not go to the next patient's address too.
        if (file === sending) choose([]);
        if (typed.value === address) typed.value = "";
        return `It arrived, as record ${id.slice(0, 12)}.`;
      },
    });
  }
  const fields = [
    field("The patient's address, or the message that holds it", typed),
    picker(false, choose, chosen),
    h("p.soft.small", signed),
  ];
  return {
    title: "Send a file",
    top: h(
      "div.stack.narrow",
      heading(
        "Send a file to a patient",
        "It is locked for the patient on this device. An address works once, so send a study as one folder.",
      ),
      h("div.card", form(fields, h("button.primary", "Send it"), send)),
    ),
  };
}
