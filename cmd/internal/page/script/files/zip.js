// Packs files as a ZIP archive, which phones open by themselves. It only points at their contents, so it takes no memory.

/** @typedef {{path: string, content: Blob, time: Date}} Entry */

/** Past these, an archive needs ZIP64. */
export const MOST_FILES = 65000;
export const MOST_BYTES = 4e9;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/** @type {(content: Blob) => Promise<number>} */
async function crcOf(content) {
  const PIECE = 1 << 20;
  let crc = ~0;
  for (let at = 0; at < content.size; at += PIECE) {
    for (const byte of new Uint8Array(await content.slice(at, at + PIECE).arrayBuffer())) {
      crc = (CRC_TABLE[(crc ^ byte) & 0xff] ?? 0) ^ (crc >>> 8);
    }
  }
  return ~crc >>> 0;
}

/** @type {(value: number) => number[]} */
const short = (value) => [value & 0xff, (value >>> 8) & 0xff];

/** @type {(value: number) => number[]} */
const long = (value) => [...short(value), ...short(value >>> 16)];

/** @type {(time: Date) => number[]} */
function dosTime(time) {
  const clock = (time.getHours() << 11) | (time.getMinutes() << 5) | (time.getSeconds() >> 1);
  return [
    ...short(clock),
    ...short(((time.getFullYear() - 1980) << 9) | ((time.getMonth() + 1) << 5) | time.getDate()),
  ];
}

/** @type {(entries: Entry[]) => Promise<Blob>} */
export async function zip(entries) {
  const [VERSION, MADE_ON_UNIX, NAMES_IN_UTF8, STORED, PRIVATE_FILE] = [20, 0x300, 0x800, 0, 0o100600];
  /** @type {BlobPart[]} */
  const files = [];
  /** @type {BlobPart[]} */
  const directory = [];
  let offset = 0;
  for (const { path, content, time } of entries) {
    const name = new TextEncoder().encode(path);
    const sizes = [long(await crcOf(content)), long(content.size), long(content.size), short(name.length), short(0)];
    const shared = [short(VERSION), short(NAMES_IN_UTF8), short(STORED), dosTime(time), ...sizes].flat();
    const header = Uint8Array.from([long(0x04034b50), shared].flat());
    const listing = [
      long(0x02014b50),
      short(MADE_ON_UNIX | VERSION),
      shared,
      short(0),
      short(0),
      short(0),
      short(0),
      short(PRIVATE_FILE),
      long(offset),
    ];
    files.push(header, name, content);
    directory.push(Uint8Array.from(listing.flat()), name);
    offset += header.length + name.length + content.size;
  }
  const listed = new Blob(directory);
  const end = [
    long(0x06054b50),
    long(0),
    short(entries.length),
    short(entries.length),
    long(listed.size),
    long(offset),
    short(0),
  ];
  return new Blob([...files, listed, Uint8Array.from(end.flat())], { type: "application/zip" });
}
