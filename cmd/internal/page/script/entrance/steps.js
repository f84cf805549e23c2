// The entrance is a run of screens, each of which ends with an answer.
import { failureOf } from "../line/failure.js";
import { show } from "../stage.js";
import { button } from "../ui/controls.js";
import { h, heading } from "../ui/dom.js";

/** @import { Child } from "../page.js" */

export class Steps {
  #signal;

  /** @param {AbortSignal} signal once it is aborted, no further step is shown */
  constructor(signal) {
    this.#signal = signal;
  }

  /** @type {(undo: () => void) => void} */
  ifAbandoned(undo) {
    if (this.#signal.aborted) undo();
    this.#signal.addEventListener("abort", undo);
  }

  /**
   * @template T
   * @param {string} title
   * @param {Child} lead
   * @param {(answer: (value: T) => void) => Child} body
   * @returns {Promise<T>}
   */
  ask(title, lead, body) {
    this.#signal.throwIfAborted();
    return new Promise((answer) => show({ title, top: h("div.stack.narrow", heading(title, lead), body(answer)) }));
  }

  /** @type {(title: string, lead: Child) => Promise<void>} */
  tell(title, lead) {
    return this.ask(title, lead, (answer) =>
      h(
        "div.row",
        button("button.primary", "Go on", () => answer()),
      ),
    );
  }

  /**
   * Repeats an attempt until the network is there.
   * @template T
   * @param {string} doing
   * @param {() => Promise<T>} attempt
   * @returns {Promise<T>}
   */
  async wait(doing, attempt) {
    const status = h("span", { role: "status" }, doing);
    this.ask("One moment", status, () => h("progress", { "aria-label": "Working" }));
    for (;;) {
      try {
        return await attempt();
      } catch (thrown) {
        this.#signal.throwIfAborted();
        const failure = failureOf(thrown);
        if (!failure.passing) throw thrown;
        status.textContent = `${failure.message} This page keeps trying.`;
      }
      await new Promise((resolve) => setTimeout(resolve, 3000));
    }
  }
}
