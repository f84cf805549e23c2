// Files on their way to the ledger, and back to the device.
import { welcome } from "../line/relayed.js";
import { button } from "../ui/controls.js";
import { tamed, theirs } from "../ui/dom.js";
import { workThrough } from "../ui/jobs.js";
import { count, size, titleOf } from "../ui/words.js";
import { follow, save } from "./save.js";
import { MOST_BYTES, MOST_FILES, zip } from "./zip.js";

/** @import { Info } from "../types.js" */
/** @import { Visit } from "../visit.js" */
/** @import { Entry } from "./zip.js" */

export const MAY_STILL_ARRIVE = "Cancelled. What was nearly done may still arrive.";

/**
 * A browser's own guess at a file's type is no better than the SDK's.
 * @type {(file: File) => {name: string, type?: string}}
 */
export const formOf = (file) => ({ name: file.name, type: file.type === "application/x-tar" ? file.type : undefined });

/** @type {(visit: Visit, files: File[], pool: string) => void} */
export function add(visit, files, pool) {
  const left = [...files];
  /** @type {Set<File>} an earlier attempt at these may have arrived */
  const tried = new Set();
  let repeats = 0;
  visit.jobs.add({
    title: ["Adding ", files.length === 1 && files[0] ? theirs(files[0].name) : count(files.length, "file")],
    cancelled: MAY_STILL_ARRIVE,
    async run(tools) {
      await workThrough(
        left,
        tools,
        (file) => tamed(file.name),
        async (file, work) => {
          while (await visit.update()) tools.signal.throwIfAborted(); // a repeat may be among the oldest
          const alike = visit.living().filter((record) => record.name === file.name && record.size === file.size);
          const again = tried.has(file);
          if (alike.length === 0) await requireRoom(visit, file);
          tried.add(file);
          const id = await visit.call(
            "POST /api/records",
            { ...formOf(file), pool, compare: again || alike.length > 0 },
            { file, ...work },
          );
          if (!again && alike.some((record) => record.id === id)) repeats++;
        },
      );
      dispatchEvent(new Event("stored"));
      if (repeats === 0) return "Added.";
      return files.length === 1
        ? "You have this file already, so it was not added again."
        : `Added, but for ${repeats} that you had already.`;
    },
  });
}

/** @type {(visit: Visit, file: File) => Promise<void>} */
async function requireRoom({ who }, file) {
  const room = who.unlocked ? (await welcome(who.unlocked.person.invitation)).bytes_left : Infinity;
  if (file.size > room)
    throw new Error(
      `It takes ${size(file.size)}, and your invitation has ${size(room)} left. Ask the hospital for a new one.`,
    );
}

/** @type {(visit: Visit, record: Info) => void} */
export function download(visit, record) {
  const { id } = record;
  visit.jobs.add({
    title: ["Downloading ", theirs(titleOf(record))],
    run: (tools) =>
      tools.patiently(async (work) => {
        const content = visit.opened?.id === id ? visit.opened.content : undefined;
        if (content || !visit.who.session) {
          const [path = id] = await visit.call("POST /api/paths", { records: [id] }, { signal: work.signal });
          save(content ?? (await visit.read(id, work)), path.slice(path.lastIndexOf("/") + 1));
        } else {
          follow(await visit.call("POST /api/records/{id}/download", {}, { id, ...work }), ""); // which the browser streams to the disk
        }
        return "Handed to your browser. Look among its downloads.";
      }),
  });
}

/** @type {(visit: Visit, records: Info[]) => void} */
export function downloadAll(visit, records) {
  if (records.length === 1 && records[0]) download(visit, records[0]);
  else downloadArchive(visit, records, "", async () => []);
}

/** @type {(visit: Visit) => void} */
export function exportAll(visit) {
  if (!visit.complete) throw new Error("Your records are still loading. Try again in a moment.");
  const records = visit.living().filter(({ retracted }) => !retracted);
  downloadArchive(visit, records, "records/", async (missing) => {
    const texts = await visit.call(
      "POST /api/export",
      { records: records.map(({ id }) => id), missing },
      { long: true },
    );
    return Object.entries(texts).map(([path, text]) => ({ path, content: new Blob([text]), time: new Date() }));
  });
}

/**
 * @param {Visit} visit
 * @param {Info[]} records
 * @param {string} folder that they go into
 * @param {(missing: string[]) => Promise<Entry[]>} describe gives the archive's other files
 */
function downloadArchive(visit, records, folder, describe) {
  if (records.length > MOST_FILES || records.reduce((sum, record) => sum + record.size, 0) > MOST_BYTES) {
    throw new Error(`One download holds at most ${size(MOST_BYTES)} in ${count(MOST_FILES, "file")}. Select fewer.`);
  }
  const left = [...records.entries()];
  /** @type {Entry[]} */
  const arrived = [];
  /** @type {string[] | undefined} a record's name is someone else's text, so the SDK chooses every path */
  let paths;
  async function saveArrived() {
    const descriptions = await describe(left.map(([, { id }]) => id));
    save(await zip([...descriptions, ...arrived]), "records.zip", "application/zip");
  }
  visit.jobs.add({
    title: `Downloading ${count(records.length, "record")}`,
    otherwise: () => arrived.length > 0 && button("button", `Save the ${arrived.length} that arrived`, saveArrived),
    async run(tools) {
      paths ??= await tools.patiently((work) =>
        visit.call("POST /api/paths", { records: records.map(({ id }) => id) }, work),
      );
      await workThrough(
        left,
        tools,
        ([, record]) => tamed(titleOf(record)),
        async ([at, { id, published }], work) => {
          const content = await visit.read(id, work);
          arrived.push({ path: folder + (paths?.[at] ?? id), content, time: new Date(published) });
        },
      );
      await tools.patiently(saveArrived);
      return "Handed to your browser as records.zip. Look among its downloads.";
    },
  });
}
