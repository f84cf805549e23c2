// A provider's first step: a key that patients can share records with.
import { failureOf } from "../line/failure.js";
import { ask, form } from "../ui/controls.js";
import { field, h, section } from "../ui/dom.js";

/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit) => HTMLElement} */
export function registration(visit) {
  const name = field(
    "A name for patients, such as Cardiology (optional)",
    h("input", { name: "title", maxlength: 50, autocomplete: "off" }),
  );
  const registering = form(name, h("button.primary", "Register as a provider"), async (values) => {
    const title = values.text("title").trim();
    try {
      await visit.call("POST /api/register", { title });
    } catch (thrown) {
      if (failureOf(thrown).code !== "already-exists") throw thrown;
      const warning =
        "This name is registered with another key file. Replace it only if that one is lost or stolen: its holder will get no new records, and the patients who are connected under that key will need new links.";
      ask("Replace the registered key?", h("p", warning), h("button.danger", "Replace it"), () =>
        visit.call("POST /api/register", { title, replace: true }),
      );
    }
  });
  return section(
    "For hospital and insurance staff",
    h("p", "Register once, and patients can share records with you. A patient does not need this page."),
    registering,
  );
}
