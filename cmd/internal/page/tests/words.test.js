import assert from "node:assert/strict";
import { test } from "node:test";

import { isSame } from "../script/entrance/fingerprint.js";
import { afterStopping, isExpiry, terms, wasStopped } from "../script/screens/access.js";
import { search } from "../script/ui/search.js";
import { day, deadline, endOfDay } from "../script/ui/words.js";

test("a last day in summer, chosen in winter, stays that day", () => {
  process.env.TZ = "Europe/Berlin";
  assert.equal(endOfDay("2027-06-30").toISOString(), "2027-06-30T21:59:59.000Z");
  assert.equal(endOfDay("2027-12-31").toISOString(), "2027-12-31T22:59:59.000Z");
  assert.match(deadline("2027-06-30T21:59:59Z"), /^the end of .*30/);
});

test("a date of care is the same day in every time zone", () => {
  for (process.env.TZ of ["Pacific/Honolulu", "Pacific/Kiritimati"]) assert.match(day("2011-01-23"), /23/);
});

test("a search passes over IDs, and puts whole words first", () => {
  const records = [
    { id: "00a1c0ffee00ff", texts: ["Claim 14711"] },
    { id: "11", texts: ["Claim 4711", "HbA1c"] },
    { id: "22", texts: ["Schädel"] },
  ];
  const find = (query) => search(records, query, (record) => record).map(({ id }) => id);
  assert.deepEqual(find("a1c"), ["11"]);
  assert.deepEqual(find("claim 4711"), ["11", "00a1c0ffee00ff"]);
  assert.deepEqual(find("SCHADEL"), ["22"]);
  assert.deepEqual(find("00a1c0ffee00"), ["00a1c0ffee00ff"]);
});

test("a slip in a fingerprint is no alarm, and another fingerprint is", () => {
  const actual = "0123-4567-89AB-CDEF-0123-4567-89AB-CDEF";
  assert.ok(isSame("o123 4567 89ab cdef 0123 4567 89ab cde0", actual));
  assert.ok(!isSame(actual.replace("0123", "9993"), actual));
  assert.ok(!isSame(actual.slice(0, -5), actual) && !isSame("", actual));
});

test("an expiry is not the patient's doing", () => {
  assert.ok(wasStopped({ state: "revoked" }) && !wasStopped({ state: "revoked", until: "2020-01-01T00:00:00Z" }));
  const grant = { kind: "grant", provider: "A", until: "2020-01-02T00:00:00Z" };
  const revoke = (time) => ({ kind: "revoke", provider: "A", time });
  assert.ok(isExpiry([grant, revoke("2020-01-02T00:00:20Z")], 1));
  assert.ok(!isExpiry([grant, revoke("2020-01-01T00:00:00Z")], 1));
  assert.ok(!isExpiry([{ ...grant, until: undefined }, revoke("2020-01-03T00:00:00Z")], 1));
});

test("a claim is not said to have been answered", () => {
  const words = afterStopping([
    { never_released: true, dead: true },
    { released: "2020-01-01T00:00:00Z", dead: false },
  ]);
  assert.match(words, /last asked for a key/);
  assert.doesNotMatch(words, /got the key/);
  assert.match(terms({ kind: "standing", claimed: "2020-01-01T00:00:00Z" }), /They last did/);
});
