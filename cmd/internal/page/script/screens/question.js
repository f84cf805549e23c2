// A hospital's question in words, which the patient answers by ticking records, or with a rule.
import { failureOf } from "../line/failure.js";
import { ask, button, changed, notify } from "../ui/controls.js";
import { checkbox, h, theirs } from "../ui/dom.js";
import { dayOfCare } from "../ui/finder.js";
import { count, endOfDay, moment, titleOf } from "../ui/words.js";
import { COPIES } from "./access.js";
import { isApart, isCurrent } from "./arrivals.js";
import { listOf } from "./chosen.js";
import { addRule, SENDERS_DECIDE } from "./rule.js";
import { share } from "./share.js";
import { summaryOf } from "./summary.js";
import { dateIn, scopeOf } from "./terms.js";
import { senderOf } from "./timeline.js";

/** @import { ClientRecord, Question } from "../types.js" */
/** @import { Visit } from "../visit.js" */

const RULE_DAYS = 30;

/** @type {(question: Question, record: ClientRecord) => boolean} */
const fits = ({ kinds = [], since = "" }, { about }) =>
  (kinds.length === 0 || kinds.includes(about?.kind ?? "")) && (about?.date ?? "") >= since;

/** @type {(visit: Visit, question: Question, shared: boolean) => Promise<unknown>} */
const answer = (visit, { provider, id }, shared) =>
  visit.call("POST /api/contacts/answer", { provider, question: id, shared });

/** @type {(visit: Visit, question: Question) => Promise<void>} */
const closeAsShared = (visit, question) =>
  answer(visit, question, true).then(changed, (thrown) =>
    notify(`Your records are shared, but their question is still open. ${failureOf(thrown).message}`, true),
  );

/** @type {(visit: Visit, question: Question) => HTMLElement} */
function answerByRule(visit, question) {
  const { id, provider, kinds, since } = question;
  const fitting = visit.living().filter((record) => !isApart(record) && !record.problem && fits(question, record));
  async function agree() {
    await addRule(visit, { provider, kinds, since, until: endOfDay(dateIn(RULE_DAYS)).toISOString() });
    await closeAsShared(visit, question);
  }
  return h(
    "div.tight",
    h("p.small", `That fits ${count(fitting.length, "record")} now.`),
    fitting.length > 0 && listOf(fitting),
    h("div.row", button("button.primary", `Allow these and new ones, for ${RULE_DAYS} days`, agree, `rule ${id}`)),
    h("p.soft.small", `${COPIES} ${SENDERS_DECIDE}`),
  );
}

/** @type {(visit: Visit, question: Question) => void} */
function choose(visit, question) {
  if (!visit.complete) throw new Error("Your records are still loading. Try again in a moment.");
  const all = visit
    .living()
    .filter(isCurrent)
    .sort((a, b) => dayOfCare(b).localeCompare(dayOfCare(a)));
  const [fitting, others] = [
    all.filter((record) => fits(question, record)),
    all.filter((record) => !fits(question, record)),
  ];
  /** @type {(record: ClientRecord) => HTMLElement} */
  function choice(record) {
    const label = h(
      "span.tight",
      theirs(titleOf(record)),
      h("span.soft.small", summaryOf(record, senderOf(visit, record))),
    );
    return checkbox(label, { name: "record", value: record.id });
  }
  const offered = h(
    "fieldset",
    h("legend", `Records that fit: ${fitting.length.toLocaleString()}`),
    fitting.map(choice),
  );
  function tickAll() {
    for (const box of offered.querySelectorAll("input")) box.checked = true;
  }
  const body = [
    h("blockquote", theirs(question.purpose)),
    fitting.length > 1 &&
      h("div.row", button("button", `Tick all ${fitting.length.toLocaleString()} that fit`, tickAll)),
    offered,
    others.length > 0 &&
      h("details", h("summary", count(others.length, "other record")), h("div.stack", others.map(choice))),
  ];
  ask("Which records?", body, h("button.primary", "Go on"), (values) => {
    const ticked = new Set(values.all("record"));
    if (ticked.size === 0) throw new Error("Tick what you want to share.");
    return share(
      visit,
      all.filter(({ id }) => ticked.has(id)),
      question.provider,
      () => closeAsShared(visit, question),
    );
  });
}

/** @type {(visit: Visit, question: Question) => HTMLElement} */
export function questionCard(visit, question) {
  const { id, provider, time, purpose } = question;
  async function decline() {
    await answer(visit, question, false);
    notify("You said no to this request. What you had shared with them before stays shared.");
  }
  return h(
    "article.card.stack",
    h(
      "div.tight",
      h("p", visit.names.who(provider), " asks for records"),
      h("div.row", h("span.tag.good", "Identity verified"), h("span.soft.small", moment(time))),
    ),
    h("blockquote", theirs(purpose)),
    h("p.small", `They need: ${scopeOf(question)}`),
    visit.complete && answerByRule(visit, question),
    h(
      "div.row",
      button("button", "Choose records…", () => choose(visit, question), `choose ${id}`),
      button("button", "Deny", decline, `deny ${id}`),
    ),
  );
}
