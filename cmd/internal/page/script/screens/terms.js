// The fields that every way of sharing has: with whom, which kinds, and until when.
import { checkbox, field, fill, h, tamed } from "../ui/dom.js";
import { dateOf, day, endOfDay, KINDS } from "../ui/words.js";

/** @import { Child } from "../page.js" */
/** @import { Visit } from "../visit.js" */

/** @typedef {{kinds?: string[], since?: string}} Filter */

/** @type {[string, number][]} in days */
const LENGTHS = [
  ["For a week", 7],
  ["For 30 days", 30],
  ["For 90 days", 90],
  ["For a year", 365],
  ["For ten years", 3653],
];

/** @type {(days: number) => string} */
export function dateIn(days) {
  const end = new Date();
  end.setDate(end.getDate() + days);
  return dateOf(end);
}

/**
 * @param {number} days what is chosen at first
 * @param {(until: string) => Child} describe
 * @returns {{element: HTMLElement, until: () => string}}
 */
export function lengthField(days, describe) {
  const date = h("input", { type: "date", name: "until", min: dateOf(new Date()), max: "9999-12-30", required: true });
  const lengths = h(
    "select",
    LENGTHS.map(([label, value]) => h("option", { value, selected: value === days }, label)),
    h("option", { value: "" }, "Until the day below"),
  );
  const meaning = h("p.soft.small");
  const until = () => endOfDay(date.value).toISOString();
  const explain = () => fill(meaning, date.value && describe(until()));
  function chooseLength() {
    if (lengths.value) date.value = dateIn(Number(lengths.value));
    explain();
  }
  lengths.addEventListener("change", chooseLength);
  date.addEventListener("input", () => {
    lengths.value = "";
    explain();
  });
  chooseLength();
  return { element: h("div.tight", field("For how long?", lengths), field("Last day", date), meaning), until };
}

/**
 * With no provider, it asks for one.
 * @param {Visit} visit
 * @param {string | undefined} provider
 * @param {(name: string) => Child} [remark]
 * @returns {{element: HTMLElement, name: () => string}}
 */
export function recipientField({ names }, provider, remark) {
  const all = [...names.grantees.keys()].sort((a, b) => names.text(a).localeCompare(names.text(b)));
  if (all.length === 0) throw new Error("No hospital or insurer has signed up to receive records yet.");
  const choice = h(
    "select",
    { required: true, change: describe },
    h("option", { value: "" }, "Choose…"),
    all.map((name) => h("option", { value: name }, tamed(names.text(name)))),
  );
  const name = () => provider ?? choice.value;
  const aboutThem = h("div.tight", { "aria-live": "polite" });
  function describe() {
    const team =
      names.grantees.get(name())?.team && "This is a team. Everyone in it, now or later, can read what you share. ";
    fill(aboutThem, name() && [h("p.soft.small", team, `On the ledger they are ${tamed(name())}.`), remark?.(name())]);
  }
  describe();
  const who = provider ? h("p", "With ", names.who(provider)) : field("Share with", choice);
  return { element: h("div.tight", who, aboutThem), name };
}

/** @type {() => {element: HTMLElement, filter: () => Filter}} */
export function filterField() {
  const choices = h(
    "div.row",
    Object.entries(KINDS).map(([value, label]) => checkbox(label, { value })),
  );
  const first = h("input", { type: "date", max: "9999-12-30" });
  return {
    element: h(
      "div.stack",
      h("fieldset", h("legend", "Which kinds (none means any)"), choices),
      field("From which date of care on (optional)", first),
    ),
    filter: () => ({
      kinds: [...choices.querySelectorAll("input")].filter(({ checked }) => checked).map(({ value }) => value),
      since: first.value,
    }),
  };
}

/** @type {(filter: Filter) => string} */
export function scopeOf({ kinds = [], since }) {
  const what = kinds.map((kind) => KINDS[kind]).join(", ") || "Every kind of record";
  return since ? `${what} · from ${day(since)} on` : what;
}
