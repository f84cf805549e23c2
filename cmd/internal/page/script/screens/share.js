// Sharing records: with whom, for how long, and what that means.
import { idsInBatches } from "../line/batches.js";
import { failureOf } from "../line/failure.js";
import { ask, notify } from "../ui/controls.js";
import { field, h, tamed } from "../ui/dom.js";
import { count, deadline } from "../ui/words.js";
import { canStop, COPIES, howLong, renewer, terms } from "./access.js";
import { listOf, these } from "./chosen.js";
import { lengthField, recipientField } from "./terms.js";

/** @import { Child } from "../page.js" */
/** @import { Access, ClientRecord } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @typedef {{provider: string, until: string, label: string, kind: string}} Wish */

/** @type {(visit: Visit, records: ClientRecord[], wish: Wish, done: () => void) => Promise<void>} */
async function grant(visit, records, wish, done) {
  /** @type {Access[]} */
  const granted = [];
  try {
    for (const ids of idsInBatches(records)) {
      const folders = Object.fromEntries(ids.map((id) => [id, visit.selected.get(id) ?? ""]));
      granted.push(...(await visit.call("POST /api/grant", { ...wish, records: ids, folders })));
    }
  } catch (thrown) {
    const { code, message } = failureOf(thrown);
    if (code === "no-standing") return offerTheKey(visit, records.slice(granted.length), wish, message, done);
    const exposed = wish.kind === "standing" ? "" : " The key may have reached them all the same.";
    throw new Error(`${message} Check who can read ${records.length > 1 ? "them" : "it"} now.${exposed}`, {
      cause: thrown,
    });
  }
  done();
  const [first] = granted;
  if (!first) return;
  const outcome =
    granted.length === 1 ? `They can read it ${howLong(first)}. ${terms(first)}` : "The list says until when.";
  notify(`Shared ${count(granted.length, "record")} with ${tamed(visit.names.text(wish.provider))}. ${outcome}`);
}

/** @type {(visit: Visit, records: ClientRecord[], wish: Wish, reason: string, done: () => void) => void} */
function offerTheKey(visit, records, wish, reason, done) {
  const risk = `With the key itself they could go on reading after you stop sharing, and you would see only the readings that they report. A date is kept only while ${renewer()} is running.`;
  ask(
    "Give them the key itself?",
    [
      h("p", "The usual, safer way of sharing is not possible with ", visit.names.who(wish.provider), "."),
      h("p.soft.small", reason),
      h("p.note", risk),
    ],
    h("button.danger", "Give them the key"),
    () => grant(visit, records, { ...wish, kind: "direct" }, done),
  );
}

/** @type {(records: ClientRecord[], provider: string) => Child} */
function earlierSharing(records, provider) {
  const earlier = records.flatMap((record) =>
    record.access.filter((access) => access.provider === provider && canStop(access)),
  );
  const ends = new Set(earlier.map(howLong));
  if (earlier.length === 0) return false;
  const what = records.length === 1 ? "it" : `${earlier.length} of these`;
  const when = ends.size === 1 ? [...ends].join("") : "until various dates";
  return h(
    "p.note",
    `They can already read ${what}, ${when}. The new date replaces that, even if it is sooner. Your earlier label stays, unless you type another.`,
  );
}

/**
 * With no provider, it asks for one.
 * @type {(visit: Visit, records: ClientRecord[], provider?: string, done?: () => void) => Promise<void>}
 */
export async function share(visit, records, provider, done = () => {}) {
  const [{ needed }] = await Promise.all([visit.call("GET /api/keepers", {}), visit.updateNames()]);
  const recipient = recipientField(visit, provider, (name) => earlierSharing(records, name));
  const direct = `Their access is renewed, and ended on time, only while ${renewer()} is running. Otherwise it ends when the ledger next changes its locks, which may be sooner or later.`;
  const length = lengthField(30, (until) =>
    needed > 0 ? `They can get the key until ${deadline(until)}, even while this page is closed.` : direct,
  );
  const body = [
    listOf(records),
    recipient.element,
    length.element,
    field(
      "A label for them, such as your name (optional)",
      h("input", { name: "label", maxlength: 50, autocomplete: "off" }),
    ),
    h(
      "p.note",
      needed === 0 && "They get the key itself, which a dishonest organisation could keep using. ",
      "They see each title and date at once. ",
      COPIES,
    ),
  ];
  ask(["Share ", these(records), "?"], body, h("button.primary", "Share"), (values) => {
    const kind = needed > 0 ? "standing" : "strongest";
    const wish = { provider: recipient.name(), until: length.until(), label: values.text("label"), kind };
    return grant(visit, records, wish, done);
  });
}
