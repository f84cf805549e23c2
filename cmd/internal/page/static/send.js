// A lab's page: one file, to an address that a patient gave.
import { relayed, upload } from "./api.js";
import { field, fill, form, h, heading, theirs } from "./dom.js";
import { dropZone } from "./files.js";
import { job } from "./jobs.js";
import { nameOf, size, who } from "./words.js";

/** @type {(session: import("./start.js").Session) => import("./app.js").Page<never>} */
export function sendPage({ identity, pool = "" }) {
  let file;
  const chosen = h("p", { role: "status" });
  const zone = dropZone("Drop it here, or", false, (taken) => fill(chosen, theirs((file = taken).name), `, ${size(file.size)}`), chosen);
  const address = field("The patient's address, or the message that holds it", h("textarea", { name: "address", rows: 3, required: true, maxlength: 20000, autocomplete: "off", spellcheck: "false" }));
  const signed = relayed ? "A file sent from this site is not signed, so the patient is told that its sender is not verified." : ["The patient will see that it comes from ", who(nameOf(identity)), "."];
  return {
    title: "Send a file",
    top: h("div.stack.narrow", heading("Send a file to a patient", "It is locked for the patient on this device. An address works once, so send a study as one folder."),
      h("div.card", form([address, zone, h("p.soft.small", signed)], [h("button.primary", "Send it")], async (values, element) => {
        if (!file) throw new Error("Choose a file or a folder first.");
        const sending = file;
        file = undefined; // or it could go to the next patient's address too
        element.reset();
        fill(chosen);
        job(["Sending ", theirs(sending.name)], async (work) => {
          const id = await upload("deposit", sending, { address: values.address, pool }, work);
          return `It arrived, as record ${id.slice(0, 12)}.`;
        }, true);
      }))),
  };
}
