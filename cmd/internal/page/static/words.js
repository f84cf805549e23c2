// Says dates, sizes, names and access in everyday words.
import { relayed } from "./api.js";
import { h, theirs } from "./dom.js";

/** @typedef {{record: string, provider: string, state: string, kind?: string, lapses?: string, until?: string, claimed?: string, warning?: string}} Access */

/** What carries a direct grant across a change of locks. A page from a relay does not. */
export const RENEWER = relayed ? "“maskledger agent”, on a computer of yours," : "“maskledger serve”";

export const COPIES = "Stopping access later cannot take back a copy that they have already made.";

/** @type {(time: string) => string} */
export const day = (time) => new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" });

/** @type {(time: string) => string} */
export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @type {(n: number, noun: string) => string} */
export const count = (n, noun) => `${n.toLocaleString()} ${noun}${n === 1 ? "" : "s"}`;

/** @type {(bytes: number) => string} */
export function size(bytes) {
  const unit = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return unit === 0 ? count(bytes, "byte") : `${(bytes / 1000 ** unit).toFixed(1)} ${["", "kB", "MB", "GB", "TB"][unit]}`;
}

/** @type {(name: string) => string} */
export const organisation = (name) => name.split("/")[0];

/**
 * A provider, as its organisation and the name in its certificate.
 * @type {(name: string) => HTMLElement}
 */
export const who = (name) => h("span", h("strong", theirs(organisation(name))), " (", theirs(name.slice(name.indexOf("/") + 1)), ")");

/** @type {(identity: {organisation: string, common_name: string}) => string} */
export const nameOf = (identity) => `${identity.organisation}/${identity.common_name}`;

/** @type {(record: {name: string, id: string}) => HTMLElement} */
export const title = (record) => theirs((/[^\s\p{C}]/u.test(record.name) && record.name) || `Record ${record.id.slice(0, 12)}`);

/** @type {(access: Access) => boolean} */
export const renewing = (access) => access.kind === "direct" && access.state !== "revoked" && new Date(access.until) > new Date();

/** @type {(access: Access) => string} */
export function howLong(access) {
  if (access.kind === "standing" && access.until) return `until ${moment(access.until)}`;
  if (!access.lapses || new Date(access.lapses) < new Date()) return "until the locks are next changed";
  return `until ${moment(access.lapses)}`;
}

/**
 * What a live grant means for its owner.
 * @type {(access: Access) => string}
 */
export function terms(access) {
  if (access.kind === "standing") {
    return "They must ask for the key each time, and you see it here. " + (access.claimed ? `They last did on ${moment(access.claimed)}.` : "They have not yet.") +
      (access.warning ? " One of the organisations that hold the key has changed, so share it again." : "");
  }
  if (!renewing(access)) return "They have been given the key.";
  return `They have been given the key. It is renewed until ${day(access.until)}, but only while ${RENEWER} is running.` +
    (access.lapses ? "" : " These locks are changed only on request, so that date will not stop a key that they have kept.");
}

/**
 * How long a single approval lasts in a pool, whose period comes as Go writes it: "24h0m0s".
 * @type {(pool: {schedule: {period: string}}) => string}
 */
export function lifetime(pool) {
  const [, hours = 0, minutes = 0, seconds = 0] = /^(?:(\d+)h)?(?:(\d+)m)?(?:([\d.]+)s)?$/.exec(pool.schedule.period) ?? [];
  const total = Math.ceil(hours * 60 + Number(minutes) + seconds / 60);
  if (total === 0) return "until the locks are changed";
  if (total % 1440 === 0) return `up to ${count(total / 1440, "day")}`;
  return `up to ${total % 60 === 0 ? count(total / 60, "hour") : count(total, "minute")}`;
}
