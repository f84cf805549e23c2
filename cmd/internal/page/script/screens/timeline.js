// The owner's records, by their date of care.
import { here, hrefOf } from "../ui/address.js";
import { button } from "../ui/controls.js";
import { empty, h, theirs } from "../ui/dom.js";
import { dayOfCare } from "../ui/finder.js";
import { folderLink, grouped, paged, trail } from "../ui/paging.js";
import { count, titleOf } from "../ui/words.js";
import { howLong } from "./access.js";
import { addingPlace } from "./adding.js";
import { isCurrent, newArrivals, predecessorOf, setApart } from "./arrivals.js";
import { restoredNotice } from "./endings.js";
import { shareByRule } from "./rule.js";
import { selectionBar, tick } from "./selection.js";
import { byMonth, summaryOf } from "./summary.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { ClientRecord } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit, record: ClientRecord) => string} */
export const senderOf = (visit, record) => visit.names.sender(record, "You");

/** @type {(visit: Visit, record: ClientRecord, folder: string) => HTMLElement} */
function recordRow(visit, record, folder) {
  const { id, access, requests } = record;
  const [title, name] = [titleOf(record), record.name.slice(folder.length)];
  const tags = [
    ...(visit.mailboxes.fresh.has(id) ? [h("span.tag.wait", "New")] : []),
    ...(predecessorOf(visit, record) ? [h("span.tag", "Corrected")] : []),
    ...access
      .filter(({ state }) => state === "granted")
      .map((one) => h("span.tag.good", theirs(visit.names.organisation(one.provider)), ` can read it ${howLong(one)}`)),
    ...(requests.length > 0 ? [h("span.tag.wait", `${count(requests.length, "request")} waiting`)] : []),
  ];
  return h(
    "li.entry",
    tick(visit, id, h("span.unseen", "Select ", theirs(title)), [record]),
    h(
      "div.tight",
      h("p", h("a.title", { href: hrefOf({ id }), "data-key": id }, theirs(title))),
      h(
        "p.soft.small",
        summaryOf(record, senderOf(visit, record)),
        name !== title && !record.origin && [" · ", theirs(name)],
      ),
      tags.length > 0 && h("div.row", tags),
    ),
  );
}

/** @type {(visit: Visit, name: string, path: string, records: ClientRecord[]) => HTMLElement} */
function folderRow(visit, name, path, records) {
  return h(
    "li.entry",
    tick(visit, path, h("span.unseen", "Select ", theirs(name)), records, path),
    h(
      "div.tight",
      h("p", folderLink(theirs(name), path)),
      h("p.soft.small", `Folder · ${count(records.length, "record")}`),
    ),
  );
}

/** @type {(visit: Visit) => Child} */
function draw(visit) {
  if (visit.version === 0) return undefined;
  const { finder } = visit;
  const all = visit.living();
  const loading = !visit.complete && h("p.soft.small", `Still loading: ${count(all.length, "record")} so far.`);
  finder.element.hidden = all.length === 0;
  if (all.length === 0 && visit.isRekeying) return false;
  if (all.length === 0)
    return [
      restoredNotice(visit, all),
      loading ||
        empty("No records yet", [
          "Add a file above, or ",
          h("a", { href: "#/hospitals" }, "let a hospital send you some"),
          ".",
        ]),
    ];

  const folder = finder.active ? "" : here().folder;
  const fitting = finder.find(all.filter(isCurrent), (record) => ({
    ...record,
    sender: senderOf(visit, record),
    texts: [
      record.name,
      visit.mailboxes.fresh.has(record.id) ? "new" : "",
      ...record.access.filter(({ state }) => state === "granted").map(({ provider }) => visit.names.text(provider)),
    ],
  }));
  const found = fitting.filter(({ name }) => name.startsWith(folder));
  const isWhole = !finder.active && folder === "";
  const top = [loading, restoredNotice(visit, all), isWhole && newArrivals(visit, all), trail("All records", folder)];
  if (isWhole && found.length === 0) return [top, setApart(all)];
  if (found.length === 0)
    return [
      top,
      empty("Nothing matches", "Try part of a title or a sender, or set the filters to All."),
      selectionBar(visit, all, found),
    ];

  const [groups, turning] = paged(grouped(found, folder, finder.active ? () => "" : ({ name }) => name));
  const rows = groups.map(({ name, items }) => ({
    date: finder.searching ? "" : dayOfCare(items[0]),
    row: name ? folderRow(visit, name, folder + name, items) : recordRow(visit, items[0], folder),
  }));
  const everything = tick(
    visit,
    "all",
    found.length === 1 ? "Select it" : `Select all ${found.length.toLocaleString()}`,
    found,
    finder.active ? "" : folder || ".",
  );
  return [top, everything, byMonth(rows), turning, isWhole && setApart(all), selectionBar(visit, all, found)];
}

/** @type {(visit: Visit) => Screen} */
export function timelineScreen(visit) {
  const shown = new AbortController();
  return {
    title: "Records",
    top: [
      h(
        "div.split",
        h("h1", "Records"),
        button("button", "Share by rule…", () => shareByRule(visit)),
      ),
      addingPlace(visit, shown.signal),
      visit.finder.element,
    ],
    draw: () => draw(visit),
    leave: () => shown.abort(),
  };
}
