// What has become of a delivery: whether it is new, corrected, retracted, or no delivery at all.
import { hrefOf } from "../ui/address.js";
import { h, section, theirs } from "../ui/dom.js";
import { count, day, titleOf } from "../ui/words.js";

/** @import { Child } from "../page.js" */
/** @import { ClientRecord } from "../types.js" */
/** @import { Visit } from "../visit.js" */

const SHOWN = 5;

/** @type {(record: ClientRecord) => boolean} */
export const isApart = ({ retracted = false, apart }) => retracted || apart !== undefined;

/**
 * Only these are in the timeline, and are offered for sharing.
 * @type {(record: ClientRecord) => boolean}
 */
export const isCurrent = (record) => !isApart(record) && !record.replaced_by;

/** @type {(visit: Visit, record: ClientRecord) => ClientRecord | undefined} */
export function predecessorOf(visit, { id, replaces = "" }) {
  const old = visit.records.get(replaces);
  return old?.replaced_by && !old.erased && old.replaced_by === id ? old : undefined;
}

/** @type {(record: ClientRecord) => string} */
function whyApart({ retracted, apart }) {
  if (retracted) return "Its sender says that it was sent in error.";
  return apart === "late"
    ? "It came after your connection with its sender had ended."
    : "It came to an address that you gave a hospital, but that hospital did not sign it.";
}

/** @type {(record: ClientRecord, key: string) => HTMLElement} */
const linkTo = (record, key) =>
  h("a.title", { href: hrefOf({ id: record.id }), "data-key": `${key} ${record.id}` }, theirs(titleOf(record)));

/** @type {(visit: Visit, all: ClientRecord[]) => Child} */
export function newArrivals(visit, all) {
  const fresh = all.filter((record) => visit.mailboxes.fresh.has(record.id) && isCurrent(record));
  const latest = fresh.sort((a, b) => Date.parse(b.published) - Date.parse(a.published)).slice(0, SHOWN);
  const items = latest.map((record) =>
    h("li", linkTo(record, "new"), h("span.soft.small", " · ", theirs(visit.names.sender(record, "")))),
  );
  return (
    fresh.length > 0 &&
    section(
      `${count(fresh.length, "record")} new since your last visit on this device`,
      h("ul.list", items),
      fresh.length > SHOWN && h("p.soft.small", "Search for “new” to list them all."),
    )
  );
}

/** @type {(all: ClientRecord[]) => Child} */
export function setApart(all) {
  const items = all
    .filter(isApart)
    .map((record) => h("li.tight", h("p", linkTo(record, "apart")), h("p.soft.small", whyApart(record))));
  return items.length > 0 && section("Set apart", h("ul.list", items));
}

/**
 * What a record's own screen must say before its content.
 * @type {(visit: Visit, record: ClientRecord) => Child}
 */
export function remarksOn(visit, record) {
  const old = predecessorOf(visit, record);
  const advice = record.retracted
    ? " It can no longer be opened or shared here, and you can erase it."
    : " Treat it with care.";
  return [
    isApart(record) && h("p.note", whyApart(record), advice),
    record.replaced_by &&
      h(
        "p.note",
        "Its sender has since corrected this. ",
        h("a", { href: hrefOf({ id: record.replaced_by }) }, "See the correction"),
      ),
    old &&
      h(
        "p.note",
        `This corrects what was sent on ${day(old.published)}. `,
        h("a", { href: hrefOf({ id: old.id }) }, "See the earlier one"),
      ),
  ];
}
