// The line under a record's title, and the months between the rows of a list.
import { h, separated, theirs } from "../ui/dom.js";
import { day, KINDS, month } from "../ui/words.js";

/** @import { Child } from "../page.js" */
/** @import { Info } from "../types.js" */

/** @type {(record: Info, sender: string) => Child} */
export function summaryOf({ about, published }, sender) {
  return separated(
    [KINDS[about?.kind ?? ""], about?.date ? day(about.date) : `added ${day(published)}`, theirs(sender)],
    " · ",
  );
}

/**
 * Rows with no date have no heading.
 * @type {(rows: {date: string, row: Child}[]) => Child}
 */
export function byMonth(rows) {
  /** @type {{title: string, rows: Child[]}[]} */
  const months = [];
  for (const { date, row } of rows) {
    const title = date && month(date);
    if (months.at(-1)?.title !== title) months.push({ title, rows: [] });
    months.at(-1)?.rows.push(row);
  }
  return months.map(({ title, rows }) => h("div.tight", title && h("h2.month", title), h("ul.list.card", rows)));
}
