// Lets a person in, chooses their screen, and locks it again.
import { inboxScreen, sharedScreen } from "./desk/inbox.js";
import { patientScreen } from "./desk/patient.js";
import { patientsScreen } from "./desk/patients.js";
import { place } from "./desk/place.js";
import { enter } from "./entrance/entrance.js";
import { hasLink } from "./entrance/link.js";
import { announceLock, watchForLock } from "./entrance/locking.js";
import { cardScreen, heldScreen } from "./holder/screens.js";
import { failureOf } from "./line/failure.js";
import { localLine } from "./line/local.js";
import { caller } from "./line/routes.js";
import { drawAlerts } from "./screens/alerts.js";
import { connectScreen } from "./screens/connect.js";
import { hospitalsScreen } from "./screens/hospitals.js";
import { keyScreen } from "./screens/key.js";
import { backupScreen, welcomeScreen } from "./screens/key-file.js";
import { ledgerScreen } from "./screens/ledger.js";
import { recordScreen } from "./screens/record.js";
import { finishRekey, replaceScreen } from "./screens/rekey.js";
import { requestsScreen, waitingRequests } from "./screens/requests.js";
import { sendScreen } from "./screens/send.js";
import { sharingScreen } from "./screens/sharing.js";
import { timelineScreen } from "./screens/timeline.js";
import { show } from "./stage.js";
import { ticketScreen } from "./tickets/sheet.js";
import { here } from "./ui/address.js";
import { notify } from "./ui/controls.js";
import { byId, empty, fill, h, showWhose } from "./ui/dom.js";
import { count } from "./ui/words.js";
import { Visit } from "./visit.js";

/** @import { Screen } from "./page.js" */

const relayed = document.documentElement.dataset.host === "relay";

/** @type {Visit | undefined} */
let visit;
let entering = new AbortController();

/** @type {(visit: Visit) => Screen} */
function choose(visit) {
  const { screen, id } = here();
  const isID = /^[0-9a-f]{64}$/.test(id);
  if (screen === "send") return sendScreen(visit);
  if (screen === "ledger" && !relayed) return ledgerScreen(visit);
  if (screen === "card" && !relayed) return cardScreen(visit);
  if (screen === "held" && (visit.held || !relayed)) return heldScreen(visit, isID ? id : "");
  if (!visit.who.hasKey) return welcomeScreen(visit, start);
  if (screen === "provider" && !relayed) return isID ? sharedScreen(visit, id) : patientsScreen(visit);
  if (screen === "patient" && !relayed) return place.number ? patientScreen(visit) : patientsScreen(visit);
  if (screen === "inbox" && !relayed) return inboxScreen(visit);
  if (screen === "requests") return requestsScreen(visit);
  if (screen === "hospitals" || screen === "receive") return hospitalsScreen(visit);
  if (screen === "sharing") return sharingScreen(visit);
  if (screen === "ticket") return ticketScreen(visit, id);
  if (screen === "replace") return replaceScreen(visit, start);
  if (screen === "connect") return connectScreen(visit);
  if (screen === "backup") return visit.who.unlocked ? keyScreen(visit, visit.who.unlocked) : backupScreen(visit);
  return screen === "records" && isID ? recordScreen(visit, id) : timelineScreen(visit);
}

/** @type {Record<string, string>} the link under which a screen stands, if it has none of its own */
const SECTIONS = {
  "": "records",
  connect: "hospitals",
  patient: "provider",
  inbox: "provider",
  ticket: "sharing",
  card: "provider",
  held: "provider",
};

function drawFrame() {
  const hasKey = visit?.who.hasKey ?? false;
  /** @type {(screen: string, label: string, waiting?: number) => HTMLElement} */
  function link(screen, label, waiting = 0) {
    const attributes = {
      href: `#/${screen}`,
      "aria-current": (SECTIONS[here().screen] ?? here().screen) === screen && "page",
    };
    return h("a", attributes, label, waiting > 0 && h("span.count", String(waiting)));
  }
  const own =
    visit && hasKey
      ? [
          link("records", "Records"),
          link("requests", "Requests", waitingRequests(visit).length + visit.mailboxes.questions.length),
          link("sharing", "Sharing"),
          link("hospitals", "Hospitals"),
        ]
      : [];
  const links = [...own, ...(relayed ? [] : [link("provider", "For providers"), link("ledger", "Ledger")])];
  const pages = byId("pages");
  if (h("nav", links).innerHTML !== pages.innerHTML) fill(pages, links); // or a link would lose the focus
  pages.hidden = links.length === 0;
  drawAlerts(visit, here().screen);
}

function drawWho() {
  const hasKey = visit?.who.hasKey ?? false;
  showWhose(hasKey ? visit?.who.name : undefined);
  fill(
    byId("more"),
    hasKey && h("a", { href: "#/backup" }, "Your key"),
    visit && !visit.held && h("a", { href: "#/send" }, "Send a file to a patient"),
    visit && !relayed && h("a", { href: "#/card" }, "Open an emergency card"),
  );
  byId("lock").hidden = !visit?.who.unlocked;
}

function navigate() {
  const hasLeftItsScreen = visit && !visit.who.hasKey && here().screen !== (visit.held ? "held" : "send");
  if (relayed && (hasLink() || hasLeftItsScreen)) start();
  else if (visit) show(choose(visit), visit);
}

async function enterLocally() {
  const call = caller(localLine);
  const session = await call("GET /api/session", {});
  if (session.has_key && !location.hash) {
    const isProvider = await call("GET /api/registered", {}).catch(() => false);
    if (isProvider && !location.hash) history.replaceState(null, "", "#/provider");
  }
  return new Visit(localLine, {
    name: session.key_path.replace(/^.*[/\\]|\.key$/g, ""),
    hasKey: session.has_key,
    session,
  });
}

/** @type {(visit: Visit, signal: AbortSignal) => Promise<void>} */
async function resumeRekey(visit, signal) {
  const isUnfinished = await visit.call("GET /api/rekey", {}).catch(() => undefined);
  if (signal.aborted) return;
  if (isUnfinished === undefined) setTimeout(() => resumeRekey(visit, signal), 5000);
  else if (isUnfinished) finishRekey(visit);
}

/** Drops all that is known of whoever was here, and starts from the entrance. */
async function start() {
  const stopped = visit?.jobs.unfinished ?? 0;
  visit?.close();
  visit = undefined;
  entering.abort();
  entering = new AbortController();
  const { signal } = entering;
  drawWho();
  show({ title: "Starting", top: h("p.soft", { role: "status" }, "Starting…") });
  try {
    const entered = relayed ? enter(signal) : enterLocally();
    if (stopped > 0) notify(`Locking stopped ${count(stopped, "unfinished job")}. Check what is missing.`, true);
    const next = await entered;
    if (signal.aborted) return next.close();
    visit = next;
    drawWho();
    navigate();
    if (next.who.hasKey) resumeRekey(next, signal);
  } catch (thrown) {
    if (!signal.aborted)
      show({
        title: "Stopped",
        top: [h("h1", "Sorry"), empty("This page cannot be shown", failureOf(thrown).message)],
      });
  }
}

addEventListener("hashchange", navigate);
addEventListener("drawn", drawFrame);
addEventListener("changed", () => visit && drawFrame()); // an alert is not drawn again while its button works
addEventListener("beforeunload", (event) => visit && visit.jobs.unfinished > 0 && event.preventDefault());
// A file that misses its target must not open in place of the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());

byId("trust").hidden = !relayed;
if (relayed) {
  byId("lock").addEventListener("click", announceLock);
  watchForLock(() => visit?.jobs.working ?? false, start);
}
start();
