// Packs files as a tar archive, which only points at their contents, so it takes no memory.

const BLOCK = 512;
const bytesOf = (text) => new TextEncoder().encode(text);
const padding = (size) => new Uint8Array((BLOCK - (size % BLOCK)) % BLOCK);

/** @type {(kind: string, size: number, time: number) => Uint8Array} */
function header(kind, size, time) {
  const block = new Uint8Array(BLOCK);
  const octal = (value, digits) => value.toString(8).padStart(digits, "0");
  const fields = { 0: "file", 100: "0000600", 108: "0000000", 116: "0000000", 124: octal(size < 8 ** 11 ? size : 0, 11), 136: octal(time, 11), 148: " ".repeat(8), 156: kind, 257: "ustar\x0000" };
  for (const [at, text] of Object.entries(fields)) block.set(bytesOf(text), Number(at));
  block.set(bytesOf(octal(block.reduce((sum, byte) => sum + byte, 0), 6) + "\0"), 148);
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

/** @type {(name: string, entries: {path: string, blob: Blob & {lastModified?: number}}[]) => File} */
export function tar(name, entries) {
  const parts = entries.toSorted((a, b) => (a.path < b.path ? -1 : 1)).flatMap(({ path, blob }) => {
    const about = bytesOf(extended("path", path) + extended("size", blob.size));
    const time = Math.max(0, Math.floor((blob.lastModified ?? Date.now()) / 1000));
    return [header("x", about.length, time), about, padding(about.length), header("0", blob.size, time), blob, padding(blob.size)];
  });
  return new File([...parts, new Uint8Array(2 * BLOCK)], name, { type: "application/x-tar" });
}
