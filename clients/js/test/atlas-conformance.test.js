/** The atlas's conformance cases, which the Python client runs too. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Atlas, ServerError } from "nearish/atlas";

const path = new URL("../../../tests/atlas/conformance/cases.json", import.meta.url);
const CASES = JSON.parse(readFileSync(path, "utf8"));
const BASE = "https://atlas.example.org/site/";
const HERE = { lat: 48.25, lon: 11.25 };

function memoryStorage() {
  const values = new Map();
  return {
    getItem: async (key) => values.get(key) ?? null,
    setItem: async (key, value) => void values.set(key, value),
    removeItem: async (key) => void values.delete(key),
    getAllKeys: async () => [...values.keys()],
  };
}

function atlasOf(index, storage = null) {
  const requests = [];
  const fetch = async (url) => {
    const name = String(url).slice(BASE.length);
    requests.push(name);
    if (name === "atlas.json") return new Response(JSON.stringify(index));
    const content = CASES.files[name.slice("atlas-files/".length, -".bin".length)];
    if (content === undefined) return new Response("", { status: 404 });
    return new Response(Buffer.from(content, "base64"));
  };
  return { atlas: new Atlas(BASE, { fetch, storage }), requests };
}

CASES.answers.forEach((each, number) => {
  test(`answer ${number}, in ${each.atlas}`, async () => {
    const { atlas, requests } = atlasOf(CASES.atlases[each.atlas]);
    const { category, nearest, within_m: withinM } = each.question;
    const result = await atlas.search({ lat: each.lat, lon: each.lon, category, nearest, withinM });
    const files = each.requests.map((digest) => `atlas-files/${digest}.bin`);
    assert.deepEqual(requests, ["atlas.json", ...files]);
    assert.equal(result.complete, each.complete);
    assert.equal(result.completeWithinM, each.complete_within_m ?? Infinity);
    if (each.complete) assert.equal(result.places.length, each.places.length);
    each.places.forEach(({ distance_m: distanceM, ...expected }, rank) => {
      const { name, categories, lat, lon, details } = result.places[rank];
      assert.deepEqual({ name, categories, lat, lon, details: { ...details } }, expected);
      assert.ok(Math.abs(result.places[rank].distanceM - distanceM) < 1e-3);
    });
  });
});

for (const each of CASES.hours) {
  test(`who is open at ${each.open_at}`, async () => {
    const { atlas } = atlasOf(CASES.atlases[each.atlas]);
    const openAt = new Date(each.open_at * 1000);
    const { places } = await atlas.search({ ...HERE, nearest: 999, openAt, onlyOpen: true });
    assert.deepEqual(
      places.map(({ lat }) => lat).sort((a, b) => a - b),
      each.open_lats,
    );
  });
}

for (const each of CASES.refusals) {
  test(`${each.damage} is refused, and leaves the copy whole`, async () => {
    const question = { ...HERE, nearest: 10, openAt: new Date(1.8e12) };
    const storage = memoryStorage();
    const sound = await atlasOf(CASES.atlases["one region"], storage).atlas.search(question);
    const after = await atlasOf(each.index, storage).atlas.search(question);
    assert.deepEqual([after.places, after.offline], [sound.places, true]);

    const outcome = await atlasOf(each.index)
      .atlas.search(question)
      .catch((error) => error);
    assert.ok(outcome instanceof ServerError || (each.may_answer && outcome.warnings.length > 0));
  });
}
