/** What the client does itself where the runtime cannot, against Node's own. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { DamageError } from "../dist/platform/checks.js";
import { gunzip } from "../dist/platform/gzip.js";
import { sha256 } from "../dist/platform/sha256.js";
import { pauseIfDue } from "../dist/platform/slices.js";
import { seeded } from "./seeded.js";

const random = seeded(2);
const noise = (length) => Uint8Array.from({ length }, () => 256 * random());

test("SHA-256 is right at every length around a block's end, and for a view", async () => {
  for (const length of [...Array(200).keys(), 100_003]) {
    const bytes = noise(length + 3).subarray(3);
    const expected = createHash("sha256").update(bytes).digest();
    assert.deepEqual(Buffer.from(await sha256(bytes)), expected);
  }
});

test("gzip unpacks only to its stated size", async () => {
  const content = noise(50_000);
  const packed = gzipSync(content);
  assert.deepEqual(await gunzip(packed, content.length), content);
  await assert.rejects(gunzip(packed, content.length - 1), /past its stated size/);
  await assert.rejects(gunzip(packed, content.length + 1), /short of its stated size/);
  await assert.rejects(gunzip(packed.subarray(0, 30_000), content.length), DamageError);
  await assert.rejects(gunzip(content, content.length), /broken gzip/);
});

test("long work lets other tasks run", async (context) => {
  let now = 0;
  context.mock.method(Date, "now", () => now++);
  let hasRun = false;
  setImmediate(() => {
    hasRun = true;
  });
  for (let step = 0; step < 100_000 && !hasRun; step++) await pauseIfDue();
  assert.ok(hasRun);
});
