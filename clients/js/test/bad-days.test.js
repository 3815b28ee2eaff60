/** A device under `blend`, when the server lies, is late or is gone. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { ServerError } from "nearish";
import { CASES, clock, fixDraw, HERE, Host, hurried, MemoryStorage } from "./support.js";

const DAY_S = 86_400;
const FRESH = "Vienna, fresh";

/** A cache whose tiles are three days old, and kept for thirty. */
function staleHost() {
  const host = new Host(FRESH);
  host.changeManifest((manifest) => {
    manifest.keep_s = 30 * DAY_S;
    manifest.runs.age_s = manifest.runs.age_s.map(() => 3 * DAY_S);
  });
  return host;
}

test("stale ground covers its users, and tells its age", async () => {
  const fresh = await new Host(FRESH).client().search(HERE);
  const result = await staleHost().client().search(HERE);
  assert.deepEqual(result.places, fresh.places);
  assert.deepEqual([result.stale, result.complete, result.revealed], [true, true, false]);
  assert.match(result.warnings[0], /3 days old/);
});

test("a maximum age changes the answer, and no request", async (t) => {
  fixDraw(t);
  const [lenient, strict] = [staleHost(), staleHost()];
  await lenient.client().search(HERE);
  const result = await strict.client().search({ ...HERE, maxAgeS: 2 * DAY_S });
  assert.deepEqual(strict.requests, lenient.requests);
  assert.deepEqual([result.places, result.complete, result.asOf], [[], false, new Date(0)]);
});

test("a worker that replays old replies does not make them fresh", async () => {
  const host = new Host(FRESH);
  host.headers = { Date: new Date(CASES.now * 1000).toUTCString() };
  clock.now += 90 * DAY_S;
  const result = await host.client().search(HERE);
  assert.deepEqual([result.stale, result.revealed], [true, false]);
  assert.match(result.warnings.join(), /90 days/);
});

const STAND_INS = {
  520: () => new Response("", { status: 520 }),
  403: () => new Response("", { status: 403 }),
  "a web page": () => new Response("<!doctype html>", { headers: { "Content-Type": "text/html" } }),
};
for (const [name, reply] of Object.entries(STAND_INS)) {
  for (const start of ["manifest", "files"]) {
    test(`a live replica answers after ${name} for the ${start}`, async (t) => {
      const host = new Host(FRESH);
      const client = host.client();
      const before = await client.search(HERE);
      clock.now += 61;
      host.changePlaces((places) => places.name.fill("Changed"));
      host.intercept = (path) => (path.startsWith(start) ? reply() : undefined);
      const after = await hurried(t, () => client.search(HERE));
      assert.deepEqual([after.places, after.offline, after.sent], [before.places, true, null]);
    });
  }
}

test("JSON that would fill the memory is refused before it is parsed", async (t) => {
  const parse = JSON.parse;
  const bombs = [`{"a":${"[".repeat(100_000)}`, `{"a":[${"{},".repeat(3_000_000)}{}]}`];
  for (const bomb of bombs) {
    const host = new Host(FRESH);
    host.publishText(bomb);
    const watched = t.mock.method(JSON, "parse", (text) => parse(text));
    await assert.rejects(host.client().search(HERE), ServerError);
    assert.ok(watched.mock.calls.every(({ arguments: [text] }) => text.length < bomb.length));
    watched.mock.restore();
  }
});

test("a file of over 2 MB outlives a reload in AsyncStorage", async () => {
  const host = new Host(FRESH);
  const storage = new MemoryStorage();
  host.changePlaces((places) => Object.assign(places, { padding: "x".repeat(3_000_000) }));
  const before = await host.client({ storage }).search(HERE);
  assert.ok([...storage.items.values()].every((value) => value.length < 2_000_000));
  host.cut();
  assert.deepEqual((await host.client({ storage }).search(HERE)).places, before.places);
});

test("a wrapped fetch may add the time to a URL, as React Native's does", async () => {
  const host = new Host(FRESH);
  const fetch = async (url, init) =>
    Object.defineProperty(await host.fetch(url, init), "url", { value: `${url}?_=1700000000000` });
  assert.ok((await host.client({ fetch }).search(HERE)).places.length > 0);
});
