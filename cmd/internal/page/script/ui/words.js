// Says dates, sizes and kinds in everyday words.

/** @import { About } from "../types.js" */

/** @type {Record<string, string>} */
export const KINDS = { lab: "Lab result", imaging: "Scan", report: "Report", summary: "Summary", other: "File" };

/** @type {(n: number) => string} */
const twoDigits = (n) => String(n).padStart(2, "0");

/**
 * A moment's date here, as 2011-01-03.
 * @type {(time: Date) => string}
 */
export const dateOf = (time) => `${time.getFullYear()}-${twoDigits(time.getMonth() + 1)}-${twoDigits(time.getDate())}`;

/**
 * The last second of a date here. The browser knows when the clocks change, and the handlers do not.
 * @type {(date: string) => Date}
 */
export function endOfDay(date) {
  const [year = 0, month = 1, day = 1] = date.split("-").map(Number);
  return new Date(new Date(year, month - 1, day + 1).getTime() - 1000);
}

/**
 * A date with no time is nobody's midnight, so it is the same in every time zone.
 * @type {(time: string) => Date}
 */
const parse = (time) => new Date(time.length === "2011-01-03".length ? `${time}T12:00` : time);

/** @type {(time: string) => string} */
export const day = (time) => parse(time).toLocaleDateString(undefined, { dateStyle: "medium" });

/** @type {(time: string) => string} */
export const month = (time) => parse(time).toLocaleDateString(undefined, { year: "numeric", month: "long" });

/** @type {(time: string) => string} */
export const moment = (time) => parse(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/**
 * A whole last day needs no time.
 * @type {(time: string) => string}
 */
export function deadline(time) {
  const end = new Date(time);
  return end.getTime() === endOfDay(dateOf(end)).getTime() ? `the end of ${day(time)}` : moment(time);
}

/** @type {(n: number, noun: string) => string} */
export const count = (n, noun) => `${n.toLocaleString()} ${noun}${n === 1 ? "" : "s"}`;

/** @type {(bytes: number) => string} */
export function size(bytes) {
  const unit = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  if (unit === 0) return count(bytes, "byte");
  return `${(bytes / 1000 ** unit).toFixed(1)} ${["", "kB", "MB", "GB", "TB"][unit]}`;
}

/** @type {(record: {id: string, about?: About}) => string} */
export function titleOf({ id, about }) {
  return about && /[^\s\p{C}]/u.test(about.title) ? about.title : `Record ${id.slice(0, 12)}`;
}
