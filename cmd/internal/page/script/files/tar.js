// Packs a folder as a bundle, which is a tar archive. It only points at the files' contents, so it takes no memory.
import { bytesOf } from "../entrance/bytes.js";

/** @typedef {{path: string, file: File}} Found */

const BLOCK = 512;

/** @type {(size: number) => Uint8Array<ArrayBuffer>} */
const padding = (size) => new Uint8Array((BLOCK - (size % BLOCK)) % BLOCK);

/** @type {(value: number, digits: number) => string} */
const octal = (value, digits) => value.toString(8).padStart(digits, "0");

/** @type {(kind: string, size: number, time: number) => Uint8Array<ArrayBuffer>} */
function header(kind, size, time) {
  const CHECKSUM_AT = 148;
  const block = new Uint8Array(BLOCK);
  const fields = {
    0: "file",
    100: "0000600",
    108: "0000000",
    116: "0000000",
    124: octal(size < 8 ** 11 ? size : 0, 11),
    136: octal(time, 11),
    [CHECKSUM_AT]: " ".repeat(8),
    156: kind,
    257: "ustar\x0000",
  };
  for (const [at, text] of Object.entries(fields)) block.set(bytesOf(text), Number(at));
  const checksum = block.reduce((sum, byte) => sum + byte, 0);
  block.set(bytesOf(`${octal(checksum, 6)}\0`), CHECKSUM_AT);
  return block;
}

/**
 * A line of an extended header starts with its own length.
 * @type {(key: string, value: string | number) => string}
 */
function extended(key, value) {
  const rest = ` ${key}=${value}\n`;
  const size = bytesOf(rest).length;
  return size + String(size + String(size).length).length + rest;
}

/** @type {(found: Found[]) => File} */
export function bundle(found) {
  const [folder] = found[0]?.path.split("/") ?? [];
  if (!folder) throw new Error("There is no file in that folder.");
  const sorted = [...found].sort((a, b) => (a.path < b.path ? -1 : 1));
  const parts = sorted.flatMap(({ path, file }) => {
    const about = bytesOf(extended("path", path) + extended("size", file.size));
    const time = Math.max(0, Math.floor(file.lastModified / 1000));
    return [
      header("x", about.length, time),
      about,
      padding(about.length),
      header("0", file.size, time),
      file,
      padding(file.size),
    ];
  });
  return new File([...parts, new Uint8Array(2 * BLOCK)], `${folder}.tar`, { type: "application/x-tar" });
}

/**
 * Older phones give a chosen folder's files no paths. Their names may then repeat.
 * @type {(files: File[]) => Found[]}
 */
export function withPaths(files) {
  /** @type {Map<string, number>} */
  const seen = new Map();
  return files.map((file) => {
    if (file.webkitRelativePath) return { path: file.webkitRelativePath, file };
    const times = (seen.get(file.name) ?? 0) + 1;
    seen.set(file.name, times);
    return { path: times > 1 ? `Folder/${times}/${file.name}` : `Folder/${file.name}`, file };
  });
}
