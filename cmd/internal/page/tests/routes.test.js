import assert from "node:assert/strict";
import { test } from "node:test";

import { archiveEntries, fileName } from "../script/archive.js";
import { caller } from "../script/routes.js";

function answering(result) {
  const sent = [];
  const call = caller(async (method, path, body) => {
    sent.push([method, path, await body?.text()]);
    return new Blob([JSON.stringify(result)]);
  });
  return { call, sent };
}

test("a form goes in the URL of a GET, and in the body of a POST", async () => {
  const { call, sent } = answering({});
  await call("GET /api/records", { search: "a&b=ü", page: 0, folder: undefined });
  await call("POST /api/records/{id}/deny", { provider: "A/b" }, "../key");
  assert.deepEqual(sent, [
    ["GET", "/api/records?search=a%26b%3D%C3%BC&page=0", undefined],
    ["POST", "/api/records/..%2Fkey/deny", '{"provider":"A/b"}'],
  ]);
});

test("an archive has the paths that the SDK chose", async () => {
  const { call } = answering(["_ssh/authorized_keys", "b.txt"]);
  const shares = [];
  const read = async (id) => new Blob([id]);
  const entries = await archiveEntries(call, ["1", "2"], read, (share) => shares.push(share));
  const contents = await Promise.all(entries.map(async ({ path, blob }) => [path, await blob.text()]));
  assert.deepEqual(contents, [
    ["_ssh/authorized_keys", "1"],
    ["b.txt", "2"],
  ]);
  assert.deepEqual(shares, [0.5, 1]);
  assert.equal(await fileName(call, "1"), "authorized_keys");
});
