// One record: who can read it, its history, and erasing it.
import { post } from "./api.js";
import { ask, button, h, heading, notify, section, theirs } from "./dom.js";
import { download } from "./files.js";
import { requestCard } from "./requests.js";
import { share } from "./share.js";
import { view, viewableAs } from "./view.js";
import { day, howLong, moment, nameOf, renewing, size, terms, title, who } from "./words.js";

/**
 * @typedef {{kind: string, provider: string, time: string, until?: string, purpose?: string, member?: string}} HistoryEvent
 * @typedef {{id: string, name: string, type: string, size: number, published: string, inline: boolean, problem?: string,
 *   origin?: {organisation: string, common_name: string}, erased?: {erased: string, transaction: string},
 *   access: import("./words.js").Access[], requests: import("./requests.js").Request[], history?: HistoryEvent[]}} OwnRecord
 */

/** @type {(record: OwnRecord, provider: string) => void} */
function revoke(record, provider) {
  ask("Stop sharing this record?",
    [h("p", who(provider), " will no longer be able to fetch ", title(record), "."), h("p.note", "This cannot take back a copy that they have already made.")],
    h("button.danger", "Stop sharing"), async () => {
      const { dead, due, released, never_released } = await post(`records/${record.id}/revoke`, { provider });
      const had = never_released ? " By the ledger’s history, nobody in their organisation ever got the key. A ledger that was restored from a backup may have lost some of that history." : released ? ` Their organisation last got the key on ${moment(released)}.` : "";
      notify("Sharing has stopped." + had + (dead ? (never_released ? "" : " A key that they saved no longer works, unless their organisation kept the old locks.") : ` If they saved the key, it stops working when the locks are next changed${due ? `, on ${moment(due)}` : ""}, unless their organisation keeps the old locks.`));
    });
}

/** @type {(record: OwnRecord) => void} */
function erase(record) {
  ask(["Erase ", title(record), " for good?"],
    [
      h("p", "This destroys the only way to unlock it, along with its name and its history. Nobody will be able to open it from the ledger again, not even you."),
      h("p", "The ledger keeps a note that a record of this size existed and was erased.", record.inline && " Its locked contents stay there too, unreadable."),
      h("p.note", "Copies that others have already downloaded are not erased. Neither are the hospitals' backups, until those expire."),
      h("label.choice", h("input", { type: "checkbox", required: true }), "I understand that this cannot be undone"),
    ],
    h("button.danger", "Erase for good"), async () => {
      const receipt = await post(`records/${record.id}/erase`);
      if (receipt.blob_kept) notify("The record is erased, but its locked file could not be deleted. Ask your hospital to remove it.", true);
    });
}

/** @type {(record: OwnRecord, access: import("./words.js").Access) => HTMLElement} */
function reader(record, access) {
  const live = access.state === "granted";
  const ended = access.state === "revoked" ? "You stopped sharing" : renewing(access) ? "Waiting to be renewed" : "Access has ended";
  return h("li.split", h("div.tight", h("p", who(access.provider)), h("div.row", live ? h("span.tag.good", `Can read it ${howLong(access)}`) : h("span.tag", ended)),
    (live || renewing(access)) && h("p.soft.small", terms(access))),
    (live || renewing(access)) && button("button.danger", "Stop sharing", `stop ${access.provider}`, () => revoke(record, access.provider)));
}

/** @type {(event: HistoryEvent) => import("./dom.js").Child} */
function sentence({ kind, provider, until, purpose, member }) {
  const them = who(provider);
  return {
    request: [them, " asked to read it", purpose && [": “", theirs(purpose), "”"]],
    withdraw: [them, " took back their request"],
    deny: ["You said no to ", them],
    grant: ["You let ", them, " read it", until && ` until ${day(until)}`],
    renew: ["Access was renewed for ", them],
    revoke: ["Sharing stopped with ", them],
    claim: [them, " asked for the key, to read it", member && [", through ", who(member)]],
    read: [them, " reported reading it"],
  }[kind] ?? [them, `: ${kind}`];
}

/** @type {(record: OwnRecord) => import("./dom.js").Child} */
function draw(record) {
  if (record.erased) {
    return [heading("This record was erased", "It can no longer be opened from the ledger."),
      section("Your receipt", h("p", `Erased on ${moment(record.erased.erased)}.`), h("p.small", "Record ", h("code", record.id)), h("p.small", "Ledger entry ", h("code", record.erased.transaction)))];
  }
  const added = record.origin ? [who(nameOf(record.origin)), " sent it to you (verified)"] : record.problem ? "It was added" : "You added it";
  const moments = [[added, record.published], ...record.history.map((event) => [sentence(event), event.time])].reverse();
  return [
    h("div.split", heading(title(record), `${size(record.size)} · added ${day(record.published)}`),
      h("div.row", viewableAs(record) && button("button.primary", "View", "view", () => view(record)),
        button("button", "Download", "get", () => download(record)), button("button", "Share…", "share", () => share([record])),
        button("button.danger", "Erase…", "erase", () => erase(record)))),
    record.problem && h("p.note", "This record's name or sender could not be verified. Treat it with care."),
    record.requests.map((request) => requestCard(record, request)),
    section("Who can read it", record.access.length ? h("ul.list", record.access.map((access) => reader(record, access))) : h("p.soft", "You have not shared it."),
      h("p.soft.small", "To ask for it, a hospital or insurer needs its number: ", h("code", record.id))),
    section("History", h("ol.timeline", moments.map(([words, time]) => h("li", h("p", words), h("p.soft.small", moment(time))))),
      h("p.soft.small", "Every request for the key shows here. Where you gave someone the key itself, a reading shows only if their software reports it.")),
  ];
}

/** @type {(id: string) => import("./app.js").Page<OwnRecord>} */
export const recordPage = (id) => ({ title: "Record", top: h("p", h("a", { href: "#/records" }, "← My records")), source: `records/${id}`, draw });
