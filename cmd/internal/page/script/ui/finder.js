// The search and filters above a list of records, the same for patients and providers.
import { toFirstPage } from "./paging.js";
import { redraw } from "./controls.js";
import { field, fill, h, tamed } from "./dom.js";
import { search } from "./search.js";
import { dateOf, KINDS } from "./words.js";

/** @import { About } from "../types.js" */

/** @typedef {{id: string, about?: About, published?: string, sender: string, texts: (string | undefined)[]}} Described */

/**
 * An undated record counts by the day that it was stored.
 * @type {(record: {about?: About, published?: string}) => string}
 */
export const dayOfCare = ({ about, published }) => about?.date ?? (published ? dateOf(new Date(published)) : "");

export class Finder {
  #query = h("input", { type: "search", autocomplete: "off" });
  #kind = h("select");
  #year = h("select");
  #sender = h("select");

  element = h(
    "div.finder",
    { role: "search", input: () => this.#changed() },
    field("Search", this.#query),
    field("Kind", this.#kind),
    field("Year", this.#year),
    field("From", this.#sender),
  );

  #changed() {
    toFirstPage();
    redraw();
  }

  get active() {
    return [this.#query, this.#kind, this.#year, this.#sender].some((control) => control.value.trim() !== "");
  }

  get searching() {
    return this.#query.value.trim() !== "";
  }

  /**
   * Returns the items that fit, the latest first. It also offers the kinds, years and senders that there are.
   * @type {<T>(items: T[], describe: (item: T) => Described) => T[]}
   */
  find(items, describe) {
    const all = items.map((item) => {
      const described = describe(item);
      const day = dayOfCare(described);
      return { item, ...described, day, kind: KINDS[described.about?.kind ?? ""] ?? "", year: day.slice(0, 4) };
    });
    offer(
      this.#kind,
      all.map((one) => one.kind),
    );
    offer(
      this.#year,
      all.map((one) => one.year),
      true,
    );
    offer(
      this.#sender,
      all.map((one) => one.sender),
    );
    const fitting = all.filter(
      (one) => fits(this.#kind, one.kind) && fits(this.#year, one.year) && fits(this.#sender, one.sender),
    );
    fitting.sort(
      (a, b) =>
        descending(a.day, b.day) ||
        descending(a.published, b.published) ||
        collator.compare(a.about?.title ?? "", b.about?.title ?? ""),
    );
    const found = search(fitting, this.#query.value, ({ id, about, kind, day, sender, texts }) => ({
      id,
      texts: [about?.title, kind, day, sender, ...texts],
    }));
    return found.map((one) => one.item);
  }
}

const collator = new Intl.Collator(undefined, { numeric: true });

/** @type {(a?: string, b?: string) => number} */
const descending = (a = "", b = "") => Number(a < b) - Number(a > b);

/** @type {(filter: HTMLSelectElement, value: string) => boolean} */
const fits = (filter, value) => filter.value === "" || filter.value === value;

/** @type {(filter: HTMLSelectElement, values: string[], reversed?: boolean) => void} */
function offer(filter, values, reversed = false) {
  const chosen = filter.value;
  const distinct = [...new Set([...values, chosen])].filter(Boolean).sort(collator.compare);
  const wanted = ["", ...(reversed ? distinct.reverse() : distinct)];
  if (JSON.stringify(wanted) === JSON.stringify([...filter.options].map((option) => option.value))) return;
  fill(
    filter,
    wanted.map((value) => h("option", { value, selected: value === chosen }, tamed(value) || "All")),
  );
}
