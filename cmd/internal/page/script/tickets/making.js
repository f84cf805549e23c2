// The dialogs that make a link, an emergency card or a recovery.
import { COPIES } from "../screens/access.js";
import { listOf, these } from "../screens/chosen.js";
import { Preview, SENDERS_DECIDE } from "../screens/rule.js";
import { filterField, lengthField } from "../screens/terms.js";
import { ask } from "../ui/controls.js";
import { field, fill, h } from "../ui/dom.js";
import { count, deadline } from "../ui/words.js";

/** @import { ClientRecord, TicketForm } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {Record<string, string>} */
const WHO_OPENS = {
  link: "Whoever has the link can read these records in a browser, so it is as safe as the place where it is kept. You see each use.",
  emergency:
    "It opens only for a hospital's emergency team, who must give a reason. Each hospital decides who is in that team. You see who, where and why.",
};
const WAITS = [2, 7, 14, 30];
const USUAL_WAIT = 7;

/** @type {(label: string) => HTMLElement} */
const nameField = (label) =>
  field(label, h("input", { name: "name", required: true, maxlength: 40, autocomplete: "off" }));

/** @type {(visit: Visit, form: TicketForm) => Promise<void>} */
async function create(visit, form) {
  const { id } = await visit.call("POST /api/tickets", form, { long: true });
  await visit.tickets.look().catch(() => {}); // it is made, and its screen keeps trying
  setTimeout(() => (location.hash = `#/ticket/${id}`)); // once the dialog has closed
}

/**
 * With no records, it goes by rule.
 * @type {(visit: Visit, records?: ClientRecord[], done?: () => void) => void}
 */
export function makeLinkOrCard(visit, records, done) {
  const kind = h(
    "select",
    h("option", { value: "link" }, "A link, to send"),
    h("option", { value: "emergency" }, "An emergency card"),
  );
  const wanted = filterField();
  const length = lengthField(90, (until) => `It works until ${deadline(until)}, unless you end it sooner.`);
  const preview = new Preview(visit, () => (records ? undefined : { provider: "", ...wanted.filter() }));
  const note = h("p.note");

  function explain() {
    fill(note, `${WHO_OPENS[kind.value]} ${COPIES} `, !records && SENDERS_DECIDE);
    preview.update();
  }

  explain();
  const body = h(
    "div.stack",
    { change: explain },
    records && listOf(records),
    field("Link or card?", kind),
    nameField("A name for it, which only you see"),
    !records && wanted.element,
    length.element,
    preview.element,
    note,
  );
  const title = records ? ["A link or card for ", these(records)] : "A link or card, by rule";
  ask(title, body, h("button.primary", "Make it"), async (values) => {
    if (!records) preview.requireShown();
    const scope = records ? { records: records.map(({ id }) => id) } : { by_rule: true, ...wanted.filter() };
    await create(visit, { kind: kind.value, name: values.text("name"), until: length.until(), ...scope });
    done?.();
  });
}

/** @type {(visit: Visit) => void} */
export function makeRecovery(visit) {
  const waits = WAITS.map((days) =>
    h("option", { value: `${days * 24}h`, selected: days === USUAL_WAIT }, count(days, "day")),
  );
  const told = visit.who.sendsMail
    ? "Next you can give a mail address, to be told of a request."
    : "Nobody will be told of a request: you see it only if you open this page.";
  const body = [
    h(
      "p",
      "You give someone a ticket. If they ask for your key with it, and you do not refuse during the wait, they get it.",
    ),
    nameField("Who will hold it?"),
    field("How long must they wait?", h("select", { name: "wait" }, waits)),
    h("p.note", `With your key they can do all that you can: read, share and erase every record. ${told}`),
  ];
  ask("Someone who can recover your key", body, h("button.primary", "Make it"), (values) =>
    create(visit, { kind: "recovery", name: values.text("name"), wait: values.text("wait") }),
  );
}
