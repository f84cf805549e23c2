// A provider's side: asking for records, and reading those that were shared.
import { post } from "./api.js";
import { ask, button, empty, field, form, h, heading, notify, section, theirs } from "./dom.js";
import { download } from "./files.js";
import { Pager } from "./lists.js";
import { view, viewableAs } from "./view.js";
import { howLong, nameOf, size, title, who } from "./words.js";

/** @typedef {import("./words.js").Access & {label?: string, purpose?: string, info?: {name: string, size: number, problem?: string, origin?: {organisation: string, common_name: string}}}} Shared */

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
  const { record: id, state, info, label, purpose } = shared;
  const record = { id, name: "", ...info };
  const [tone, words] = STATES[state] ?? ["good", `You can read it ${howLong(shared)}`];
  const actions = {
    granted: () => [viewableAs(record) && button("button", "View", `view ${id}`, () => view(record)), button("button.primary", "Download", `get ${id}`, () => download(record))],
    pending: () => button("button", "Take back", `withdraw ${id}`, () => post(`records/${id}/withdraw`)),
  }[state] ?? (() => button("button", "Ask again…", `ask ${id}`, () => ask("Ask for this record again", purposeField(), h("button.primary", "Send request"), (form) => request(id, form.purpose))));
  return h("li.split", h("div.tight",
    h("p.title", title(record), label && [" · ", theirs(label)]),
    purpose && h("p.small", "You asked for: ", theirs(purpose)),
    info && h("p.soft.small", `${size(info.size)} · record ${id.slice(0, 12)}`, info.origin && [" · from ", who(nameOf(info.origin)), ", verified"], info.problem && " · its sender is not verified"),
    h("div.row", h(tone ? `span.tag.${tone}` : "span.tag", words))), h("div.row", actions()));
}

const rank = ({ state }) => ({ granted: 0, pending: 1 })[state] ?? 2;

/** @type {(session: {identity: {organisation: string, common_name: string}}) => import("./app.js").Page<{registered: boolean, records: Shared[]}>} */
export function providerPage(session) {
  const number = h("input", { name: "id", required: true, pattern: "\\s*[0-9a-fA-F]{4,64}\\s*", title: "Up to 64 digits and letters from a to f", autocomplete: "off", spellcheck: "false" });
  const asking = section("Ask for a record", form([field("Record number, from the patient", number), purposeField()], [h("button.primary", "Send request")],
    async ({ id, purpose }, element) => {
      await request(id, purpose);
      element.reset();
    }));
  const pager = new Pager();
  const tools = h("div.stack", { hidden: true }, asking, pager.searchField("Search"));
  return {
    title: "For providers",
    top: [heading("Records shared with you", ["Patients see you as ", who(nameOf(session.identity)), "."]), tools],
    source: "access",
    draw({ registered, records }) {
      tools.hidden = !registered;
      if (!registered) {
        return section("For hospital and insurance staff", h("p", "Register once, and patients can share records with you. A patient does not need this page."),
          h("div.row", button("button.primary", "Register as a provider", "register", register)));
      }
      if (records.length === 0) return empty("Nothing yet", "Records that you ask for, or that patients share with you, appear here.");
      const [found, controls] = pager.cut(pager.search(records, (r) => [r.record, r.info?.name, r.label, r.purpose].join(" ")).toSorted((a, b) => rank(a) - rank(b)));
      if (found.length === 0) return empty("Nothing matches", "Try part of a name, a label or a purpose.");
      return [[...Map.groupBy(found, rank)].map(([group, rows]) => section(["Ready to read", "Pending", "Ended"][group], h("ul.list", rows.map(row)))), controls];
    },
  };
}
