// One record: its content, who can read it, and its history.
import { download } from "../files/transfers.js";
import { nameOf } from "../names.js";
import { loader } from "../stage.js";
import { hrefOf } from "../ui/address.js";
import { button } from "../ui/controls.js";
import { fill, h, heading, section, theirs } from "../ui/dom.js";
import { count, deadline, moment, size, titleOf } from "../ui/words.js";
import { Opener } from "../viewer/opener.js";
import { slicesOf } from "../viewer/viewer.js";
import { canStop, howLong, isExpiry, isRenewed, terms, wasStopped, wayOf } from "./access.js";
import { predecessorOf, remarksOn } from "./arrivals.js";
import { erase, stopSharing } from "./endings.js";
import { requestCard } from "./requests.js";
import { share } from "./share.js";
import { summaryOf } from "./summary.js";
import { senderOf } from "./timeline.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Access, ClientEvent, ClientRecord, RecordDetail, Tombstone } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {Record<string, string>} */
const ENDINGS = {
  rule: "Its rule has ended",
  released: "They gave up their access",
  left: "They have left their organisation",
};

/** @type {(visit: Visit, record: RecordDetail, access: Access) => HTMLElement} */
function reader(visit, record, access) {
  const { provider } = access;
  const ended =
    ENDINGS[access.ending ?? ""] ??
    (wasStopped(access) ? "You stopped sharing" : isRenewed(access) ? "Waiting to be renewed" : "Access has ended");
  const throughTeams = record.readers.filter(({ name, team }) => name === provider && team);
  const members = record.readers.filter(({ team }) => team === provider);
  const tag = access.state === "granted" ? h("span.tag.good", `Can read it ${howLong(access)}`) : h("span.tag", ended);
  return h(
    "li.split",
    h(
      "div.tight",
      h("p", visit.names.who(provider)),
      h("div.row", tag),
      throughTeams.map((way) =>
        h("p.note", `They can ${canStop(access) ? "also" : "still"} read it ${wayOf(visit.names, way)}.`),
      ),
      members.length > 0 && h("p.soft.small", `The team has ${count(members.length, "member")} now.`),
      canStop(access) && h("p.soft.small", access.rule && "One of your rules covers it. ", terms(access)),
    ),
    canStop(access) &&
      button("button.danger", "Stop sharing…", () => stopSharing(visit, [record], provider), `stop ${provider}`),
  );
}

/** @type {(visit: Visit, event: ClientEvent, expiry: boolean) => Child} */
function sentence({ names }, { kind, provider, until, purpose, member, rule }, expiry) {
  const them = names.who(provider);
  /** @type {Record<string, Child>} */
  const sentences = {
    request: [them, " asked to read it", purpose && [": “", theirs(purpose), "”"]],
    withdraw: [them, " took back their request"],
    deny: ["You said no to ", them],
    grant: [rule ? "Your rule let " : "You let ", them, " read it", until && ` until ${deadline(until)}`],
    renew: ["Access was renewed for ", them],
    revoke: expiry
      ? ["Access had run out for ", them]
      : [rule ? "The rule had ended for " : "Sharing stopped with ", them],
    release: [them, " gave up their access"],
    claim: [them, " asked for the key, to read it", member && [", through ", names.who(member)]],
    read: [them, " reported reading it"],
  };
  return sentences[kind] ?? [them, `: ${kind}`];
}

/** @type {(visit: Visit, record: RecordDetail) => Child} */
function drawConsent(visit, record) {
  const { origin, problem, history, access } = record;
  const added = origin
    ? [visit.names.who(nameOf(origin)), " sent it to you (verified)"]
    : problem
      ? "It was added"
      : "You added it";
  const moments = [
    { words: added, time: record.published },
    ...history.map((event, at) => ({ words: sentence(visit, event, isExpiry(history, at)), time: event.time })),
  ];
  return [
    record.requests.map((request) => requestCard(visit, record, request)),
    section(
      "Who can read it",
      access.length > 0
        ? h(
            "ul.list",
            access.map((one) => reader(visit, record, one)),
          )
        : h("p.soft", "You have not shared it."),
    ),
    section(
      "History",
      h(
        "ol.timeline",
        moments.reverse().map(({ words, time }) => h("li", h("p", words), h("p.soft.small", moment(time)))),
      ),
      h(
        "p.soft.small",
        "Every request for the key shows here. Where you gave someone the key itself, a reading shows only if their software reports it.",
      ),
    ),
    section(
      "The file",
      h("p.small", theirs(record.name), ` · ${size(record.size)}`),
      h("p.soft.small", "Its number on the ledger: ", h("code", record.id)),
      h(
        "div.row",
        button("button.danger", "Erase…", () => erase(visit, [record])),
      ),
    ),
  ];
}

/** @type {(id: string, tombstone: Tombstone) => Child} */
function drawReceipt(id, { erased, transaction }) {
  return section(
    "Your receipt",
    erased && h("p", `Erased on ${moment(erased)}.`),
    h("p.small", "Record ", h("code", id)),
    h("p.small", "Ledger entry ", h("code", transaction)),
  );
}

/** @type {(visit: Visit, id: string) => Screen} */
export function recordScreen(visit, id) {
  const detail = loader(() => visit.call("GET /api/records/{id}", {}, { id }));
  const opener = new Opener(visit);
  const header = h("div.stack");
  const back = h("a", { href: hrefOf({ folder: visit.records.get(id)?.name.replace(/[^/]*$/, "") }) }, "← Records");
  let headed = "";

  /** @param {ClientRecord} record */
  function drawHeader(record) {
    const state = JSON.stringify([
      record.about,
      record.erased,
      record.problem,
      senderOf(visit, record),
      record.retracted,
      record.apart,
      record.replaced_by,
      predecessorOf(visit, record)?.id,
    ]);
    if (state === headed) return; // or its buttons would lose the focus
    headed = state;
    if (record.erased)
      return fill(header, heading("This record was erased", "It can no longer be opened from the ledger."));
    const latest = () => detail.data ?? record;
    const actions = record.retracted
      ? button("button.danger", "Erase…", () => erase(visit, [record]), "erase now")
      : [
          button("button.primary", "Share…", () => share(visit, [latest()])),
          button("button", "Save the original", () => download(visit, record)),
        ];
    const doubt =
      record.problem && h("p.note", "This record's name or sender could not be verified. Treat it with care.");
    fill(
      header,
      h(
        "div.split",
        heading(theirs(titleOf(record)), summaryOf(record, senderOf(visit, record))),
        h("div.row", actions),
      ),
      doubt,
      remarksOn(visit, record),
    );
  }

  function slices() {
    const [own, all] = [visit.records.get(id), visit.living()];
    const alike = all.filter((other) => own && senderOf(visit, other) === senderOf(visit, own));
    return own && slicesOf(own, alike, (other) => visit.read(other.id, {}));
  }

  return {
    title: "Record",
    top: [h("p", back), header, opener.element],
    load: detail.load,
    draw() {
      const record = visit.records.get(id) ?? detail.data;
      if (!record) return undefined;
      drawHeader(record);
      if (record.erased) {
        opener.drop(id);
        return drawReceipt(id, record.erased);
      }
      if (record.retracted) opener.drop(id);
      else opener.begin(record, { slices });
      return detail.data && drawConsent(visit, detail.data);
    },
    leave: () => opener.stop(),
  };
}
