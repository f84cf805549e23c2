// The owner's list of records, and adding to it.
import { download, upload } from "./api.js";
import { button, empty, fill, h, heading, theirs } from "./dom.js";
import { countRequests } from "./requests.js";
import { count, day, howLong, lifetime, nameOf, organisation, size, title } from "./words.js";

// It outlives the page, so that an upload can be left and come back to.
const uploads = h("div.stack", { "aria-live": "polite" });
let queue = Promise.resolve();

/** @type {(files: File[], pool: string) => void} */
function add(files, pool) {
  for (const file of files) {
    const state = h("p.soft.small", "Waiting…");
    const bar = h("progress", { max: 1, value: 0, "aria-label": `Adding ${file.name}` });
    const item = h("div.card.tight", h("p.title", theirs(file.name)), bar, state);
    uploads.append(item);
    queue = queue.then(async () => {
      try {
        fill(state, "Locking and storing…");
        await upload(file, pool, (share) => (bar.value = share));
        item.remove();
        dispatchEvent(new Event("changed"));
      } catch (error) {
        fill(item, h("div.split", h("p.error", theirs(file.name), error.code === "unknown-outcome" ? " may have been added. " : " was not added. ", error.message), button("button", "Dismiss", "", () => item.remove())));
      }
    });
  }
}

/** @type {(pools: HTMLSelectElement) => HTMLElement} */
function dropZone(pools) {
  const picker = h("input", { type: "file", multiple: true, hidden: true, "aria-label": "Files to add" });
  picker.addEventListener("change", () => {
    add([...picker.files], pools.value);
    picker.value = "";
  });
  const zone = h("div.drop.stack", {
    dragover: () => zone.classList.add("over"),
    dragleave: () => zone.classList.remove("over"),
    drop: (event) => {
      zone.classList.remove("over");
      add([...event.dataTransfer.files], pools.value);
    },
  },
  h("div.row", h("span.title", "Drop files here to add them, or"), h("button.primary", { type: "button", click: () => picker.click() }, "Choose files")),
  h("label.row.soft.small", "One approval to read them lasts", pools), picker);
  return zone;
}

/** @type {(record: import("./record.js").OwnRecord) => HTMLElement} */
function row(record) {
  const readers = record.access.filter((access) => access.state === "granted");
  const link = h("a.title", { href: `#/records/${record.id}`, "data-key": record.id }, title(record));
  return h("li.split",
    h("div.tight", h("p", link),
      h("p.soft.small", `${size(record.size)} · added ${day(record.published)}`, record.origin && [" by ", theirs(organisation(nameOf(record.origin)))]),
      h("div.row",
        readers.map((access) => h("span.tag.good", theirs(organisation(access.provider)), ` can read it ${howLong(access)}`)),
        readers.length === 0 && h("span.tag", "Nobody else has access"),
        record.requests.length > 0 && h("span.tag.wait", `${count(record.requests.length, "request")} waiting`))),
    button("button", ["Download", h("span.unseen", " ", title(record))], `get ${record.id}`, () => download(record.id)));
}

/** @type {() => import("./app.js").Page<{records: import("./record.js").OwnRecord[], pools: {name: string, schedule: {period: string}}[]}>} */
export function recordsPage() {
  const pools = h("select");
  return {
    title: "My records",
    top: [heading("My records", "Each one is locked on this computer before it is stored. You decide who may read it."), dropZone(pools), uploads],
    source: "records",
    draw(data) {
      countRequests(data.records);
      if (pools.length !== data.pools.length) {
        fill(pools, data.pools.map((pool) => h("option", { value: pool.name, selected: pool.name === "standard" }, `${lifetime(pool)} (${pool.name})`)));
      }
      const records = data.records.filter((record) => !record.erased).reverse();
      if (records.length === 0) return empty("No records yet", ["Add a file above, or ", h("a", { href: "#/receive" }, "let a lab send you one"), "."]);
      return h("div.card", h("ul.list", { "aria-label": "Records" }, records.map(row)));
    },
  };
}
