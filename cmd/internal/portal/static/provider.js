// A provider's side: asking for records, and reading those that were shared.
import { download, post } from "./api.js";
import { ask, button, empty, field, form, h, heading, notify, section, theirs } from "./dom.js";
import { howLong, nameOf, size, who } from "./words.js";

/** @typedef {import("./words.js").Access & {info?: {name: string, size: number, problem?: string, origin?: {organisation: string, common_name: string}}}} Shared */

const purposeField = () => field("Why you need it (only the patient can read this)", h("textarea", { name: "purpose", rows: 2, required: true, maxlength: 500 }));

/** @type {(id: string, purpose: string) => Promise<void>} */
async function request(id, purpose) {
  await post(`records/${encodeURIComponent(id.trim())}/request`, { purpose });
  notify("Your request was sent to the patient.");
}

async function register() {
  try {
    await post("register");
  } catch (error) {
    if (error.code !== "already-exists") throw error;
    ask("Replace the registered key?", h("p", "This name is registered with another key file. Replace it only if that one is lost or stolen: its holder will get no new records."),
      h("button.danger", "Replace it"), () => post("register", { replace: true }));
  }
}

const STATES = { pending: ["wait", "Waiting for the patient"], expired: ["", "Access has expired"], revoked: ["bad", "The patient stopped sharing"], denied: ["bad", "The patient said no"], withdrawn: ["", "You took back the request"] };

/** @type {(shared: Shared) => HTMLElement} */
function row(shared) {
  const { record: id, state, info } = shared;
  const [tone, words] = STATES[state] ?? ["good", `You can read it ${howLong(shared)}`];
  const action = {
    granted: () => button("button.primary", "Download", `get ${id}`, () => download(id)),
    pending: () => button("button", "Take back", `withdraw ${id}`, () => post(`records/${id}/withdraw`)),
  }[state] ?? (() => button("button", "Ask again…", `ask ${id}`, () => ask("Ask for this record again", purposeField(), h("button.primary", "Send request"), ({ purpose }) => request(id, purpose))));
  return h("li.split", h("div.tight",
    h("p.title", info?.name ? theirs(info.name) : `Record ${id.slice(0, 12)}`),
    info && h("p.soft.small", `${size(info.size)} · record ${id.slice(0, 12)}`, info.origin && [" · from ", who(nameOf(info.origin)), ", verified"], info.problem && " · its sender is not verified"),
    h("div.row", h(tone ? `span.tag.${tone}` : "span.tag", words))), action());
}

/** @type {(session: {identity: {organisation: string, common_name: string}}) => import("./app.js").Page<{registered: boolean, records: Shared[]}>} */
export function providerPage(session) {
  const number = h("input", { name: "id", required: true, pattern: "\\s*[0-9a-fA-F]{4,64}\\s*", title: "Up to 64 digits and letters from a to f", autocomplete: "off", spellcheck: "false" });
  const asking = section("Ask for a record", form([field("Record number, from the patient", number), purposeField()], [h("button.primary", "Send request")],
    async ({ id, purpose }, element) => {
      await request(id, purpose);
      element.reset();
    }));
  asking.hidden = true;
  return {
    title: "For providers",
    top: [heading("Records shared with you", ["Patients see you as ", who(nameOf(session.identity)), "."]), asking],
    source: "access",
    draw({ registered, records }) {
      asking.hidden = !registered;
      if (!registered) {
        return section("For hospital and insurance staff", h("p", "Register once, and patients can share records with you. A patient does not need this page."),
          h("div.row", button("button.primary", "Register as a provider", "register", register)));
      }
      if (records.length === 0) return empty("Nothing yet", "Records that you ask for, or that patients share with you, appear here.");
      const group = (name, belongs) => records.some(belongs) && section(name, h("ul.list", records.filter(belongs).map(row)));
      return [group("Ready to read", (r) => r.state === "granted"), group("Pending", (r) => r.state === "pending"), group("Ended", (r) => !["granted", "pending"].includes(r.state))];
    },
  };
}
