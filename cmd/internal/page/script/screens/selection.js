// Ticking records, and acting on those that are ticked.
import { downloadAll } from "../files/transfers.js";
import { makeLinkOrCard } from "../tickets/making.js";
import { button, notify, redraw } from "../ui/controls.js";
import { checkbox, h } from "../ui/dom.js";
import { count } from "../ui/words.js";
import { canStop } from "./access.js";
import { erase, stopSharing } from "./endings.js";
import { share } from "./share.js";

/** @import { Child } from "../page.js" */
/** @import { ClientRecord } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/**
 * A provider sees the records' paths from the folder on by which they were ticked.
 * @type {(visit: Visit, key: string, label: Child, records: ClientRecord[], folder?: string) => HTMLElement}
 */
export function tick({ selected }, key, label, records, folder = "") {
  const checked = records.every(({ id }) => selected.has(id));
  function change() {
    for (const { id } of records) {
      if (checked) selected.delete(id);
      else selected.set(id, folder);
    }
    redraw();
  }
  return checkbox(label, { "data-key": `select ${key}`, checked, change });
}

/** @type {(visit: Visit, all: ClientRecord[], found: ClientRecord[]) => Child} */
export function selectionBar(visit, all, found) {
  const chosen = all.filter(({ id }) => visit.selected.has(id));
  const unseen = chosen.length - found.filter(({ id }) => visit.selected.has(id)).length;
  function clear() {
    visit.selected.clear();
    redraw();
  }
  function download() {
    downloadAll(visit, chosen);
    clear();
  }
  async function stop() {
    // The list may not yet show what was shared a moment ago, and that would stay shared.
    for (let more = true; more;) more = await visit.update();
    const current = visit.living().filter(({ id }) => visit.selected.has(id));
    if (current.some(({ access }) => access.some(canStop))) stopSharing(visit, current, undefined, clear);
    else notify("None of these is shared now.");
  }
  return (
    chosen.length > 0 &&
    h(
      "div.card.tight.selection",
      h("p.title", `${count(chosen.length, "record")} selected`, unseen > 0 && `, ${unseen} of them not in this list`),
      h(
        "div.row",
        button("button.primary", "Share…", () => share(visit, chosen, undefined, clear)),
        button("button", "Link or card…", () => makeLinkOrCard(visit, chosen, clear)),
        button("button", "Download", download),
        chosen.some(({ access }) => access.some(canStop)) && button("button.danger", "Stop sharing…", stop),
        button("button.danger", "Erase…", () => erase(visit, chosen, clear)),
        button("button", "Clear", clear),
      ),
    )
  );
}
