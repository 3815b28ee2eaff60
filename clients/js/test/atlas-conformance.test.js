/** The cases that every client of an atlas runs. Their README says what each section asks. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ServerError } from "nearish/atlas";
import { clock, FRESH_S, Host, INDEX, pathOf, visit } from "./atlas-support.js";
import { MemoryStorage } from "./stand-ins.js";

const casesUrl = new URL("../../../tests/atlas/conformance/cases.json", import.meta.url);
const CASES = JSON.parse(readFileSync(casesUrl, "utf8"));
const FILES = Object.entries(CASES.files).map(([sha256, text]) => [
  pathOf({ sha256 }),
  Buffer.from(text, "base64"),
]);
const HERE = { lat: 48.25, lon: 11.25 };

const siteWith = (index) => [...FILES, [INDEX, JSON.stringify(index)]];

test("answers, and the requests for them", async () => {
  assert.ok(CASES.answers.length > 0);
  for (const { atlas, lat, lon, question, ...expected } of CASES.answers) {
    const host = new Host(siteWith(CASES.atlases[atlas]));
    const { within_m: withinM, ...rest } = question;
    const result = await host.atlas().search({ lat, lon, withinM, ...rest });
    const label = JSON.stringify([atlas, lat, lon, question]);
    const files = expected.requests.map((sha256) => pathOf({ sha256 }));
    assert.deepEqual(host.paths, [INDEX, ...files], label);
    assert.equal(result.complete, expected.complete, label);
    assert.equal(result.completeWithinM, expected.complete_within_m ?? Infinity, label);
    if (expected.complete) assert.equal(result.places.length, expected.places.length, label);
    expected.places.forEach(({ distance_m, ...place }, at) => {
      const { name, categories, lat, lon, details, distanceM } = result.places[at];
      assert.deepEqual({ name, categories, lat, lon, details }, place, label);
      assert.ok(Math.abs(distanceM - distance_m) < 1e-3, label);
    });
  }
});

test("hours", async () => {
  assert.ok(CASES.hours.length > 0);
  for (const { atlas, open_at, open_lats } of CASES.hours) {
    const client = new Host(siteWith(CASES.atlases[atlas])).atlas();
    const ask = { ...HERE, nearest: 999, openAt: new Date(open_at * 1000) };
    const { places: all } = await client.search(ask);
    const { places: open } = await client.search({ ...ask, onlyOpen: true });
    assert.deepEqual(
      open.map(({ lat }) => lat).sort((a, b) => a - b),
      open_lats,
    );
    assert.deepEqual(
      all.filter((place) => place.open),
      open,
    );
    assert.ok(all.some((place) => place.open === null));
  }
});

for (const { damage, may_answer, index } of CASES.refusals) {
  test(`refused, and the copy stays whole: ${damage}`, async () => {
    const ask = { ...HERE, nearest: 10, openAt: new Date() };
    const host = new Host(siteWith(CASES.atlases["one region"]));
    const storage = new MemoryStorage();
    await visit(host, HERE, { storage });
    const [atlas, stored] = [host.atlas({ storage }), new Map(storage.items)];
    const sound = await atlas.search(ask);

    host.deploy(siteWith(index));
    clock.now += FRESH_S;
    for (const device of [atlas, host.atlas({ storage })]) {
      const after = await device.search(ask);
      assert.deepEqual([after.places, after.offline], [sound.places, true]);
      await device.download(HERE).catch((error) => assert.ok(error instanceof ServerError));
      assert.deepEqual(storage.items, stored);
    }

    const outcome = await host
      .atlas()
      .search(ask)
      .catch((error) => error);
    assert.ok(outcome instanceof ServerError || (may_answer && outcome.warnings.length > 0));
  });
}
