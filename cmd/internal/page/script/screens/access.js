// Says who can read a record, and what has happened to it. Each sentence says only what the ledger shows.
import { tamed } from "../ui/dom.js";
import { count, deadline, moment } from "../ui/words.js";

/** @import { Names } from "../names.js" */
/** @import { Access, ClientEvent, Reader, Revocation } from "../types.js" */

/** What carries a direct grant across a change of locks. A page from a relay does not. */
export const renewer = () =>
  document.documentElement.dataset.host === "relay"
    ? "“maskledger agent”, on a computer of yours,"
    : "“maskledger serve”";

export const SAVED_KEYS =
  "A key that they saved works until the ledger next changes its locks, or longer if their organisation keeps the old locks.";

export const COPIES = "Stopping access later cannot take back a copy that they have already made.";

/** @type {(time?: string) => boolean} */
const isAhead = (time) => time !== undefined && Date.parse(time) > Date.now();

/** @type {(access: Access) => boolean} */
export const isRenewed = (access) => access.kind === "direct" && access.state !== "revoked" && isAhead(access.until);

/** @type {(access: Access) => boolean} */
export const canStop = (access) => access.state === "granted" || isRenewed(access);

/**
 * A revoked grant has its date only once that has passed, and may then have ended by itself.
 * @type {(access: Access) => boolean}
 */
export const wasStopped = (access) => access.state === "revoked" && !access.until && !access.ending;

/** @type {(access: Access) => string} */
export function howLong({ kind, until, lapses }) {
  if (kind === "standing" && until) return `until ${deadline(until)}`;
  return lapses && isAhead(lapses) ? `until ${moment(lapses)}` : "until the ledger next changes its locks";
}

/**
 * What a live grant means for its owner.
 * @type {(access: Access) => string}
 */
export function terms(access) {
  if (access.kind === "standing") {
    const asked = access.claimed ? `They last did on ${moment(access.claimed)}.` : "They have not yet.";
    const warning = access.warning ? " One of the organisations that hold the key has changed, so share it again." : "";
    return `They must ask for the key each time, and you see it here. ${asked}${warning}`;
  }
  if (!access.until || !isRenewed(access)) return "They have been given the key.";
  const onDemand = access.lapses
    ? ""
    : " These locks are changed only on request, so that date will not stop a key that they have kept.";
  return `They have been given the key. It is renewed until ${deadline(access.until)}, but only while ${renewer()} is running.${onDemand}`;
}

/**
 * The ledger shows that a key was asked for, and not whether the stewards then answered.
 * @type {(revocations: Revocation[]) => string}
 */
export function afterStopping(revocations) {
  if (revocations.every((one) => one.never_released)) {
    return "By the ledger’s history, nobody in their organisation ever got the key. A ledger that was restored from a backup may have lost some of that history.";
  }
  /** @type {(times: (string | undefined)[]) => string | undefined} */
  const latest = (times) => times.filter((time) => time !== undefined).sort((a, b) => Date.parse(b) - Date.parse(a))[0];
  const asked = latest(revocations.map((one) => one.released));
  const alive = revocations.filter((one) => !one.dead);
  const due = alive.every((one) => one.due) ? latest(alive.map((one) => one.due)) : undefined;
  const kept =
    alive.length === 0
      ? "A key that they saved no longer works, unless their organisation kept the old locks."
      : `If they saved a key, it stops working when the ledger next changes its locks${due ? `, by ${moment(due)}` : ""}, unless their organisation keeps the old locks.`;
  return `${asked ? `Their organisation last asked for a key on ${moment(asked)}. ` : ""}${kept}`;
}

/**
 * An agent revokes a grant once its date has passed, which is not the owner's doing.
 * @type {(history: ClientEvent[], at: number) => boolean}
 */
export function isExpiry(history, at) {
  const event = history[at];
  const grants = history
    .slice(0, at)
    .filter(({ kind, provider }) => provider === event?.provider && (kind === "grant" || kind === "renew"));
  return Date.parse(grants.at(-1)?.until ?? "") <= Date.parse(event?.time ?? "");
}

/** @type {(names: Names, reader: Reader) => string} */
export function wayOf(names, { team, rule }) {
  if (team) return `through ${tamed(names.text(team))}`;
  return rule ? "under a rule" : "by an approval of their own";
}

/**
 * Follows anything that could be taken to mean that someone can read no more. It is empty if nobody still can.
 * @type {(names: Names, still: Record<string, Reader[]> | undefined) => string}
 */
export function stillReading(names, still) {
  if (!still) return "Whether they can still read something in another way could not be checked: look under Sharing.";
  /** @type {Map<string, number>} */
  const records = new Map();
  for (const reader of Object.values(still).flat()) {
    const key = JSON.stringify([tamed(names.text(reader.name)), wayOf(names, reader)]);
    records.set(key, (records.get(key) ?? 0) + 1);
  }
  const sentences = [...records].map(([key, many]) => {
    const [who, way] = JSON.parse(key);
    return `${who} can still read ${count(many, "record")}, ${way}.`;
  });
  return sentences.join(" ");
}
