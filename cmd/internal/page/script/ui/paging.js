// Pages and folders of a list. Both are links, so that Back works.
import { here, hrefOf } from "./address.js";
import { h, separated, theirs } from "./dom.js";

/** @import { Child } from "../page.js" */

const PAGE = 25;

/**
 * Returns the items of the page that the address names, and the links that turn it.
 * @type {<T>(items: T[]) => [T[], Child]}
 */
export function paged(items) {
  const last = Math.max(0, Math.ceil(items.length / PAGE) - 1);
  const page = Math.min(here().page, last);
  /** @type {(label: string, to: number) => Child} */
  const link = (label, to) =>
    to < 0 || to > last ? h("span") : h("a.button", { href: hrefOf({ ...here(), page: to }) }, label);
  const links = h(
    "div.split.pager",
    link("Previous", page - 1),
    h("p.soft.small", `${page + 1} of ${last + 1}`),
    link("Next", page + 1),
  );
  return [items.slice(page * PAGE, (page + 1) * PAGE), last > 0 && links];
}

export function toFirstPage() {
  if (here().page > 0) history.replaceState(null, "", hrefOf({ ...here(), page: 0 }));
}

/**
 * Gathers the items of each folder directly below one. A group with no name is a single item.
 * @type {<T>(items: T[], folder: string, pathOf: (item: T) => string) => {name: string, items: [T, ...T[]]}[]}
 */
export function grouped(items, folder, pathOf) {
  /** @typedef {(typeof items)[number]} Item */
  /** @type {Map<string | Item, {name: string, items: [Item, ...Item[]]}>} */
  const groups = new Map();
  for (const item of items.filter((item) => pathOf(item).startsWith(folder))) {
    const name = /^[^/]+\/(?=.)/.exec(pathOf(item).slice(folder.length))?.[0] ?? "";
    const group = groups.get(name);
    if (group) group.items.push(item);
    else groups.set(name || item, { name, items: [item] });
  }
  return [...groups.values()];
}

/** @type {(label: Child, folder: string) => HTMLElement} */
export const folderLink = (label, folder) =>
  h("a.title", { href: hrefOf({ ...here(), folder, page: 0 }), "data-key": `folder ${folder}` }, label);

/** @type {(top: string, path: string) => Child} */
export function trail(top, path) {
  const parts = path.split("/").slice(0, -1);
  const links = parts.map((part, at) => folderLink(theirs(part), parts.slice(0, at + 1).join("/") + "/"));
  return path && h("p", separated([folderLink(top, ""), ...links], " / "));
}
