// Chooses the page, and keeps it up to date.
import { get } from "./api.js";
import { clearNotices, empty, fill, h } from "./dom.js";
import { backupPage, welcomePage } from "./key.js";
import { ledgerPage } from "./ledger.js";
import { providerPage } from "./provider.js";
import { receivePage } from "./receive.js";
import { recordPage } from "./record.js";
import { recordsPage } from "./records.js";
import { requestsPage } from "./requests.js";

/**
 * A page's top is drawn once, so that typing is never lost. The rest is drawn whenever its source changes.
 * @template Data
 * @typedef {{title: string, top?: import("./dom.js").Child, source?: string, draw?: (data: Data) => import("./dom.js").Child}} Page
 */

const main = document.getElementById("page");
const outage = document.getElementById("outage");
let refresh = () => {};
let visit = 0;

/** @type {(name: string, id: string | undefined) => Promise<Page<never>>} */
async function choose(name, id) {
  const session = await get("session");
  if (name === "ledger") return ledgerPage();
  if (!session.has_key) return welcomePage();
  if (name === "records" && /^[0-9a-f]{64}$/.test(id)) return recordPage(id);
  const pages = { requests: requestsPage, receive: receivePage, provider: providerPage, backup: backupPage };
  return (Object.hasOwn(pages, name) ? pages[name] : recordsPage)(session);
}

async function navigate() {
  const current = ++visit;
  const [, name = "records", id] = location.hash.split("/");
  const page = await choose(name, id).catch((error) => ({ title: "Stopped", top: empty("This page cannot be shown", error.message) }));
  if (current !== visit) return;
  document.title = `${page.title} · maskledger`;
  document.querySelector("dialog")?.close();
  clearNotices();
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  const live = page.source && h("div.stack", h("p.card.empty.soft", { role: "status" }, "Loading…"));
  fill(main, page.top, live);
  if (current > 1) main.focus();
  outage.hidden = true;
  refresh = live ? watch(page, live, () => current === visit) : () => {};
  refresh();
}

/** @type {(page: Page<never>, live: HTMLElement, shown: () => boolean) => () => Promise<void>} */
function watch(page, live, shown) {
  let drawn, timer, latest = 0;
  return async function poll() {
    clearTimeout(timer);
    const mine = ++latest;
    const { data, error } = await get(page.source).then((data) => ({ data }), (error) => ({ error }));
    if (!shown() || mine !== latest) return;
    timer = setTimeout(() => shown() && poll(), document.hidden ? 10000 : 2000);
    outage.hidden = !error || !drawn;
    if (error) {
      const message = error.code === "unavailable" ? `${error.message} This page keeps trying.` : error.message;
      if (!drawn) fill(live, empty("This page cannot be loaded", message));
      else if (outage.textContent !== message) fill(outage, message);
    } else if (JSON.stringify(data) !== drawn && !document.querySelector("dialog")) {
      drawn = JSON.stringify(data);
      redraw(live, page.draw(data));
    }
  };
}

/** @type {(live: HTMLElement, content: import("./dom.js").Child) => void} */
function redraw(live, content) {
  const key = live.contains(document.activeElement) && (document.activeElement.dataset.key ?? "");
  fill(live, content);
  if (key !== false) (live.querySelector(`[data-key="${CSS.escape(key)}"]`) ?? main).focus({ preventScroll: true });
}

addEventListener("hashchange", navigate);
addEventListener("changed", () => refresh());
document.addEventListener("visibilitychange", () => document.hidden || refresh());
// A file that misses its target must not open in place of the portal.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());

navigate();
if (!location.hash) get("session").then((s) => s.has_key && get("access")).then((a) => a.registered && !location.hash && location.replace("#/provider"), () => {});
