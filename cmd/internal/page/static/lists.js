// Searching and paging, for lists of any length.
import { field, h, redraw } from "./dom.js";

const PAGE = 20;
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export class Pager {
  page = 0;
  words = [];

  /** @type {(label: string) => HTMLElement} */
  searchField(label) {
    return field(label, h("input", { type: "search", value: this.words.join(" "), autocomplete: "off", input: ({ target }) => {
      this.words = fold(target.value).split(/\s+/).filter(Boolean);
      this.turn(0);
    } }));
  }

  /** @type {<T>(items: T[], textOf: (item: T) => string) => T[]} */
  search(items, textOf) {
    if (this.words.length === 0) return items;
    return items.filter((item) => {
      const text = fold(textOf(item));
      return this.words.every((word) => text.includes(word));
    });
  }

  /** @type {(page: number) => void} */
  turn(page) {
    this.page = page;
    redraw();
  }

  /**
   * Returns this page's items, and the controls that turn it.
   * @type {<T>(items: T[]) => [T[], import("./dom.js").Child]}
   */
  cut(items) {
    const last = Math.max(0, Math.ceil(items.length / PAGE) - 1);
    const page = Math.min(this.page, last);
    const to = (label, target) => h("button", { type: "button", "data-key": label, disabled: target < 0 || target > last, click: () => {
      this.turn(target);
      document.querySelector("main .list")?.scrollIntoView({ block: "start" });
    } }, label);
    return [items.slice(page * PAGE, (page + 1) * PAGE), last > 0 && h("div.split.pager", to("Previous", page - 1), h("p.soft.small", `${page + 1} of ${last + 1}`), to("Next", page + 1))];
  }
}
