// The owner's records, kept up to date by asking only for what has changed.
import { get } from "./api.js";

/** @type {Map<string, import("./record.js").OwnRecord>} */
const records = new Map();

/** The version grows when a record changes, and moves when anything on the ledger does. */
export const store = { records, version: 0, moves: 0, started: false, complete: false };

let since = 0;
let asking = Promise.resolve();

/**
 * Resolves to whether there is more to fetch at once.
 * @type {() => Promise<boolean>}
 */
export const update = () => (asking = asking.catch(() => {}).then(async () => {
  const { records: changed = [], next, more = false, moves } = await get(`changes?since=${since}`);
  for (const record of changed) records.set(record.id, record);
  if (changed.length || !store.started || (!more && !store.complete)) store.version++;
  since = next;
  Object.assign(store, { moves, started: true, complete: store.complete || !more });
  return more;
}));

/** @type {() => import("./record.js").OwnRecord[]} */
export const living = () => [...records.values()].filter((record) => !record.erased);
