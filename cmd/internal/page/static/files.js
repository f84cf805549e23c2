// Files and folders on their way into the page, and out of it.
import { call, post, read, relayed } from "./api.js";
import { archiveEntries, fileName } from "./archive.js";
import { h, notify } from "./dom.js";
import { job } from "./jobs.js";
import { tar } from "./tar.js";
import { count, title } from "./words.js";

/** @typedef {{id: string, name: string, type?: string, size: number}} Named */

/** @type {(entry: FileSystemEntry) => Promise<{path: string, blob: File}[]>} */
async function walk(entry) {
  if (entry.isFile) return [{ path: entry.fullPath.slice(1), blob: await new Promise((resolve, reject) => entry.file(resolve, reject)) }];
  const reader = entry.createReader();
  const found = [];
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const child of batch) found.push(await walk(child));
  }
  return found.flat();
}

/** @type {(entries: {path: string, blob: File}[]) => File} */
function bundle(entries) {
  if (entries.length === 0) throw new Error("There is no file in that folder.");
  return tar(`${entries[0].path.split("/")[0]}.tar`, entries);
}

/**
 * A place to drop or choose files. A folder becomes one file.
 * @type {(invitation: string, many: boolean, take: (file: File) => void, ...extra: import("./dom.js").Child[]) => HTMLElement}
 */
export function dropZone(invitation, many, take, ...extra) {
  const picker = (attributes, filesOf) => h("input", { type: "file", hidden: true, ...attributes, change: ({ target }) => {
    if (target.files.length) filesOf([...target.files]).forEach(take);
    target.value = "";
  } });
  const files = picker({ multiple: many }, (chosen) => chosen);
  const folder = picker({ webkitdirectory: true }, (chosen) => [bundle(chosen.map((blob) => ({ path: blob.webkitRelativePath, blob })))]);
  const zone = h("div.drop.stack", {
    dragover: () => zone.classList.add("over"),
    dragleave: () => zone.classList.remove("over"),
    drop: ({ dataTransfer }) => {
      zone.classList.remove("over");
      const items = [...dataTransfer.items].filter((item) => item.kind === "file");
      if (!many && items.length > 1) return notify("Drop one file, or one folder.", true);
      for (const item of items) {
        const entry = item.webkitGetAsEntry();
        if (entry?.isDirectory) walk(entry).then(bundle).then(take, (error) => notify(`That folder was left out. ${error.message}`, true));
        else take(item.getAsFile());
      }
    },
  },
  h("div.row", h("span.title.wide", invitation), h("button.primary", { type: "button", click: () => files.click() }, many ? "Choose files" : "Choose a file"),
    h("button", { type: "button", click: () => folder.click() }, "Choose a folder")), extra, files, folder);
  return zone;
}

/** @type {(href: string, name: string) => void} */
const follow = (href, name) => h("a", { href, download: name }).click();

/**
 * The type keeps a browser from ever showing it as a page of this site.
 * @type {(blob: Blob, name: string) => void}
 */
export function save(blob, name) {
  const url = URL.createObjectURL(blob.slice(0, blob.size, "application/octet-stream"));
  follow(url, name);
  setTimeout(() => URL.revokeObjectURL(url), 60000);
}

/** @type {(record: Named) => void} */
export const download = (record) => void job(["Downloading ", title(record)], async (work) => {
  if (relayed) save(await read(record.id, work), await fileName(call, record.id));
  else follow(await post(`records/${record.id}/download`, {}, work), ""); // which the browser streams to the disk
});

/** @type {(records: Named[]) => void} */
export function downloadAll(records) {
  if (records.length === 1) return download(records[0]);
  job(`Downloading ${count(records.length, "record")}`, async ({ signal, progress }) => {
    const entries = await archiveEntries(call, records.map((record) => record.id), (id) => read(id, { signal }), progress);
    save(tar("", entries), "records.tar");
  });
}
