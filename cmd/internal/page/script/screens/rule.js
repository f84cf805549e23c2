// Rules: making one, with a sight of what it covers, and ending one.
import { failureOf } from "../line/failure.js";
import { ask, notify } from "../ui/controls.js";
import { fill, h, tamed } from "../ui/dom.js";
import { count, deadline } from "../ui/words.js";
import { COPIES, SAVED_KEYS, stillReading } from "./access.js";
import { listOf } from "./chosen.js";
import { filterField, lengthField, recipientField, scopeOf } from "./terms.js";

/** @import { Child } from "../page.js" */
/** @import { Rule, Terms } from "../types.js" */
/** @import { Visit } from "../visit.js" */
/** @import { Filter } from "./terms.js" */

export const SENDERS_DECIDE =
  "Hospitals that you are connected with learn which kinds you chose, and decide which of their new records fit.";

/** Shows which records some terms cover. Nothing can be agreed to before it has. */
export class Preview {
  element = h("div.tight", { "aria-live": "polite" });
  #visit;
  #terms;
  #asked = "";
  #shown = "";

  /**
   * @param {Visit} visit
   * @param {() => (Filter & {provider: string}) | undefined} terms
   */
  constructor(visit, terms) {
    this.#visit = visit;
    this.#terms = terms;
  }

  async update() {
    const terms = this.#terms();
    const asked = JSON.stringify(terms) ?? "";
    if (asked === this.#asked) return;
    [this.#asked, this.#shown] = [asked, ""];
    fill(this.element, terms && h("p.soft", "Looking for what it covers…"));
    if (!terms) return;
    try {
      const ids = await this.#visit.call("POST /api/rules/preview", { ...terms, until: "9999-01-01T00:00:00Z" });
      while (await this.#visit.update());
      if (asked !== this.#asked) return;
      const records = ids.flatMap((id) => this.#visit.records.get(id) ?? []);
      const lead = h("p.title", `It covers ${count(ids.length, "record")} now, and new ones that fit.`);
      fill(this.element, lead, records.length > 0 && listOf(records));
      this.#shown = asked;
    } catch (thrown) {
      if (asked !== this.#asked) return;
      this.#asked = "";
      fill(this.element, h("p.note", `What it covers cannot be shown. ${failureOf(thrown).message}`));
    }
  }

  requireShown() {
    if (this.#shown === JSON.stringify(this.#terms())) return;
    this.update();
    throw new Error("Wait until you can see what it covers, and then try again.");
  }
}

/** @type {(visit: Visit, terms: Terms) => Promise<void>} */
export async function addRule(visit, terms) {
  const { provider, covers, waiting, until } = await visit.call("POST /api/rules", terms, { long: true });
  const rest = waiting > 0 ? ` ${count(waiting, "more record")} will follow while this page is open.` : "";
  notify(
    `${tamed(visit.names.text(provider))} can read ${count(covers - waiting, "record")}, and new ones that fit, until ${deadline(until)}.${rest}`,
  );
}

/** @type {(visit: Visit) => Promise<void>} */
export async function shareByRule(visit) {
  await visit.updateNames();
  const recipient = recipientField(visit, undefined);
  const wanted = filterField();
  const length = lengthField(
    90,
    (until) => `They can get the keys until ${deadline(until)}, even while this page is closed.`,
  );
  const terms = () => ({ provider: recipient.name(), ...wanted.filter() });
  const preview = new Preview(visit, () => (recipient.name() ? terms() : undefined));
  const body = h(
    "div.stack",
    { change: () => preview.update() },
    recipient.element,
    wanted.element,
    length.element,
    preview.element,
    h("p.note", `They see each title and date at once. ${COPIES} ${SENDERS_DECIDE}`),
  );
  ask("Share by rule", body, h("button.primary", "Share"), () => {
    preview.requireShown();
    return addRule(visit, { ...terms(), until: length.until() });
  });
}

/** @type {(rule: Rule) => string} */
export const wordsOf = (rule) => `${scopeOf(rule)} · until ${deadline(rule.until)}`;

/** @type {(visit: Visit, rule: Rule) => void} */
export function endRule(visit, rule) {
  /** @type {Child} */
  const body = [
    h("p", visit.names.who(rule.provider), `: ${wordsOf(rule)}`),
    h("p.note", "This cannot take back a copy that they have already made."),
  ];
  ask("End this rule?", body, h("button.danger", "End it"), async () => {
    const { still } = await visit.call("POST /api/rules/end", { id: rule.id }, { long: true });
    notify(`The rule has ended. ${stillReading(visit.names, still ?? undefined)} ${SAVED_KEYS}`);
  });
}
