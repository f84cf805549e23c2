// Long work, one piece at a time, with its progress and a way to cancel it. It goes on when the page changes.
import { button, fill, h } from "./dom.js";

let queue = Promise.resolve();
let running = 0;

addEventListener("beforeunload", (event) => running > 0 && event.preventDefault());

/**
 * The work may return something to say. A failure stays until it is dismissed.
 * @type {(title: import("./dom.js").Child, work: (work: import("./api.js").Work) => Promise<string | void>, stores?: boolean) => Promise<void>}
 */
export function job(title, work, stores = false) {
  const controller = new AbortController();
  const bar = h("progress", { max: 1, value: 0, "aria-label": "Progress" });
  const name = h("p.title", title);
  const item = h("div.card.split", h("div.tight", name, bar), button("button", "Cancel", "", () => {
    controller.abort();
    if (!started) item.remove();
  }));
  const say = (words) => fill(item, h("div.tight", name, words), button("button", "Dismiss", "", () => item.remove()));
  let started = false;
  document.getElementById("jobs").append(item);
  running++;
  return (queue = queue.then(async () => {
    try {
      controller.signal.throwIfAborted();
      started = true;
      bar.removeAttribute("value");
      const remark = await work({ signal: controller.signal, progress: (share) => (share < 1 ? (bar.value = share) : bar.removeAttribute("value")) });
      remark ? say(h("p", remark)) : item.remove();
    } catch (error) {
      if (!controller.signal.aborted) say(h("p.error", error.message));
      else if (stores) say(h("p", "Cancelled. If it was nearly done, it may still arrive."));
      else item.remove();
    }
    running--;
    dispatchEvent(new Event("changed"));
  }));
}
