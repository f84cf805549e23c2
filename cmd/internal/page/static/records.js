// The owner's list of records, and adding to it.
import { get, post, upload } from "./api.js";
import { ask, button, empty, field, fill, h, heading, redraw, theirs } from "./dom.js";
import { download, downloadAll, dropZone } from "./files.js";
import { job } from "./jobs.js";
import { Pager } from "./lists.js";
import { share } from "./share.js";
import { living, store, update } from "./store.js";
import { count, day, howLong, lifetime, nameOf, organisation, size, title, who } from "./words.js";

/** @typedef {import("./record.js").OwnRecord} OwnRecord */

const { compare } = new Intl.Collator(undefined, { numeric: true });
const age = (a, b) => Date.parse(a.published) - Date.parse(b.published) || compare(a.name, b.name);
const ORDERS = { "Newest first": (a, b) => age(b, a), "Oldest first": age, "By name": (a, b) => compare(a.name, b.name), "Largest first": (a, b) => b.size - a.size };

// These outlive the page, so that one comes back from a record to the same place.
const pager = new Pager();
const selected = new Map(); // of each ID to the folder by which it was chosen
let order = "Newest first";
let folder = "";

/** @type {(file: File, pool: string) => void} */
const add = (file, pool) => void job(["Adding ", theirs(file.name)], async (work) => {
  while (await update()) work.signal.throwIfAborted(); // a repeat may be among the oldest
  const before = new Set(living().filter((record) => record.name === file.name && record.size === file.size).map((record) => record.id));
  const id = await upload("records", file, { pool, compare: before.size > 0 }, work);
  if (before.has(id)) return "You have this file already, so it was not added again.";
}, true);

/** @type {(key: string, label: import("./dom.js").Child, records: OwnRecord[]) => HTMLElement} */
function tick(key, label, records, via = "") {
  return h("label.choice", h("input", { type: "checkbox", "data-key": `select ${key}`, checked: records.every((record) => selected.has(record.id)), change: ({ target }) => {
    for (const record of records) target.checked ? selected.set(record.id, via) : selected.delete(record.id);
    redraw();
  } }), label);
}

/** @type {(record: OwnRecord, from: string) => HTMLElement} */
function recordRow(record, from) {
  const readers = record.access.filter((access) => access.state === "granted");
  const name = () => title({ ...record, name: record.name.slice(from.length) });
  return h("li.entry", tick(record.id, h("span.unseen", "Select ", name()), [record]),
    h("div.tight", h("p", h("a.title", { href: `#/records/${record.id}`, "data-key": record.id }, name())),
      h("p.soft.small", `${size(record.size)} · added ${day(record.published)}`, record.origin && [" by ", theirs(organisation(nameOf(record.origin)))], record.problem && " · sender not verified"),
      (readers.length > 0 || record.requests.length > 0) && h("div.row",
        readers.map((access) => h("span.tag.good", theirs(organisation(access.provider)), ` can read it ${howLong(access)}`)),
        record.requests.length > 0 && h("span.tag.wait", `${count(record.requests.length, "request")} waiting`))),
    button("button.wide", ["Download", h("span.unseen", " ", name())], `get ${record.id}`, () => download(record)));
}

/** @type {(label: import("./dom.js").Child, path: string) => HTMLElement} */
const folderLink = (label, path) => h("button.link", { type: "button", "data-key": `folder ${path}`, click: () => {
  folder = path;
  pager.turn(0);
} }, label);

/** @type {(name: string, records: OwnRecord[]) => HTMLElement} */
const folderRow = (name, records) => h("li.entry", tick(folder + name, h("span.unseen", "Select ", theirs(name)), records, folder + name),
  h("div.tight", h("p", folderLink(theirs(name), folder + name)), h("p.soft.small", `Folder · ${count(records.length, "record")}`)));

/** @type {(records: OwnRecord[]) => (() => HTMLElement)[]} */
function inFolders(records) {
  const groups = Map.groupBy(records, (record) => /^[^/]+\/(?=.)/.exec(record.name.slice(folder.length))?.[0] ?? record);
  return [...groups].map(([key, members]) => (typeof key === "string" ? () => folderRow(key, members) : () => recordRow(key, folder)));
}

/** @type {(all: OwnRecord[]) => import("./dom.js").Child} */
function selection(all) {
  const chosen = all.filter((record) => selected.has(record.id));
  const clear = () => {
    selected.clear();
    redraw();
  };
  return chosen.length > 0 && h("div.card.row.selection", h("span.title", `${count(chosen.length, "record")} selected`),
    button("button.primary", "Share…", "share", () => share(chosen.map((record) => ({ ...record, folder: selected.get(record.id) })))), button("button", "Download them", "get", () => downloadAll(chosen)), button("button", "Clear", "clear", clear));
}

/** @type {(all: OwnRecord[]) => void} */
function confirmEnding(all) {
  const steps = all.flatMap((record) => [
    ...record.access.filter((access) => access.restored).map((access) => h("li", "Stop sharing ", title(record), " with ", who(access.provider))),
    ...(record.restored ? [h("li", "Erase ", title(record), " for good")] : []),
  ]);
  ask("End these again?", [h("ul", steps), h("p.note", "This cannot take back a copy that someone has made meanwhile.")], h("button.danger", "End them"), () => post("end-again"));
}

/** @type {(all: OwnRecord[]) => import("./dom.js").Child} */
function restored(all) {
  const records = all.filter((record) => record.restored).length;
  const grants = all.flatMap((record) => record.access).filter((access) => access.restored).length;
  const what = [records > 0 && `${count(records, "record")} that you erased`, grants > 0 && `${count(grants, "approval")} that you stopped`].filter(Boolean).join(", and ");
  return what && h("div.card.stack", h("p.note", `The ledger has brought back ${what}. That happens when it is restored from a backup.`),
    h("div.row", button("button.danger", "End again…", "end again", () => confirmEnding(all))));
}

/** @type {() => import("./dom.js").Child} */
function draw() {
  const all = living();
  const loading = !store.complete && h("p.soft.small", `Still loading: ${count(all.length, "record")} so far.`);
  if (all.length === 0) return loading || empty("No records yet", ["Add a file above, or ", h("a", { href: "#/receive" }, "let a lab send you one"), "."]);
  if (!all.some((record) => record.name.startsWith(folder))) folder = "";
  const searching = pager.words.length > 0;
  const found = (searching ? pager.search(all, (r) => [r.name, r.id, r.origin?.organisation, ...r.access.map((a) => a.provider)].join(" ")) : all.filter((r) => r.name.startsWith(folder))).sort(ORDERS[order]);
  if (found.length === 0) return [loading, empty("Nothing matches", "Try part of a name, or an organisation."), selection(all)];
  const [rows, controls] = pager.cut(searching ? found.map((record) => () => recordRow(record, "")) : inFolders(found));
  const parts = searching ? [] : folder.split("/").slice(0, -1);
  const trail = parts.length > 0 && h("p", folderLink("All records", ""), parts.map((part, i) => [" / ", folderLink(theirs(part), parts.slice(0, i + 1).join("/") + "/")]));
  return [loading, restored(all), h("div.card.stack", trail, tick("all", found.length === 1 ? "Select it" : `Select all ${found.length.toLocaleString()}`, found, searching ? "" : folder || "."), h("ul.list", { "aria-label": "Records" }, rows.map((row) => row())), controls), selection(all)];
}

/** @type {(session: import("./start.js").Session) => import("./app.js").Page<never>} */
export function recordsPage(session) {
  const pools = h("select");
  if (!session.pool) {
    get("pools").then((all) => fill(pools, all.map((pool) => h("option", { value: pool.name, selected: pool.name === "standard" }, `${lifetime(pool)} (${pool.name})`))), () => {});
  }
  const sorting = h("select", { change: () => {
    order = sorting.value;
    pager.turn(0);
  } }, Object.keys(ORDERS).map((name) => h("option", { selected: name === order }, name)));
  return {
    title: "My records",
    top: [heading("My records", "You decide who may read each one."),
      dropZone("Drop files or a folder here, or", true, (file) => add(file, session.pool ?? pools.value), !session.pool && h("label.row.soft.small", "An approval with no date lasts", pools)),
      h("div.finder", pager.searchField("Search"), field("Order", sorting))],
    draw,
  };
}
