/** What an app passes in, and gets back. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Client, InputError, LimitError, NearishError } from "nearish";
import { BASE, HERE, Host } from "./support.js";

test("coords from the browser, Expo or Capacitor are a position", async () => {
  const client = new Host("words").client();
  // The browser's are getters on a prototype.
  const coords = Object.create({ latitude: HERE.lat, longitude: HERE.lon, altitude: null });
  const result = await client.search({ coords, withinM: HERE.withinM });
  assert.ok(result.places.length > 0);
  assert.deepEqual(result, await client.search(HERE));
});

test("a bad search is refused before any request, with no digit of the position", async () => {
  const host = new Host("words");
  const changes = [
    { lat: "48.200123" },
    { lat: Number.NaN },
    { lat: 148.200123 },
    { lon: 216.370456 },
    { lon: undefined },
    { coords: { latitude: 48.200123, longitude: 16.370456 } },
    { withinM: undefined },
    { withinM: 0 },
    { withinM: "500" },
    { withinM: Infinity },
    { nearest: 0 },
    { nearest: 1.5 },
    { category: 48.200123 },
    { category: ["cafe", null] },
    { name: 48.200123 },
    { signal: new AbortController() },
    { neverReveal: true },
    { 48.200123: true },
  ];
  const isClean = (error) => error instanceof InputError && !/200123|370456/.test(error.message);
  for (const search of [undefined, null, ...changes.map((change) => ({ ...HERE, ...change }))]) {
    await assert.rejects(host.client().search(search), isClean, JSON.stringify(search));
  }
  for (const change of [{ name: "x".repeat(1001) }, { category: Array(1001).fill("cafe") }]) {
    await assert.rejects(host.client().search({ ...HERE, ...change }), LimitError);
  }
  assert.deepEqual(host.requests, []);
  await assert.rejects(host.client().search({ ...HERE, category: "48.200123,16.370456" }), isClean);
});

test("a bad client is refused, with no secret in the error", () => {
  const isClean = (error) =>
    error instanceof InputError && error instanceof NearishError && !/hush/.test(error.message);
  const urls = ["hush", "ftp://hush", "https://a:hush@host", "https://host/?hush", "", undefined];
  for (const url of urls) assert.throws(() => new Client(url), isClean, url);
  for (const options of [
    { neverreveal: true },
    { neverReveal: "true" },
    { maxResolution: 12 },
    { maxResolution: "8" },
    { token: "hush\r\nCookie: a" },
    { storage: new Map() },
  ]) {
    assert.throws(() => new Client(BASE, options), isClean, JSON.stringify(options));
  }
});

test("area() describes the cache, reports nothing, and offers a spot to try", async () => {
  const host = new Host("Vienna, empty");
  const { samplePosition, ...area } = await host.client().area();
  const categories = ["bar", "bench", "library"];
  assert.deepEqual(area, { name: "town", categories, attribution: "Made up" });
  assert.deepEqual(host.reports, []);

  for (const cache of ["the antimeridian, ageing", "Vienna, fresh"]) {
    const client = new Host(cache).client();
    const result = await client.search({ ...(await client.area()).samplePosition, withinM: 600 });
    assert.ok(result.places.length > 1);
  }
  host.changeManifest((manifest) => Object.assign(manifest, { places: [] }));
  const bare = host.client();
  assert.ok((await bare.search({ ...(await bare.area()).samplePosition, nearest: 1 })).revealed);
});

test("an incomplete answer, and a word that nothing here has, come with warnings", async () => {
  const client = new Host("unlisted words").client();
  assert.deepEqual((await client.search({ ...HERE, withinM: 300 })).warnings, []);
  const { warnings } = await client.search({ ...HERE, withinM: 9000, category: "piza" });
  assert.match(warnings[0], /^No place around here has the category "piza". Did you mean "Pizza"/);
  assert.match(warnings[1], /^Places may be missing: .* only within \d+ m\.$/);
});

test("changing a result changes no later one", async () => {
  const client = new Host("words").client();
  const search = { ...HERE, name: "böheim" };
  const { places } = await client.search(search);
  const untouched = structuredClone(places);
  places[0].details.address = "Elsewhere";
  places[0].categories.pop();
  assert.deepEqual((await client.search(search)).places, untouched);
});

test("every export of a release is still there", async () => {
  const path = new URL("../../../tests/released/f1a591c.json", import.meta.url);
  const current = await import("nearish");
  const gone = JSON.parse(readFileSync(path, "utf8")).npm.filter((name) => !(name in current));
  assert.deepEqual(gone, []);
});
