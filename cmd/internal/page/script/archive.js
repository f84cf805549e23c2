// Names records for the user's own disk. A record's name is someone else's text, so the SDK chooses every path.

/** @typedef {import("./routes.js").Call} Call */

/**
 * @param {Call} call
 * @param {string} id
 * @returns {Promise<string>}
 */
export async function fileName(call, id) {
  const [path = id] = await call("POST /api/paths", { records: [id] });
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * Reads the records one by one, once all of them have a path.
 * @param {Call} call
 * @param {string[]} ids
 * @param {(id: string) => Promise<Blob>} read
 * @param {(share: number) => void} progress
 * @returns {Promise<{path: string, blob: Blob}[]>}
 */
export async function archiveEntries(call, ids, read, progress) {
  const paths = await call("POST /api/paths", { records: ids });
  const entries = [];
  for (const [at, id] of ids.entries()) {
    entries.push({ path: paths[at] ?? id, blob: await read(id) });
    progress((at + 1) / ids.length);
  }
  return entries;
}
