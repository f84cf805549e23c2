// What stands above every screen until it is answered.
import { makeRecovery } from "../tickets/making.js";
import { hasRunOut, isRunning, titleOfTicket, useOf } from "../tickets/words.js";
import { button, notify, redraw } from "../ui/controls.js";
import { byId, fill, h, section, theirs } from "../ui/dom.js";
import { moment } from "../ui/words.js";
import { rekeyReport } from "./rekey.js";

/** @import { Child } from "../page.js" */
/** @import { Ticket } from "../types.js" */
/** @import { Visit } from "../visit.js" */

const SHOWN = 10;

/** @type {(title: string, ...body: Child[]) => HTMLElement} */
const alarm = (title, ...body) => h("div.card.tight.alarm", h("p.title", title), body);

/** @type {(visit: Visit, ticket: Ticket) => Promise<void>} */
async function refuse(visit, { id }) {
  await visit.call("POST /api/tickets/refuse", { id }, { long: true });
  await visit.tickets.look();
  notify("You have refused. They can ask again, and must then wait again. To stop that too, end it under Sharing.");
}

/** @type {(visit: Visit, ticket: Ticket) => Child} */
function aboutRecovery(visit, ticket) {
  const { id, request, uses } = ticket;
  const name = theirs(titleOfTicket(ticket));
  if (uses[0]) {
    return alarm(
      "Your key was recovered",
      h("p", "It was claimed with ", name, ` on ${moment(uses[0].time)}. Whoever did that can do all that you can.`),
      h("p", h("a", { href: "#/replace" }, "Replace your key with one that is yours alone")),
    );
  }
  if (!request || !isRunning(request) || hasRunOut(ticket)) return false;
  const when = request.stage === "open" ? "They can have it now" : `They can have it from ${moment(request.opens)}`;
  return alarm(
    "Someone has asked for your key",
    h("p", "They used ", name, ` on ${moment(request.asked)}. ${when}, unless you refuse.`),
    h(
      "div.row",
      button("button.danger", "Refuse", () => refuse(visit, ticket), `refuse ${id}`),
    ),
  );
}

/** @type {(visit: Visit) => Child} */
function aboutEmergencies({ tickets, names }) {
  const uses = tickets.all.flatMap(({ kind, uses }) => (kind === "emergency" ? uses : []));
  const shown = uses.filter(({ transaction }) => tickets.unseen.has(transaction)).slice(0, SHOWN);
  const dismiss = () => tickets.dismiss(shown.map(({ transaction }) => transaction));
  return (
    shown.length > 0 &&
    alarm(
      "Your emergency card was used",
      shown.map((use) => h("p", useOf(names, use))),
      h("div.row", button("button", "I have seen this", dismiss)),
    )
  );
}

/** @type {(visit: Visit) => Child} */
function offerOfRecovery(visit) {
  function decline() {
    visit.who.hasNewSheet = false;
    redraw();
  }

  return (
    visit.who.hasNewSheet &&
    !visit.tickets.all.some(({ kind }) => kind === "recovery") &&
    section(
      "And if you lose the sheet too?",
      h("p", "Someone whom you trust can bring your key back. You can also set that up later, under Sharing."),
      h(
        "div.row",
        button("button", "Set up a recovery…", () => makeRecovery(visit)),
        button("button", "Not now", decline),
      ),
    )
  );
}

/** @type {(visit: Visit, screen: string) => Child} */
function alertsOf(visit, screen) {
  const recoveries = visit.tickets.all.filter(({ kind }) => kind === "recovery");
  const isInDoubt = visit.tickets.unchecked && (recoveries.length > 0 || !visit.tickets.isKnown);
  return [
    recoveries.map((ticket) => aboutRecovery(visit, ticket)),
    isInDoubt && h("p.note", "Whether someone has asked for your key cannot be checked just now."),
    aboutEmergencies(visit),
    rekeyReport(visit),
    screen === "" && offerOfRecovery(visit),
  ];
}

/** @type {(visit: Visit | undefined, screen: string) => void} */
export function drawAlerts(visit, screen) {
  const [shown, next] = [byId("alerts"), h("div", visit && alertsOf(visit, screen))];
  const isBusy = visit && shown.querySelector("[aria-disabled]");
  if (!isBusy && next.innerHTML !== shown.innerHTML) fill(shown, [...next.children]); // or a button would lose the focus
}
