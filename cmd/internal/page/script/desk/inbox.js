// All records that were shared with a provider, and asking for one by its ID.
import { download } from "../files/transfers.js";
import { nameOf } from "../names.js";
import { loader } from "../stage.js";
import { hrefOf } from "../ui/address.js";
import { ask, button, form, notify } from "../ui/controls.js";
import { empty, field, fill, h, heading, section, tamed, theirs } from "../ui/dom.js";
import { dayOfCare } from "../ui/finder.js";
import { paged } from "../ui/paging.js";
import { titleOf } from "../ui/words.js";
import { Opener } from "../viewer/opener.js";
import { howLong, wasStopped } from "../screens/access.js";
import { byMonth, summaryOf } from "../screens/summary.js";
import { registration } from "./registration.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Info, Shared, Team } from "../types.js" */
/** @import { Finder } from "../ui/finder.js" */
/** @import { Visit } from "../visit.js" */

export const purposeField = () =>
  field(
    "Why you need it (only the patient can read this)",
    h("textarea", { name: "purpose", rows: 2, required: true, maxlength: 500 }),
  );

/** @type {(visit: Visit, id: string, purpose: string, team: string) => Promise<void>} */
async function request(visit, id, purpose, team) {
  await visit.call("POST /api/records/{id}/request", { purpose, team }, { id: id.trim() });
  notify("Your request was sent to the patient.");
}

/** @type {Record<string, string>} */
const ENDINGS = {
  rule: "The patient has ended the rule",
  released: "The case is closed",
  left: "Your admin has removed you",
};

/** @type {(shared: Shared) => HTMLElement} */
function stateOf(shared) {
  if (shared.state === "erased") return h("span.tag", "The patient has erased it");
  if (shared.retracted) return h("span.tag.bad", "Its sender says that it was sent in error");
  if (shared.state === "granted") return h("span.tag.good", `You can read it ${howLong(shared)}`);
  if (shared.state === "pending") return h("span.tag.wait", "Waiting for the patient");
  if (shared.state === "denied") return h("span.tag.bad", "The patient said no");
  if (shared.ending) return h("span.tag", ENDINGS[shared.ending]);
  if (wasStopped(shared)) return h("span.tag.bad", "The patient stopped sharing");
  return h("span.tag", shared.state === "withdrawn" ? "You took back the request" : "Access has expired");
}

/** @type {(shared: Shared) => Child} */
const correctionOf = ({ replaced_by: id }) =>
  id && h("a.tag.wait", { href: hrefOf({ screen: "provider", id }) }, "Since corrected");

/** @type {(visit: Visit, info?: Info) => string} */
const senderOf = (visit, info) => (info ? visit.names.sender(info, "The patient") : "");

/** @type {(visit: Visit, shared: Shared) => string} */
const teamOf = ({ who }, { provider }) => (who.session && provider === nameOf(who.session.identity) ? "" : provider);

/** @type {(visit: Visit, id: string) => void} */
function closeCase(visit, id) {
  const body = [
    h("p", "You give up this record, and so do your teams, for all their members. The patient sees that."),
    h("p.note", "Delete your copies yourself."),
  ];
  ask("Close this case?", body, h("button.danger", "Close it"), () =>
    visit.call("POST /api/records/{id}/release", {}, { id }),
  );
}

/** @type {(visit: Visit, shared: Shared) => Child} */
function actionsOf(visit, shared) {
  const { record: id, state, info } = shared;
  const team = teamOf(visit, shared);
  if (state === "erased") return false;
  if (state === "granted")
    return [
      info && !info.retracted && button("button", "Download", () => download(visit, info), `get ${id}`),
      button("button", "Close the case…", () => closeCase(visit, id), `close ${id}`),
    ];
  if (state === "pending")
    return button(
      "button",
      "Take back",
      () => visit.call("POST /api/records/{id}/withdraw-for", { team }, { id }),
      `withdraw ${id}`,
    );
  const askAgain = () =>
    ask("Ask for this record again", purposeField(), h("button.primary", "Send request"), (values) =>
      request(visit, id, values.text("purpose"), team),
    );
  return button("button", "Ask again…", askAgain, `ask ${id}`);
}

/** @type {(visit: Visit, shared: Shared) => HTMLElement} */
export function sharedRow(visit, shared) {
  const { record: id, info, label, purpose } = shared;
  const title = theirs(titleOf({ id, ...info }));
  return h(
    "li.split",
    h(
      "div.tight",
      h(
        "p.title",
        info ? h("a", { href: hrefOf({ screen: "provider", id }), "data-key": `open ${id}` }, title) : title,
        label && [" · ", theirs(label)],
      ),
      info &&
        h(
          "p.soft.small",
          summaryOf(info, senderOf(visit, info)),
          info.name !== info.about?.title && [" · ", theirs(info.name)],
          ` · ${id.slice(0, 12)}`,
        ),
      teamOf(visit, shared) && h("p.small", "As ", visit.names.who(shared.provider)),
      purpose && h("p.small", "Asked for: ", theirs(purpose)),
      shared.request &&
        h(
          "p.small",
          `A further request ${shared.request === "denied" ? "was denied" : "is waiting"}: `,
          theirs(shared.request_purpose ?? ""),
        ),
      h("div.row", stateOf(shared), correctionOf(shared)),
    ),
    h("div.row", actionsOf(visit, shared)),
  );
}

/** @type {(visit: Visit, finder: Finder, records: Shared[]) => Child} */
function drawShared(visit, finder, records) {
  finder.element.hidden = records.length === 0;
  if (records.length === 0)
    return empty("Nothing yet", "Records that you ask for, or that patients share with you, appear here.");
  const found = finder.find(records, ({ record, info, label, purpose }) => ({
    ...info,
    id: record,
    sender: senderOf(visit, info),
    texts: [info?.name, label, purpose],
  }));
  if (found.length === 0)
    return empty("Nothing matches", "Try part of a title, a label or a purpose, or set the filters to All.");
  const [rows, turning] = paged(found);
  return [
    byMonth(
      rows.map((shared) => ({
        date: finder.searching ? "" : dayOfCare(shared.info ?? {}),
        row: sharedRow(visit, shared),
      })),
    ),
    turning,
  ];
}

/**
 * It shows only to a member of a team.
 * @type {(visit: Visit) => HTMLElement}
 */
function askerField(visit) {
  const own = visit.who.session ? nameOf(visit.who.session.identity) : "";
  const choice = h("select", { name: "team" });
  const element = h("div", { hidden: true }, field("Ask in the name of", choice));
  /** @param {Team[]} all */
  function offer(all) {
    const teams = all.filter(({ members }) => members.includes(own)).map(({ name }) => name);
    fill(
      choice,
      ["", ...teams].map((name) => h("option", { value: name }, name ? tamed(visit.names.text(name)) : "Myself")),
    );
    element.hidden = teams.length === 0;
  }
  visit.call("GET /api/teams", {}).then(offer, () => {}); // the screen itself tells of an outage
  return element;
}

/** @type {(visit: Visit) => Screen} */
export function inboxScreen(visit) {
  const access = loader(() => visit.call("GET /api/access", {}));
  const number = h("input", {
    name: "id",
    required: true,
    pattern: "\\s*[0-9a-fA-F]{4,64}\\s*",
    title: "Up to 64 digits and letters from a to f",
    autocomplete: "off",
    spellcheck: "false",
  });
  const asker = askerField(visit);
  const asking = form(
    [field("Record number, from the patient", number), purposeField(), asker],
    h("button.primary", "Send request"),
    async (values) => {
      await request(visit, values.text("id"), values.text("purpose"), values.text("team"));
      asking.reset();
    },
  );
  const finder = visit.providerFinder;
  const tools = h("div.stack", { hidden: true }, section("Ask for a record", asking), finder.element);
  const lead = h("span");
  const registering = registration(visit);
  return {
    title: "Shared with you",
    top: [h("p", h("a", { href: "#/provider" }, "← Patients")), heading("Records shared with you", lead), tools],
    load: access.load,
    draw() {
      const { session } = visit.who;
      if (!access.data || !session) return undefined;
      fill(lead, "Patients see you as ", visit.names.who(nameOf(session.identity)), ".");
      tools.hidden = !access.data.registered;
      return access.data.registered ? drawShared(visit, finder, access.data.records) : registering;
    },
  };
}

/** @type {(visit: Visit, id: string) => Screen} */
export function sharedScreen(visit, id) {
  const access = loader(async () =>
    (await visit.call("GET /api/access", {})).records.filter(({ record }) => record === id),
  );
  const opener = new Opener(visit);
  const header = h("div");
  return {
    title: "Shared record",
    top: [
      h(
        "p",
        button("button.link", "← Back", () => history.back()),
      ),
      header,
      opener.element,
    ],
    load: access.load,
    draw() {
      if (!access.data) return undefined;
      const { info } = access.data.find((shared) => shared.info) ?? {};
      if (!info || info.retracted) {
        opener.drop(id);
        const why = info
          ? "Its sender says that it was sent in error."
          : "Your access has ended, or the record was erased.";
        fill(header, heading("You cannot read this record", why));
        return false;
      }
      const original = button("button", "Save the original", () => download(visit, info));
      fill(header, h("div.split", heading(theirs(titleOf(info)), summaryOf(info, senderOf(visit, info))), original));
      opener.begin(info, { warning: "The patient sees each time that you open it." });
      return access.data.map((shared) => h("div.row", stateOf(shared), correctionOf(shared)));
    },
    leave: () => opener.stop(),
  };
}
