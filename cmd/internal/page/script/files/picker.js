// A place to drop or choose files. A folder becomes one file.
import { failureOf } from "../line/failure.js";
import { button, notify } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { bundle, withPaths } from "./tar.js";

/** @import { Child } from "../page.js" */
/** @import { Found } from "./tar.js" */

/** @type {(entry: FileSystemEntry) => Promise<Found[]>} */
async function walk(entry) {
  if (entry.isFile) {
    /** @type {File} */
    const file = await new Promise((resolve, reject) =>
      /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject),
    );
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  /** @type {Found[][]} */
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return found.flat();
    for (const child of batch) found.push(await walk(child));
  }
}

/** @type {(item: DataTransferItem) => Promise<File | null>} */
async function dropped(item) {
  const entry = item.webkitGetAsEntry();
  return entry?.isDirectory ? bundle(await walk(entry)) : item.getAsFile();
}

/** @type {(many: boolean, take: (files: File[]) => void, ...extra: Child[]) => HTMLElement} */
export function picker(many, take, ...extra) {
  const files = h("input", { type: "file", hidden: true, multiple: many });
  const folder = h("input", { type: "file", hidden: true, webkitdirectory: true });
  for (const input of [files, folder]) {
    input.addEventListener("change", () => {
      const chosen = [...(input.files ?? [])];
      if (chosen.length > 0) take(input === folder ? [bundle(withPaths(chosen))] : chosen);
      input.value = "";
    });
  }
  const buttons = [
    button("button.primary", many ? "Add files" : "Choose a file", () => files.click()),
    button("button", many ? "Add a folder" : "Choose a folder", () => folder.click()),
  ];
  const zone = h("div.drop.stack", h("div.row", buttons, h("span.soft.wide", "or drop here")), extra, files, folder);
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", ({ dataTransfer }) => {
    zone.classList.remove("over");
    const items = [...(dataTransfer?.items ?? [])].filter((item) => item.kind === "file");
    if (items.length === 0) return;
    if (!many && items.length > 1) return notify("Drop one file, or one folder.", true);
    Promise.all(items.map(dropped)).then(
      (all) => take(all.filter((file) => file !== null)),
      (thrown) => notify(`Nothing was taken. ${failureOf(thrown).message}`, true),
    );
  });
  return zone;
}
