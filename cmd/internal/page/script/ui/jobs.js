// Long work, one piece at a time, with its progress and a way to cancel it. It goes on when the screen changes.
import { failureOf } from "../line/failure.js";
import { button, changed } from "./controls.js";
import { byId, fill, h } from "./dom.js";

/** @import { Child, Work } from "../page.js" */

/**
 * @typedef {object} Tools
 * @property {(words: Child) => void} say what is being done
 * @property {<T>(attempt: (work: Work, again: boolean) => Promise<T>) => Promise<T>} patiently repeats an attempt until the network is back
 * @property {AbortSignal} signal
 */

/**
 * @typedef {object} Job
 * @property {Child} title
 * @property {(tools: Tools) => Promise<Child>} run resolves to its words of success. After a failure it may be run again
 * @property {string} [cancelled] what to say if it is cancelled under way
 * @property {() => Child} [otherwise] what else is offered after a failure
 */

const RETRY_AFTER = 4000;

export class Jobs {
  #queue = Promise.resolve();
  /** @type {Set<AbortController>} */
  #unfinished = new Set();
  #waiting = false;

  get unfinished() {
    return this.#unfinished.size;
  }

  /** A job that only waits for the network must not keep the page from locking. */
  get working() {
    return this.unfinished > 0 && !this.#waiting;
  }

  /** @type {(job: Job, card?: HTMLElement) => void} */
  add(job, card = byId("jobs").appendChild(h("div.card.split"))) {
    const controller = new AbortController();
    const status = h("p.soft.small", "Waiting for its turn");
    const bar = h("progress", { max: 1, value: 0, "aria-label": "Progress" });
    /** @type {(words: Child, ...buttons: Child[]) => void} */
    const show = (words, ...buttons) =>
      fill(card, h("div.tight", h("p.title", job.title), words), h("div.row", buttons));
    const dismiss = button("button", "Dismiss", () => card.remove());
    let started = false;
    function cancel() {
      controller.abort();
      if (started && job.cancelled) show(h("p", job.cancelled), dismiss);
      else card.remove();
    }
    show([status, bar], button("button", "Cancel", cancel));
    this.#unfinished.add(controller);
    this.#queue = this.#queue.then(async () => {
      try {
        controller.signal.throwIfAborted();
        started = true;
        const success = await job.run(this.#toolsFor(controller.signal, status, bar));
        show(h("p", success), dismiss);
        setTimeout(() => card.remove(), 8000);
      } catch (thrown) {
        const again = button("button.primary", "Try again", () => this.add(job, card));
        if (!controller.signal.aborted)
          show(h("p.error", failureOf(thrown).message), again, job.otherwise?.(), dismiss);
      }
      this.#unfinished.delete(controller);
      changed();
    });
  }

  /** @type {(signal: AbortSignal, status: HTMLElement, bar: HTMLProgressElement) => Tools} */
  #toolsFor(signal, status, bar) {
    const doing = h("span");
    /** @type {NonNullable<Work["progress"]>} */
    const progress = (share, stage) => {
      this.#waiting = false;
      if (share < 1) bar.value = share;
      else bar.removeAttribute("value");
      fill(status, doing, stage && ` (${stage})`);
    };
    progress(1);
    return {
      signal,
      say(words) {
        fill(doing, words);
        progress(1);
      },
      patiently: async (attempt) => {
        for (let again = false; ; again = true) {
          try {
            return await attempt({ signal, progress, long: true }, again);
          } catch (thrown) {
            const failure = failureOf(thrown);
            if (signal.aborted || !failure.passing || (failure.code === "unknown-outcome" && navigator.onLine))
              throw thrown;
          }
          this.#waiting = true;
          fill(status, "No connection just now. This is tried again by itself while the page is open and unlocked.");
          await pause(signal);
        }
      },
    };
  }

  close() {
    for (const controller of this.#unfinished) controller.abort();
    fill(byId("jobs"));
  }
}

/** @type {(signal: AbortSignal) => Promise<void>} */
function pause(signal) {
  return new Promise((resolve) => {
    const over = AbortSignal.timeout(RETRY_AFTER);
    over.onabort = () => resolve();
    signal.addEventListener("abort", () => resolve(), { signal: over });
    addEventListener("online", () => resolve(), { signal: over });
  });
}

/**
 * Takes items off a list as each is done, so that one failure loses none of the others, and a second run does only the rest.
 * @template T
 * @param {T[]} left
 * @param {Tools} tools
 * @param {(item: T) => string} nameOf
 * @param {(item: T, work: Work, again: boolean) => Promise<void>} step
 * @returns {Promise<void>}
 */
export async function workThrough(left, tools, nameOf, step) {
  const all = left.splice(0);
  let first = "";
  for (const [at, item] of all.entries()) {
    tools.say(all.length > 1 && `${at + 1} of ${all.length}`);
    try {
      await tools.patiently((work, again) => step(item, work, again));
    } catch (thrown) {
      tools.signal.throwIfAborted();
      left.push(item);
      first ||= (all.length > 1 ? `“${nameOf(item)}”: ` : "") + failureOf(thrown).message;
    }
  }
  if (first) throw new Error(all.length > 1 ? `${left.length} of ${all.length} failed. ${first}` : first);
}
