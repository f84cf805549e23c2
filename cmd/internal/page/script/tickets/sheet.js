// A ticket as its owner hands it over: a link to send, or a card to print.
import { ticketLinkOf } from "../line/relayed.js";
import { button, copy } from "../ui/controls.js";
import { empty, h, heading, qrCode, theirs } from "../ui/dom.js";
import { day } from "../ui/words.js";
import { termsOf } from "./list.js";
import { mailOf } from "./mail.js";
import { isLive, titleOfTicket, waitOf } from "./words.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Ticket } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @typedef {{secret: string, link: string, code: boolean[][]}} Printed */

/** @type {(visit: Visit, ticket: Ticket, printed: Printed) => Child} */
function card(visit, { until = "" }, { secret, code }) {
  return [
    h(
      "section.sheet.wallet",
      { "aria-label": "The card" },
      h(
        "div",
        h("p.title", "Emergency records of ", theirs(visit.who.name)),
        h("p", `For a hospital's emergency team: open this in maskledger, with a reason. Until ${day(until)}.`),
        h("p", h("code", secret)),
      ),
      qrCode(code, "The card's code"),
    ),
    h("p.soft.unprinted", "Print it at its actual size, cut it out, and keep it where a paramedic would look."),
  ];
}

/** @type {(visit: Visit, ticket: Ticket, printed: Printed) => Child} */
function letter(visit, { kind, wait }, { link, code }) {
  const meaning =
    kind === "recovery"
      ? `Whoever has this can ask for the key, and gets it after ${waitOf(wait)} unless that is refused. Keep it safe, and use it only if the key is lost.`
      : "Whoever has this can read the records that it covers. Give it only to the person that it is for.";
  const noSite = !visit.who.unlocked && [
    "It opens with “maskledger ticket open”. To make it a link, put your hospital's site for patients before it, as in ",
    h("code", "https://SITE/#ticket=MASKLEDGER-…"),
  ];
  return h(
    "section.card.stack.sheet",
    h("h2", kind === "recovery" ? "To recover the key of " : "Records of ", theirs(visit.who.name)),
    h("p.note", meaning),
    h(
      "div.split.address",
      qrCode(code, "The same as a QR code"),
      h("div.tight", h("p", h("code", link)), noSite && h("p.soft.small", noSite)),
    ),
  );
}

/** @type {(visit: Visit, id: string) => Promise<Printed>} */
async function fetchPrinted(visit, id) {
  const { ticket: secret } = await visit.call("POST /api/tickets/show", { id });
  const { unlocked } = visit.who;
  const link = unlocked ? ticketLinkOf(secret, unlocked.person.roots) : secret;
  return { secret, link, code: await visit.call("POST /api/qr", { text: link }) };
}

/** @type {(visit: Visit, id: string) => Screen} */
export function ticketScreen(visit, id) {
  /** @type {Printed | undefined} */
  let printed;
  let isLoaded = false;
  const find = () => visit.tickets.all.filter(isLive).find((ticket) => ticket.id === id);
  return {
    title: "Link or card",
    top: h("p.unprinted", h("a", { href: "#/sharing" }, "← Sharing")),
    async load() {
      if (isLoaded) return false;
      await visit.tickets.look();
      printed = find() && (await fetchPrinted(visit, id));
      return (isLoaded = true);
    },
    draw() {
      const ticket = find();
      if (!isLoaded) return undefined;
      if (!ticket || !printed) return [h("h1", "Link or card"), empty("It has ended", "Or it is not one of yours.")];
      const { link } = printed;
      return [
        h("div.unprinted", heading(theirs(titleOfTicket(ticket)), termsOf(ticket))),
        (ticket.kind === "emergency" ? card : letter)(visit, ticket, printed),
        h(
          "div.row",
          button("button.primary", "Print", () => print()),
          button("button", "Copy it", () => copy(link)),
        ),
        ticket.kind !== "link" && mailOf(visit),
      ];
    },
  };
}
