// Names the records that a dialog is about, so that none goes along unseen.
import { h, theirs } from "../ui/dom.js";
import { count, day, titleOf } from "../ui/words.js";

/** @import { Child } from "../page.js" */
/** @import { Info } from "../types.js" */

/** @type {(records: Info[]) => Child} */
export const these = (records) => (records.length === 1 ? "this record" : count(records.length, "record"));

/** @type {(records: Info[]) => HTMLElement} */
export function listOf(records) {
  const items = records.map((record) =>
    h("li", theirs(titleOf(record)), record.about?.date && h("span.soft", ` · ${day(record.about.date)}`)),
  );
  return h("ul.chosen", { tabindex: records.length > 4 && 0, "aria-label": "The records" }, items);
}
