/** What an app can ask of an atlas, and where it can. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { createContext, runInContext } from "node:vm";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { InputError } from "nearish/atlas";
import { nameTest } from "../dist/answers/names.js";
import { checkQuestion } from "../dist/answers/question.js";
import {
  BASE,
  bruteForce,
  CHICAGO,
  Host,
  INDEX,
  listed,
  MUNICH,
  PLACES,
  pathOf,
  quarters,
  siteOf,
  u32,
  visit,
} from "./atlas-support.js";
import { seeded } from "./seeded.js";
import { MemoryStorage } from "./stand-ins.js";

const PACKAGE = fileURLToPath(new URL("..", import.meta.url));
const SITE = siteOf(PLACES);
const REGIONS = siteOf(PLACES, quarters(48, 11), { towns: Buffer.from("Munich") });
const ASK = { ...MUNICH, nearest: 3 };

const { outputFiles, metafile } = buildSync({
  absWorkingDir: PACKAGE,
  entryPoints: ["nearish/atlas"],
  bundle: true,
  globalName: "nearish",
  metafile: true,
  write: false,
});

test("the entry loads no other package, and nothing of blend", () => {
  const strangers = Object.keys(metafile.inputs).filter((path) => !/^dist\/(?!blend)/.test(path));
  assert.deepEqual(strangers, []);
});

test("details: false answers before the details have come", async () => {
  const host = new Host(SITE);
  const details = pathOf(host.index.regions[0].details);
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  host.intercept = (path) => (path === details ? held : undefined);
  const atlas = host.atlas();
  const early = await atlas.search({ ...ASK, details: false });
  const expected = bruteForce(PLACES, ASK);
  assert.deepEqual(
    listed(early.places),
    expected.map(([name, , metres]) => [name, {}, metres]),
  );
  assert.deepEqual([early.hasDetails, early.warnings, host.paths.at(-1)], [false, [], details]);
  release();
  assert.deepEqual(listed((await atlas.search(ASK)).places), expected);
  assert.equal(host.requests.length, 3);
});

test("searches at once share their requests, and an aborted one stops no other", async () => {
  const host = new Host(SITE);
  const [atlas, controller] = [host.atlas(), new AbortController()];
  const aborted = atlas.search({ ...ASK, signal: controller.signal });
  const coords = { latitude: CHICAGO.lat, longitude: CHICAGO.lon };
  const other = atlas.search({ coords, nearest: 2 });
  controller.abort();
  await assert.rejects(aborted, { name: "AbortError" });
  assert.deepEqual(listed((await other).places), bruteForce(PLACES, { ...CHICAGO, nearest: 2 }));
  assert.equal(host.requests.length, 3);
});

test("words are understood as by the other client", async () => {
  const atlas = new Host(SITE).atlas();
  const { places, understood } = await atlas.search({ ...ASK, category: ["Pharmacies"] });
  assert.deepEqual(listed(places), bruteForce(PLACES, { ...ASK, category: "pharmacy" }));
  assert.deepEqual(understood, { Pharmacies: ["pharmacy"] });
  await assert.rejects(atlas.search({ ...ASK, category: "farmacy" }), /Did you mean "pharmacy"/);
});

test("no shortcut loses a name that the rules match", async () => {
  const random = seeded(5);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const pieces = [
    ..."ab ß SS æ ae é e\u0301 İ ı ς Σ ﬁ ½ Ǆ & and st 7 ٧ ة ه ـ 한 ᄒ が ｶﾞ 図 😀".split(" "),
    ..."   -'’´.;/+\u200b\u2028\t",
  ];
  const text = (most) => Array.from({ length: 1 + most * random() }, () => pick(pieces)).join("");
  const places = PLACES.slice(0, 120).map((place) => ({
    ...place,
    name: text(7),
    details: random() < 0.3 ? { brand: text(3) } : {},
  }));
  const atlas = new Host(siteOf(places)).atlas();
  let found = 0;
  for (let count = 0; count < 400; count++) {
    const name = count % 2 ? text(2) : pick(places).name.replace(/[-.]/, pick(["", " "]));
    const ask = { ...MUNICH, nearest: 999, name, exact: count % 3 === 0 };
    const hasName = nameTest(checkQuestion(ask));
    const named = places.filter((place) => hasName(place.name, undefined, place.details.brand));
    const expected = bruteForce(named, { ...ask, name: "" });
    assert.deepEqual(listed((await atlas.search(ask)).places), expected, JSON.stringify(name));
    found += named.length > 0 && named.length < 60;
  }
  assert.ok(found > 200);
});

test("a large place is found by its outline, though its centre is far", async () => {
  // An encoded polyline: from 48.0, 11.0 round a square of a twentieth of a degree.
  const outline = "v1:__~cH_mcbAowH??owHnwH??nwH";
  const park = { name: "Park", category: "cafe", lat: 48.045, lon: 11.045, details: { outline } };
  const atlas = new Host(siteOf([...PLACES.slice(0, 120), park])).atlas();
  const { places } = await atlas.search({ ...MUNICH, nearest: 1 });
  assert.deepEqual(listed(places), [["Park", {}, 0]]);
});

test("info and towns are the same for everybody, and are there offline", async () => {
  const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
  const atlas = host.atlas({ storage });
  const info = await atlas.info();
  assert.deepEqual([info.title, info.places, info.regions], ["Made up", PLACES.length, 4]);
  assert.deepEqual([info.hostLearns, info.hasTowns, info.hasHours], ["region", true, false]);
  assert.deepEqual(info.categories.at(-1), { name: "books", places: 21 });
  assert.equal(await atlas.download(), false);
  assert.equal(String(Buffer.from(await atlas.towns())), "Munich");
  assert.deepEqual(host.paths, [INDEX, pathOf(host.index.towns)]);
  await atlas.download(MUNICH);
  host.cut();
  const later = host.atlas({ storage });
  assert.deepEqual({ ...(await later.info()), warnings: [] }, { ...info, offline: true });
  assert.equal(String(Buffer.from(await later.towns())), "Munich");
});

test("progress counts up to the region's size, from the host and from storage", async () => {
  const [host, storage] = [new Host(SITE), new MemoryStorage()];
  const { search, details } = host.index.regions[0];
  const sizes = { searchBytes: search.bytes, totalBytes: search.bytes + details.bytes };
  for (const _visit of ["first", "return"]) {
    const steps = [];
    await visit(host, MUNICH, { storage, onProgress: (progress) => steps.push(progress) });
    assert.deepEqual(
      steps,
      Object.values(sizes).map((loadedBytes) => ({ loadedBytes, ...sizes })),
    );
  }
});

test("bad input is refused before any request, with no position in the error", async () => {
  const host = new Host(SITE);
  for (const options of [
    { storage: {} },
    { maxStoredBytes: -1 },
    { neverReveal: "no" },
    { onProgress: 1 },
  ]) {
    assert.throws(() => host.atlas(options), InputError);
  }
  for (const wrong of [
    { lat: 148.01 },
    { nearest: null },
    { openAt: "now" },
    { details: 0 },
    { within: 5 },
  ]) {
    const isClean = (error) => error instanceof InputError && !/48\.0|11\.0/.test(error.message);
    await assert.rejects(host.atlas().search({ ...ASK, ...wrong }), isClean);
  }
  assert.deepEqual(host.requests, []);
});

test("with the app's decompressor, it runs where React Native's gaps are", async () => {
  const host = new Host(SITE);
  const fetch = async (url, init) => {
    const response = await host.fetch(url, init);
    const { status, headers } = response;
    return { status, headers, url, arrayBuffer: () => response.arrayBuffer() };
  };
  // No streams, `crypto`, `TextDecoder`, `MessageChannel`, `URL` or `indexedDB`.
  const globals = { fetch, AbortController, setTimeout, clearTimeout, atob, btoa };
  const { Atlas } = runInContext(`${outputFiles[0].text}; nearish`, createContext(globals));
  assert.throws(() => new Atlas(BASE), { name: "PlatformError", message: /DecompressionStream/ });
  const options = { DecompressionStream, storage: new MemoryStorage() };
  assert.ok(await new Atlas(BASE, options).download(MUNICH));
  host.cut();
  const { places } = await new Atlas(BASE, options).search(ASK);
  assert.equal(JSON.stringify(listed(places)), JSON.stringify(bruteForce(PLACES, ASK)));
});

test("files that swell are refused in little memory", () => {
  const framed = (packed, size) =>
    Buffer.concat([Buffer.from("NAS1"), u32(packed.length), u32(size), packed]);
  const most = 16 << 20;
  const zeros = gzipSync(Buffer.alloc(most));
  const files = [
    framed(Buffer.concat(Array(64).fill(zeros)), 1000), // A gigabyte.
    framed(gzipSync("[".repeat(most)), most),
    framed(gzipSync(`[${"{},".repeat(most / 4)}{}]`), 3 * (most / 4) + 4),
  ];
  const sites = files.map((file) => {
    const host = new Host(siteOf([]));
    host.replace(0, "search", file);
    return [...host.files].map(([path, content]) => [
      path,
      Buffer.from(content).toString("base64"),
    ]);
  });
  const program = `
    import { readFileSync } from "node:fs";
    import { Atlas } from "nearish/atlas";
    const sites = JSON.parse(readFileSync(0));
    new Response("");
    const before = process.resourceUsage().maxRSS;
    const errors = [];
    for (const site of sites) {
      const fetch = async (url) => new Response(Buffer.from(site.find(([path]) => url.endsWith(path))[1], "base64"));
      await new Atlas("${BASE}", { fetch }).search({ lat: 0, lon: 0, nearest: 1 }).catch((error) => errors.push(error.name));
    }
    console.log(JSON.stringify({ errors, grownKb: process.resourceUsage().maxRSS - before }));`;
  const options = { cwd: PACKAGE, input: JSON.stringify(sites) };
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", program], options);
  const { errors, grownKb } = JSON.parse(printed);
  assert.deepEqual(errors, Array(3).fill("ServerError"));
  assert.ok(grownKb < 150_000, `${grownKb} kB`);
});
