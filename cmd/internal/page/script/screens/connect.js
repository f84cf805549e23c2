// Accepting a hospital's offer: the birth date, who it is, and the work of connecting.
import { dropOffer, waitingOffer } from "../entrance/offer.js";
import { button, form } from "../ui/controls.js";
import { field, fill, h, heading, theirs } from "../ui/dom.js";
import { dateOf } from "../ui/words.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Contact, OfferForm } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @typedef {(...step: Child[]) => void} Show */

function setAside() {
  dropOffer();
  location.hash = "#/hospitals";
}

/** @type {(visit: Visit, show: Show) => Child} */
function askBirthDate(visit, show) {
  const waiting = waitingOffer()?.link;
  const pasted = h("textarea", { name: "link", rows: 3, required: true, maxlength: 20000, spellcheck: "false" });
  const born = h("input", { name: "born", type: "date", required: true, max: dateOf(new Date()), autocomplete: "off" });
  const fields = [
    !waiting && field("The link from your hospital", pasted),
    field(["Birth date of ", theirs(visit.who.name)], born),
  ];
  async function read() {
    const offer = { link: waiting ?? pasted.value, born: born.value };
    const [contact] = await Promise.all([visit.call("POST /api/offer/read", offer), visit.updateNames()]);
    show(contact.state === "offered" ? confirm(visit, offer, contact, show) : outcome(visit, contact));
  }
  return [
    heading("Connect to a hospital", "A link opens only with the birth date of the person it was made for."),
    h("div.card", form(fields, h("button.primary", "Go on"), read, button("button", "Not now", setAside))),
  ];
}

/** @type {(visit: Visit, offer: OfferForm, contact: Contact, show: Show) => Child} */
function confirm(visit, offer, { provider, name, number }, show) {
  const status = h("p.soft.small", { role: "status" });
  /** @type {(share: number) => void} */
  const progress = (share) =>
    fill(status, share < 1 ? `Preparing: ${Math.round(100 * share)}%` : "Telling the hospital…");
  async function accept() {
    fill(status, "Starting…");
    try {
      show(outcome(visit, await visit.call("POST /api/offer/accept", offer, { progress })));
    } finally {
      fill(status);
    }
  }
  const body = [
    h("p", visit.names.who(provider), " knows you as ", h("strong", theirs(name)), ", number ", theirs(number), "."),
    h("p", "They will be able to send you records, and to ask for others. They can read only what you share."),
    h(
      "p.note",
      "What they send goes into the records of ",
      theirs(visit.who.name),
      ". If that is someone else, do not connect.",
    ),
    status,
  ];
  return [
    h("h1", "Is this you?"),
    h("div.card", form(body, h("button.primary", "Connect"), accept, button("button", "Not now", setAside))),
  ];
}

/** @type {(visit: Visit, contact: Contact) => Child} */
function outcome(visit, { provider, state }) {
  dropOffer();
  const hospital = theirs(visit.names.organisation(provider));
  return [
    state === "connected"
      ? heading(
          ["Connected to ", hospital],
          "What they send appears among your records. This page need not be open for that.",
        )
      : heading("This link was used before", [
          "Your connection with ",
          hospital,
          " has ended since. Ask them for a new link.",
        ]),
    h("div.row", h("a.button.primary", { href: "#/records" }, "Go to the records")),
  ];
}

/** @type {(visit: Visit) => Screen} */
export function connectScreen(visit) {
  const step = h("div.stack.narrow", { tabindex: -1 });
  /** @type {Show} */
  function show(...next) {
    fill(step, next);
    step.focus();
  }
  fill(step, askBirthDate(visit, show));
  return { title: "Connect", top: step };
}
