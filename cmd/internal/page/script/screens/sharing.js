// Who can see what, and who has looked, for all of a person's records.
import { exportAll } from "../files/transfers.js";
import { ticketSections } from "../tickets/list.js";
import { hrefOf } from "../ui/address.js";
import { ask, button, notify } from "../ui/controls.js";
import { checkbox, empty, folded, h, heading, section, separated, theirs } from "../ui/dom.js";
import { count, moment, titleOf } from "../ui/words.js";
import { SAVED_KEYS, stillReading } from "./access.js";
import { endRule, shareByRule, wordsOf } from "./rule.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Audience, Look, Rule } from "../types.js" */
/** @import { Visit } from "../visit.js" */

const FRESH_FOR = 30000;

/** @type {(visit: Visit, id: string) => HTMLElement} */
const linkTo = (visit, id) => h("a", { href: hrefOf({ id }) }, theirs(titleOf(visit.records.get(id) ?? { id })));

/** @type {(visit: Visit, ids: string[], how?: string) => Child} */
const readableList = (visit, ids, how = "") =>
  folded(`Can read ${count(ids.length, "record")}${how}`, ids, (id) => linkTo(visit, id));

/** @type {(visit: Visit, rule: Rule) => HTMLElement} */
function ruleRow(visit, rule) {
  const { id, until, covers, waiting } = rule;
  const isOver = Date.parse(until) < Date.now();
  const state = isOver
    ? "It has run out."
    : `It covers ${count(covers, "record")} now${waiting > 0 ? `, of which ${waiting} cannot be read until this page has finished granting them` : ""}.`;
  return h(
    "div.split",
    h("div.tight", h("p", `Rule: ${wordsOf(rule)}`), h("p.soft.small", state)),
    button("button.danger", "End the rule…", () => endRule(visit, rule), `end ${id}`),
  );
}

/** @type {(visit: Visit, look: Look) => Child} */
function lookRow(visit, { record, kind, member, time, purpose }) {
  const deed = kind === "claim" ? "key asked for" : "reported as read";
  return [
    linkTo(visit, record),
    h(
      "p.soft.small",
      `${moment(time)} · ${deed}`,
      member && [" by ", visit.names.who(member)],
      purpose && [": “", theirs(purpose), "”"],
    ),
  ];
}

/** @type {(visit: Visit, provider: string) => void} */
function stopEverything(visit, provider) {
  const body = [
    h("p", "This ends your rules for ", visit.names.who(provider), ", and all that you have shared under that name."),
    h(
      "p.note",
      "It cannot take back a copy that they have already made. If you are connected, they can still send you records.",
    ),
  ];
  ask("Stop everything?", body, h("button.danger", "Stop everything"), async () => {
    const { still } = await visit.call("POST /api/revoke-everywhere", { provider }, { long: true });
    notify(`${stillReading(visit.names, still) || "They can fetch none of your records now."} ${SAVED_KEYS}`);
  });
}

/** @type {(visit: Visit, audience: Audience) => HTMLElement} */
function audienceCard(visit, { provider, members, rules, readable, through_teams: throughTeams = [], looks }) {
  return h(
    "section.card.stack",
    h("h2", visit.names.who(provider)),
    members &&
      h(
        "p.soft.small",
        "In the team now: ",
        separated(
          members.map((name) => visit.names.who(name)),
          ", ",
        ),
      ),
    rules.map((rule) => ruleRow(visit, rule)),
    readable.length + throughTeams.length === 0 && h("p.soft", "They can fetch none of your records now."),
    readableList(visit, readable),
    readableList(visit, throughTeams, " through a team"),
    looks[0]
      ? folded(`Last looked on ${moment(looks[0].time)}`, looks, (look) => lookRow(visit, look))
      : h("p.soft.small", "No look is listed under this name."),
    rules.length + readable.length > 0 &&
      h(
        "div.row",
        button("button.danger", "Stop everything…", () => stopEverything(visit, provider), `stop ${provider}`),
      ),
  );
}

/** @type {(visit: Visit) => void} */
function closeAccount(visit) {
  const body = [
    h(
      "p",
      "This erases every record with its history, and ends all your sharing, links, cards, recoveries and connections with hospitals. Download everything first, if you want to keep it.",
    ),
    h(
      "p.note",
      "Copies that others have made are not erased. Neither are the hospitals' own files, nor their backups until those expire.",
    ),
    checkbox("I understand that this cannot be undone", { required: true }),
  ];
  ask(["Erase all records of ", theirs(visit.who.name), "?"], body, h("button.danger", "Erase everything"), () =>
    visit.jobs.add({
      title: "Erasing everything",
      cancelled: "Cancelled. Some of it may be erased already.",
      async run({ patiently }) {
        const { addresses_out: out } = await patiently((work) => visit.call("POST /api/close-account", {}, work));
        return `Everything is erased.${out > 0 ? " Your former hospitals still hold addresses of yours. If one is used all the same, only your key finds that record, so keep it." : ""}`;
      },
    }),
  );
}

/** @type {(visit: Visit) => Screen} */
export function sharingScreen(visit) {
  /** @type {Audience[] | undefined} */
  let audience;
  let loaded = { version: -1, time: 0 };
  const whole = section(
    "All your records",
    h("p", "One archive has every record, unlocked, with where it came from, who was allowed to read it and who did."),
    h(
      "div.row",
      button("button", "Download everything", () => exportAll(visit)),
      button("button.danger", "Erase everything…", () => closeAccount(visit)),
    ),
  );
  return {
    title: "Sharing",
    top: [
      heading(
        "Who can see what",
        "And who has looked. Where you gave someone the key itself, a look shows only if their software reports it.",
      ),
      h(
        "div.row",
        button("button.primary", "Share by rule…", () => shareByRule(visit)),
      ),
    ],
    // It asks most organisations about every record, so other people's traffic must not set it off.
    async load() {
      if (loaded.version === visit.version && Date.now() - loaded.time < FRESH_FOR) return false;
      const [before, now] = [JSON.stringify(audience), { version: visit.version, time: Date.now() }];
      [audience] = await Promise.all([visit.call("GET /api/audience", {}), visit.tickets.look()]);
      loaded = now;
      return JSON.stringify(audience) !== before;
    },
    draw() {
      if (!audience) return undefined;
      const others = audience.filter(({ provider }) => !visit.names.tickets.has(provider));
      const readable = new Map(audience.map(({ provider, readable }) => [provider, readable]));
      return [
        others.length === 0 &&
          empty("No hospital or insurer", "None can fetch any of your records, and none is listed as having looked."),
        others.map((one) => audienceCard(visit, one)),
        ticketSections(visit, (name) => readableList(visit, readable.get(name) ?? [])),
        whole,
      ];
    },
  };
}
