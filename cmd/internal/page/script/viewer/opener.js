// Fetches a record for its screen, and shows it there.
import { failureOf } from "../line/failure.js";
import { button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { size } from "../ui/words.js";
import { drawView, viewOf } from "./viewer.js";

/** @import { Child, Work } from "../page.js" */
/** @import { Info } from "../types.js" */
/** @import { Visit } from "../visit.js" */
/** @import { Slices } from "./viewer.js" */

/** A larger record waits for a tap, since a phone's data may cost money. */
const SMALL = 5e6;

export class Opener {
  element = h("section.card.stack", { "aria-label": "The record", hidden: true });
  #visit;
  #read;
  #begun = false;
  #controller = new AbortController();

  /**
   * @param {Visit} visit
   * @param {(id: string, work: Work) => Promise<Blob>} [read]
   */
  constructor(visit, read = (id, work) => visit.read(id, work)) {
    this.#visit = visit;
    this.#read = read;
  }

  /**
   * Does nothing the second time.
   * @param {Info} record
   * @param {{warning?: string, slices?: () => Slices | undefined}} options with a warning, it always waits for a tap
   */
  begin(record, { warning, slices }) {
    if (this.#begun) return;
    this.#begun = true;
    this.element.hidden = false;
    /** @type {(label: string, ...words: Child[]) => void} */
    const offer = (label, ...words) => fill(this.element, words, h("div.row", button("button.primary", label, open)));
    const open = async () => {
      this.#controller = new AbortController();
      const { signal } = this.#controller;
      try {
        const { content, view } = await this.#fetch(record, signal);
        const caveat =
          view.sections || view.image
            ? "This is what the sender wrote, in a shorter form and with nothing interpreted. The original has all of it. Ask your doctor what it means."
            : "";
        fill(
          this.element,
          drawView(this.#visit, content, view, slices?.()),
          record.about?.kind !== "other" && caveat && h("p.soft.small", caveat),
        );
      } catch (thrown) {
        if (signal.aborted) offer("Open it");
        else offer("Try again", h("p.error", { role: "alert" }, failureOf(thrown).message));
      }
    };
    if (this.#visit.opened?.id === record.id || (!warning && record.size <= SMALL)) open();
    else offer("Open it", h("p", warning ?? `Opening it fetches ${size(record.size)}.`));
  }

  /**
   * @param {Info} record
   * @param {AbortSignal} signal
   */
  async #fetch({ id, size }, signal) {
    if (this.#visit.opened?.id === id) return this.#visit.opened;
    const bar = h("progress", { max: 1, "aria-label": "Opening" });
    fill(
      this.element,
      bar,
      h(
        "div.row",
        button("button", "Cancel", () => this.#controller.abort()),
      ),
    );
    const work = { signal, long: size > SMALL, progress: (/** @type {number} */ share) => void (bar.value = share) };
    const content = await this.#read(id, work);
    const view = await viewOf(this.#visit, content, work);
    signal.throwIfAborted();
    this.#visit.opened = { id, content, view };
    return this.#visit.opened;
  }

  stop() {
    this.#controller.abort();
  }

  /**
   * For a record that may no longer be read.
   * @param {string} id
   */
  drop(id) {
    this.stop();
    this.#begun = false;
    this.element.hidden = true;
    fill(this.element);
    if (this.#visit.opened?.id === id) this.#visit.opened = undefined;
  }
}
