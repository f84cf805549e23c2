import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";

import { usePasskey, makePasskey } from "../script/entrance/passkey.js";
import { bundle, withPaths } from "../script/files/tar.js";
import { coloursOf, samplesOf, windowOf } from "../script/viewer/pixels.js";

test("a folder from a phone that gives no paths loses no file", async () => {
  const archive = bundle(withPaths([new File(["1"], "IM1"), new File(["2"], "IM1"), new File(["3"], "IM2")]));
  const input = Buffer.from(await archive.arrayBuffer());
  assert.equal(archive.name, "Folder.tar");
  assert.equal(String(execFileSync("tar", ["-t"], { input })), "Folder/2/IM1\nFolder/IM1\nFolder/IM2\n");
});

test("pixels keep their sign, their byte order and the sender's window", () => {
  const image = {
    columns: 3,
    rows: 1,
    colour: "MONOCHROME2",
    bytes: 2,
    bits_stored: 12,
    signed: true,
    big_endian: true,
    centre: 0,
    width: 0,
  };
  const samples = samplesOf(image, Uint8Array.of(0x0f, 0xf6, 0, 0, 0xf0, 10).buffer);
  const greys = (changes) =>
    [...coloursOf({ ...image, ...changes }, samples, windowOf({ ...image, ...changes }, samples))].filter(
      (_, at) => at % 4 === 0,
    );
  assert.deepEqual([...samples], [-10, 0, 10]);
  assert.deepEqual(greys({}), [0, 128, 255]);
  assert.deepEqual(greys({ inverted: true, centre: 10, width: 20 }), [255, 255, 128]);
});

test("a passkey's secret may be a plain array, and may come only when it is used", async () => {
  const secret = Array.from({ length: 32 }, (_, at) => at);
  const credential = (results) => ({
    rawId: new ArrayBuffer(4),
    response: { userHandle: null },
    getClientExtensionResults: () => results,
  });
  const credentials = {
    create: async () => credential({}),
    get: async () => credential({ prf: { results: { first: secret } } }),
  };
  Object.defineProperty(globalThis, "navigator", { value: { credentials }, configurable: true });
  assert.deepEqual([...(await makePasskey("A", "B")).secret], secret);
  credentials.get = async () => credential({ prf: {} });
  await assert.rejects(usePasskey("AAAA"), /cannot lock a key/);
});
