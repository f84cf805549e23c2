// Chooses the page, and keeps it up to date.
import { get, relayed } from "./api.js";
import { clearNotices, empty, fill, h } from "./dom.js";
import { backupPage, welcomePage } from "./key.js";
import { ledgerPage } from "./ledger.js";
import { providerPage } from "./provider.js";
import { receivePage } from "./receive.js";
import { recordPage } from "./record.js";
import { recordsPage } from "./records.js";
import { countRequests, requestsPage } from "./requests.js";
import { sendPage } from "./send.js";
import { enter, sheetPage } from "./start.js";
import { store, update } from "./store.js";

/**
 * A page's top is drawn once, so that typing is never lost. The rest is drawn when its data
 * changes: that of its source, which is fetched when the ledger moves, or else the store.
 * @template Data
 * @typedef {{title: string, top?: import("./dom.js").Child, source?: string, draw?: (data: Data) => import("./dom.js").Child}} Page
 */

const main = document.getElementById("page");
const outage = document.getElementById("outage");
let shown = { refresh() {}, redraw() {} };
let visit = 0;

/** @type {(name: string, id: string | undefined) => Promise<[Page<never>, import("./start.js").Session?]>} */
async function choose(name, id) {
  const { page, session } = relayed ? await enter(name !== "send") : { session: await get("session") };
  if (page) return [page];
  const open = { send: sendPage, ...(!relayed && { ledger: ledgerPage }) };
  if (Object.hasOwn(open, name)) return [open[name](session), session];
  if (!session.has_key) return [welcomePage()];
  if (name === "records" && /^[0-9a-f]{64}$/.test(id)) return [recordPage(id), session];
  const pages = { requests: requestsPage, receive: receivePage, ...(relayed ? { backup: sheetPage } : { provider: providerPage, backup: backupPage }) };
  return [await (Object.hasOwn(pages, name) ? pages[name] : recordsPage)(session), session];
}

async function navigate() {
  const current = ++visit;
  const [, name = "records", id] = location.hash.split("/");
  const [page, session] = await choose(name, id).catch((error) => [{ title: "Stopped", top: [h("h1", "Sorry"), empty("This page cannot be shown", error.message)] }]);
  if (current !== visit) return;
  document.title = `${page.title} · maskledger`;
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
  clearNotices();
  document.querySelector("nav").hidden = relayed && !session?.has_key;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  const live = page.draw && h("div.stack", h("p.card.empty.soft", { role: "status" }, "Loading…"));
  fill(main, page.top, live);
  if (current > 1) main.focus();
  outage.hidden = true;
  shown = watch(page, live, session?.has_key, () => current === visit);
  shown.redraw();
  shown.refresh(true);
}

/** @type {(page: Page<never>, live: HTMLElement | undefined, hasKey: boolean, current: () => boolean) => {refresh: (force?: boolean) => Promise<void>, redraw: () => void}} */
function watch(page, live, hasKey, current) {
  let data, drawn, drawnAt, fetchedAt, timer, latest = 0;
  const version = () => (page.source ? JSON.stringify(data) : store.started ? store.version : undefined);
  function redraw() {
    if (!live || version() === undefined) return;
    [drawn, drawnAt] = [version(), Date.now()];
    const key = live.contains(document.activeElement) && (document.activeElement.dataset.key ?? "");
    fill(live, page.draw(data));
    if (key !== false) (live.querySelector(`[data-key="${CSS.escape(key)}"]`) ?? main).focus({ preventScroll: true });
  }
  async function refresh(force = false) {
    clearTimeout(timer);
    const mine = ++latest;
    let more = false, error;
    try {
      more = hasKey && !(force && page.source) && (await update());
      if (page.source && (force || !hasKey || (!more && fetchedAt !== store.moves))) {
        const [moves, fetched] = [store.moves, await get(page.source)];
        if (mine === latest) [fetchedAt, data] = [moves, fetched];
      }
    } catch (thrown) {
      error = thrown;
    }
    if (!current() || mine !== latest) return;
    timer = setTimeout(() => current() && refresh(), more && !error ? 0 : document.hidden ? 10000 : 2000);
    countRequests();
    const message = error?.code === "unavailable" ? `${error.message} This page keeps trying.` : error?.message;
    outage.hidden = !error || (!!live && drawn === undefined);
    if (error && outage.hidden) fill(live, empty("This page cannot be loaded", message));
    else if (error && outage.textContent !== message) fill(outage, message);
    if (more && drawn && Date.now() - drawnAt < 1000) return; // sorting thousands for each batch would slow the loading
    if (version() !== drawn && !document.querySelector("dialog")) redraw();
  }
  return { refresh, redraw };
}

addEventListener("hashchange", navigate);
addEventListener("changed", () => shown.refresh());
addEventListener("redraw", () => shown.redraw());
document.addEventListener("visibilitychange", () => document.hidden || shown.refresh(true));
// A file that misses its target must not open in place of the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());

for (const other of document.querySelectorAll(relayed ? "[data-local]" : "[data-relay]")) other.remove();
navigate();
if (!relayed && !location.hash) get("session").then((s) => s.has_key && get("access")).then((a) => a.registered && !location.hash && location.replace("#/provider"), () => {});
