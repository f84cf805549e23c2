import assert from "node:assert/strict";
import { test } from "node:test";

import { caller } from "../script/line/routes.js";

test("a form goes in the body of a POST, and in the URL of a GET or beside a file", async () => {
  const sent = [];
  const call = caller({
    async send({ method, path, body }) {
      sent.push([method, path, await body?.text()]);
      return new Blob(["{}"]);
    },
  });
  await call("GET /api/records", { search: "a&b=ü", page: 0, folder: undefined });
  await call("POST /api/records/{id}/deny", { provider: "A/b" }, { id: "../key" });
  await call("POST /api/records", { name: "a" }, { file: new Blob(["content"]) });
  assert.deepEqual(sent, [
    ["GET", "/api/records?search=a%26b%3D%C3%BC&page=0", undefined],
    ["POST", "/api/records/..%2Fkey/deny", '{"provider":"A/b"}'],
    ["POST", "/api/records?name=a", "content"],
  ]);
});
