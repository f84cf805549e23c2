// The person's links, cards and recoveries, each with its uses.
import { SAVED_KEYS } from "../screens/access.js";
import { scopeOf } from "../screens/terms.js";
import { button, notify } from "../ui/controls.js";
import { folded, h, section, theirs } from "../ui/dom.js";
import { count, deadline, moment } from "../ui/words.js";
import { makeLinkOrCard, makeRecovery } from "./making.js";
import { mailOf } from "./mail.js";
import { hasRunOut, isLive, isRunning, titleOfTicket, useOf, waitOf } from "./words.js";

/** @import { Child } from "../page.js" */
/** @import { Ticket } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(ticket: Ticket) => string} */
export function termsOf(ticket) {
  const { kind, by_rule: byRule, until = "", wait } = ticket;
  if (kind === "recovery") return `It gives your key, after a wait of ${waitOf(wait)}`;
  const end = hasRunOut(ticket) ? "it has run out" : `until ${deadline(until)}`;
  return `${byRule ? `${scopeOf(ticket)}, and new ones` : "Records that you chose"} · ${end}`;
}

/** @type {(visit: Visit, ticket: Ticket) => Promise<void>} */
async function end(visit, { id, kind, uses }) {
  const { key_claimed: keyClaimed } = await visit.call("POST /api/rules/end", { id }, { long: true });
  await visit.tickets.look().catch(() => {}); // it has ended, and the list catches up
  if (kind !== "recovery") notify(`It has ended. That takes back no copy. ${uses.length > 0 ? SAVED_KEYS : ""}`);
  else if (keyClaimed)
    notify("It has ended, but its holder has your key already. Replace that under “Your key”.", true);
  else notify("It has ended.");
}

/** @type {(visit: Visit, ticket: Ticket, readable: Child) => HTMLElement} */
function row(visit, ticket, readable) {
  const { id, uses, request } = ticket;
  const lastRequest =
    request &&
    !isRunning(request) &&
    `Last asked on ${moment(request.asked)}: ${request.stage === "refused" ? "you refused" : "that has lapsed"}.`;
  return h(
    "li.tight",
    h("p.title", theirs(titleOfTicket(ticket))),
    h("p.soft.small", termsOf(ticket)),
    lastRequest && h("p.soft.small", lastRequest),
    readable,
    folded(`Used ${count(uses.length, "time")}`, uses, (use) => useOf(visit.names, use)) ||
      h("p.soft.small", "Not used yet."),
    h(
      "div.row",
      isLive(ticket) && h("a", { href: `#/ticket/${id}`, "data-key": `show ${id}` }, "Show it"),
      button("button.danger", "End it now", () => end(visit, ticket), `end ${id}`),
    ),
  );
}

/** @type {(visit: Visit, readableWith: (name: string) => Child) => Child} */
export function ticketSections(visit, readableWith) {
  /** @type {(areRecoveries: boolean) => Child} */
  function list(areRecoveries) {
    const chosen = visit.tickets.all.filter(({ kind }) => (kind === "recovery") === areRecoveries);
    const rows = chosen.map((ticket) => row(visit, ticket, readableWith(`ticket:${ticket.id}`)));
    return rows.length > 0 && h("ul.list", rows);
  }

  return [
    section(
      "Links and emergency cards",
      list(false) ||
        h(
          "p",
          "A link lets a relative, or a doctor elsewhere, read what you choose. A card lets an emergency team do so.",
        ),
      h(
        "div.row",
        button("button", "Make a link or card…", () => makeLinkOrCard(visit)),
      ),
    ),
    section(
      "If you lose your key",
      list(true) || h("p", "Someone whom you trust can bring it back, after a wait in which you can refuse."),
      h(
        "div.row",
        button("button", "Set up a recovery…", () => makeRecovery(visit)),
      ),
    ),
    mailOf(visit),
  ];
}
