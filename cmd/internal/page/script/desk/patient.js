// One patient at a provider's desk: the contact, what they share, and what was asked and sent.
import { filterField, scopeOf } from "../screens/terms.js";
import { loader } from "../stage.js";
import { ask, button, notify, redraw } from "../ui/controls.js";
import { h, heading, section, theirs } from "../ui/dom.js";
import { dayOfCare } from "../ui/finder.js";
import { day, moment } from "../ui/words.js";
import { purposeField, sharedRow } from "./inbox.js";
import { makeOffer, offerSheet, sendOffer } from "./offer.js";
import { place, stateTag } from "./place.js";
import { deliveriesOf, send } from "./sending.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Contact, OfferLink, Question, Shared } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {Record<string, string>} */
const ANSWERS = {
  open: "Waiting for the patient",
  shared: "The patient has answered",
  declined: "The patient said no",
  withdrawn: "Taken back",
};

/** @type {(visit: Visit, contact: Contact) => void} */
function askFor(visit, { number, name }) {
  const wanted = filterField();
  const body = [purposeField(), wanted.element];
  ask(["Ask ", theirs(name), " for records"], body, h("button.primary", "Send request"), async (values) => {
    await visit.call("POST /api/patients/ask", {
      team: place.team,
      number,
      purpose: values.text("purpose"),
      ...wanted.filter(),
    });
    notify("The patient will see your request when they next open their records.");
  });
}

/** @type {(visit: Visit, contact: Contact) => void} */
function end(visit, { number, state }) {
  const connected = state === "connected";
  const words = connected
    ? "You will no longer be able to send or ask. What they have shared leaves this screen, and stays among all records shared with you."
    : "The link will no longer work.";
  ask(
    connected ? "End this connection?" : "Withdraw the link?",
    h("p", words),
    h("button.danger", connected ? "End it" : "Withdraw it"),
    () => visit.call("POST /api/patients/end", { team: place.team, number }),
  );
}

/** @type {(visit: Visit, contact: Contact) => Child} */
function actionsOf(visit, contact) {
  const { state, number, name, born = "" } = contact;
  /** @type {(made: OfferLink) => void} */
  function show(made) {
    visit.offerMade = made;
    redraw();
  }
  if (state === "connected")
    return [
      button("button.primary", "Send…", () => send(visit, contact)),
      button("button", "Ask for records…", () => askFor(visit, contact)),
      button("button.danger", "End…", () => end(visit, contact)),
    ];
  if (state === "offered")
    return [
      !sheetOf(visit, contact) &&
        button("button", "Show the link", async () => show(await sendOffer(visit, { number, name, born }))),
      button("button.danger", "Withdraw…", () => end(visit, contact)),
    ];
  return button("button.primary", "Make a new link…", () => makeOffer(visit, contact, show));
}

/** @type {(visit: Visit, contact: Contact) => Child} */
function sheetOf(visit, { provider, number, state, until }) {
  const made = visit.offerMade;
  const isThisOffer =
    made?.contact.provider === provider && made.contact.number === number && made.contact.until === until;
  return made && isThisOffer && state === "offered" && offerSheet(visit, made);
}

/** @type {(visit: Visit, contact: Contact, questions: Question[]) => Child} */
function questionsOf(visit, { number, state }, questions) {
  const rows = questions
    .toReversed()
    .map((question) =>
      h(
        "li.tight",
        h("p", theirs(question.purpose)),
        h("p.soft.small", `${moment(question.time)} · ${scopeOf(question)}`),
        h(
          "div.row",
          h("span.tag", question.state === "open" && state !== "connected" ? "Not answered" : ANSWERS[question.state]),
        ),
      ),
    );
  const withdraw = () => visit.call("POST /api/patients/withdraw", { team: place.team, number });
  const isOpen = state === "connected" && questions.some((question) => question.state === "open");
  return (
    rows.length > 0 &&
    section(
      "Asked",
      h("ul.list", rows),
      isOpen && h("div.row", button("button", "Take back what is waiting", withdraw)),
    )
  );
}

/** @type {(visit: Visit, shared: Shared[]) => Child} */
function sharedBy(visit, shared) {
  const latestFirst = shared.toSorted((a, b) => dayOfCare(b.info ?? {}).localeCompare(dayOfCare(a.info ?? {})));
  return section(
    "Shared by the patient",
    shared.length === 0
      ? h("p.soft", "Nothing now.")
      : h(
          "ul.list",
          latestFirst.map((one) => sharedRow(visit, one)),
        ),
  );
}

/** @type {(visit: Visit) => Screen} */
export function patientScreen(visit) {
  const { team, number } = place;
  const chart = loader(() => visit.call("GET /api/patient", { team, number }));
  return {
    title: "Patient",
    top: h("p.unprinted", h("a", { href: "#/provider" }, "← Patients")),
    load: chart.load,
    draw() {
      if (!chart.data) return undefined;
      const { contact, shared = [], deliveries, questions } = chart.data;
      const about = ["Number ", theirs(contact.number), contact.born && ` · born ${day(contact.born)}`];
      return [
        h(
          "div.stack.unprinted",
          heading(theirs(contact.name || "A former patient"), about),
          h("div.row", stateTag(contact)),
          h("div.row", actionsOf(visit, contact)),
        ),
        sheetOf(visit, contact),
        (contact.state === "connected" || shared.length > 0) && sharedBy(visit, shared),
        questionsOf(visit, contact, questions),
        deliveriesOf(visit, contact, deliveries),
      ];
    },
  };
}
