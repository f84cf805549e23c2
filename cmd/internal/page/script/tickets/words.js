// Says what a ticket is, and what was done with it.
import { theirs } from "../ui/dom.js";
import { count, moment } from "../ui/words.js";

/** @import { Names } from "../names.js" */
/** @import { Child } from "../page.js" */
/** @import { RulesRequest, Ticket, Use } from "../types.js" */

/** @type {Record<string, string>} */
const TICKET_KINDS = { link: "Link", emergency: "Emergency card", recovery: "Recovery" };

/** @type {(ticket: Pick<Ticket, "kind" | "name"> | undefined) => string} */
export function titleOfTicket(ticket) {
  if (!ticket) return "A link or card";
  return `${TICKET_KINDS[ticket.kind]}${ticket.name ? ` “${ticket.name}”` : ""}`;
}

/** @type {(ticket: Ticket) => boolean} */
export const hasRunOut = ({ until = "" }) => Date.parse(until) <= Date.now();

/** @type {(ticket: Ticket) => boolean} */
export const isLive = (ticket) => !ticket.restored && !hasRunOut(ticket);

/** @type {(request?: RulesRequest) => boolean} */
export const isRunning = (request) => request?.stage === "waiting" || request?.stage === "open";

/**
 * Takes a length of time as the handlers write it, such as 168h0m0s.
 * @type {(wait?: string) => string}
 */
export function waitOf(wait = "") {
  const [, hours = 0, minutes = 0, seconds = 0] = /^(?:(\d+)h)?(?:(\d+)m)?(?:([\d.]+)s)?$/.exec(wait) ?? [];
  const all = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  /** @type {[string, number][]} */
  const units = [
    ["day", 86400],
    ["hour", 3600],
    ["minute", 60],
  ];
  const [unit, length] = units.find(([, length]) => all % length === 0) ?? ["second", 1];
  return count(all / length, unit);
}

/** @type {(names: Names, use: Use) => Child} */
export function useOf(names, { time, member, reason, records }) {
  return [
    `${moment(time)} · ${count(records, "record")} · through `,
    names.who(member),
    reason && [": “", theirs(reason), "”"],
  ];
}
