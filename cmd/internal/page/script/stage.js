// Shows one screen, and keeps it up to date.
import { failureOf } from "./line/failure.js";
import { closeDialogsAndNotices } from "./ui/controls.js";
import { byId, empty, fill, h } from "./ui/dom.js";

/** @import { Child, Screen } from "./page.js" */
/** @import { Visit } from "./visit.js" */

const SLOW_AFTER = 8000;

/** @type {Shown | undefined} */
let current;

/** @type {(screen: Screen, visit?: Visit) => void} */
export function show(screen, visit) {
  const first = !current;
  current?.leave();
  current = new Shown(screen, visit);
  if (!first) byId("page").focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("changed", () => current?.refresh(true));
addEventListener("online", () => current?.refresh(true));
addEventListener("redraw", () => current?.draw());
document.addEventListener("visibilitychange", () => document.hidden || current?.refresh(true));

/**
 * Makes a screen's load, which keeps what it fetched for its draw.
 * @template Data
 * @param {() => Promise<Data>} fetchData
 * @returns {{data: Data | undefined, load: () => Promise<boolean>}}
 */
export function loader(fetchData) {
  const source = {
    data: /** @type {Data | undefined} */ (undefined),
    async load() {
      const before = JSON.stringify(source.data);
      source.data = await fetchData();
      return JSON.stringify(source.data) !== before;
    },
  };
  return source;
}

/** @type {(message: string) => void} */
function warn(message) {
  const outage = byId("outage");
  outage.hidden = message === "";
  if (outage.textContent !== message) fill(outage, message);
}

class Shown {
  #screen;
  #visit;
  #live = h("div.stack");
  #left = false;
  #drawn = false;
  #drawnVersion = -1;
  #drawnAt = 0;
  #loadedAt = -1;
  #refreshing = false;
  #again = false;
  #timer = 0;

  /**
   * @param {Screen} screen
   * @param {Visit} [visit]
   */
  constructor(screen, visit) {
    this.#screen = screen;
    this.#visit = visit;
    document.title = `${screen.title} · maskledger`;
    closeDialogsAndNotices();
    if (!visit) warn("");
    if (screen.draw) fill(this.#live, h("p.card.empty.soft", { role: "status" }, "Loading…"));
    fill(byId("page"), screen.top, this.#live);
    this.draw();
    this.refresh(true);
  }

  leave() {
    this.#left = true;
    clearTimeout(this.#timer);
    this.#screen.leave?.();
  }

  draw() {
    this.#drawnVersion = this.#visit?.version ?? 0;
    this.#drawnAt = Date.now();
    dispatchEvent(new Event("drawn"));
    const focused = document.activeElement;
    const key =
      focused instanceof HTMLElement && this.#live.contains(focused) ? (focused.dataset.key ?? "") : undefined;
    /** @type {Child} */
    const content = this.#screen.draw?.();
    if (content === undefined) return;
    this.#drawn = true;
    fill(this.#live, content);
    if (key === undefined) return;
    const successor = this.#live.querySelector(`[data-key="${CSS.escape(key)}"]`);
    (successor instanceof HTMLElement ? successor : byId("page")).focus({ preventScroll: true });
  }

  /** @param {boolean} force whether to load again although the ledger has not moved */
  async refresh(force) {
    const visit = this.#visit;
    this.#again ||= force && this.#refreshing;
    if (!visit || this.#refreshing || this.#left) return;
    this.#refreshing = true;
    clearTimeout(this.#timer);
    const slow = setTimeout(
      () => this.#left || !this.#drawn || warn("The connection is slow, so this may be out of date."),
      SLOW_AFTER,
    );
    const more = await this.#fetch(visit, force).catch((thrown) => this.#fail(thrown));
    clearTimeout(slow);
    this.#refreshing = false;
    if (this.#left) return;
    const again = this.#again;
    this.#again = false;
    this.#timer = setTimeout(() => this.refresh(again), more || again ? 0 : document.hidden ? 10000 : 2000);
  }

  /** @type {(visit: Visit, force: boolean) => Promise<boolean>} */
  async #fetch(visit, force) {
    const { load } = this.#screen;
    const more = visit.who.hasKey && (await visit.update());
    if (load && (force || !visit.who.hasKey || (!more && this.#loadedAt !== visit.moves))) {
      const { moves } = visit;
      this.#loadedAt = -1;
      if (await load()) this.#drawnVersion = -1;
      this.#loadedAt = moves;
    }
    if (this.#left) return false;
    warn("");
    const justDrawn = more && this.#drawn && Date.now() - this.#drawnAt < 1000; // sorting thousands for each batch would slow the loading
    if ((this.#drawnVersion !== visit.version || !this.#drawn) && !justDrawn && !document.querySelector("dialog"))
      this.draw();
    return more;
  }

  /** @type {(thrown: unknown) => false} */
  #fail(thrown) {
    if (this.#left) return false;
    const failure = failureOf(thrown);
    const message = failure.passing ? `${failure.message} This page keeps trying.` : failure.message;
    if (this.#screen.draw && !this.#drawn) {
      warn("");
      fill(this.#live, empty("This cannot be shown", message));
    } else {
      warn(message);
    }
    return false;
  }
}
