/** An atlas on a bad day: hosts that fail, stall or deploy, and storage that is full or damaged. */

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ServerError, UnavailableError } from "nearish/atlas";
import {
  bruteForce,
  CHICAGO,
  clock,
  FRESH_S,
  Host,
  INDEX,
  listed,
  MUNICH,
  PLACES,
  pathOf,
  quarters,
  RETRY_S,
  siteOf,
  visit,
} from "./atlas-support.js";
import { hurried, MemoryStorage } from "./stand-ins.js";

const FEWER = PLACES.slice(0, 50);
const [SITE, NEWER] = [siteOf(PLACES), siteOf(FEWER)];
const REGIONS = siteOf(PLACES, quarters(48, 11));
const ASK = { ...MUNICH, nearest: 3 };

const reply = (status, body, headers) => () => new Response(body, { status, headers });
const endless = () =>
  new Response(new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(1 << 16)) }));
const cutOff = () => new Response(new ReadableStream({ pull: (stream) => stream.error() }));

const FAULTS = {
  "S3's 403": reply(403, "<?xml version='1.0'?><Error/>"),
  "a 404": reply(404, ""),
  "a 500": reply(500, ""),
  "Cloudflare's 522": reply(522, "<!doctype html>"),
  "the site's front page": reply(200, "<!doctype html><title>Welcome</title>"),
  "a redirect": reply(302, "", { Location: "https://atlas.test/elsewhere" }),
  "an empty object": reply(200, "{}"),
  "no bytes": reply(200, ""),
  "bytes without end": endless,
  "a broken connection": cutOff,
};

/** A host with a device that has visited it. */
async function visited(site = SITE) {
  const [host, storage] = [new Host(site), new MemoryStorage()];
  const before = await visit(host, MUNICH, { storage });
  host.takeRequests();
  return { host, storage, before };
}

/** The bytes of published files in `storage`. */
function storedBytes({ items }) {
  const files = [...items].filter(([key]) => !key.endsWith("/copies"));
  return files.reduce((total, [, text]) => total + atob(text).length, 0);
}

const bytesOf = (site) => [...site.values()].reduce((total, file) => total + file.length, 0);

describe("a failing host", () => {
  for (const [fault, answer] of Object.entries(FAULTS)) {
    test(`${fault}, for the index or for a file, leaves the answer of the copy`, async () => {
      for (const failing of [INDEX, "atlas-files/"]) {
        const { host, storage, before } = await visited();
        host.deploy(NEWER);
        host.intercept = (path) => (path.startsWith(failing) ? answer() : undefined);
        const after = await host.atlas({ storage }).search(ASK);
        assert.deepEqual([after.places, after.asOf], [before.places, before.asOf]);
        assert.deepEqual([after.complete, after.offline], [true, true]);
        await assert.rejects(host.atlas().search(ASK), ServerError);
      }
    });
  }

  test("a file of the right size with one wrong bit is refused by its digest", async () => {
    const host = new Host(SITE);
    const path = pathOf(host.index.regions[0].search);
    const file = Buffer.from(host.files.get(path));
    file[16] ^= 1; // In gzip's time stamp, which nothing else would notice.
    host.files.set(path, file);
    await assert.rejects(host.atlas().search(ASK), /size and digest/);
  });

  test("it is left alone for a while, and then followed again", async () => {
    const { host, storage } = await visited();
    const atlas = host.atlas({ storage });
    host.cut();
    for (let count = 0; count < 5; count++) assert.ok((await atlas.search(ASK)).offline);
    assert.deepEqual(host.paths, [INDEX]);
    host.intercept = () => undefined;
    clock.now += RETRY_S;
    assert.equal((await atlas.search(ASK)).offline, false);
  });

  test("with nothing held, the next search tries again at once", async () => {
    const host = new Host(SITE);
    const atlas = host.atlas();
    host.cut();
    await assert.rejects(atlas.search(ASK), UnavailableError);
    host.intercept = () => undefined;
    assert.equal((await atlas.search(ASK)).offline, false);
  });

  test("withholding a file does not let it count the searches", async () => {
    const { host, storage } = await visited();
    host.deploy([[INDEX, NEWER.get(INDEX)]]);
    const atlas = host.atlas({ storage });
    for (let count = 0; count < 20; count++) await atlas.search(ASK);
    assert.equal(host.requests.length, 3);
  });

  test("one that hangs gives way to the copy, or to an error", async (t) => {
    const { host, storage, before } = await visited();
    host.intercept = () => new Promise(() => {});
    const after = await hurried(t, () => host.atlas({ storage }).search(ASK));
    assert.deepEqual([after.places, after.offline], [before.places, true]);
    await assert.rejects(
      hurried(t, () => host.atlas().search(ASK)),
      /did not answer in time/,
    );
  });

  test("without the details, a first visit still has places", async () => {
    const host = new Host(SITE);
    host.files.delete(pathOf(host.index.regions[0].details));
    const { places, hasDetails, warnings } = await host.atlas().search(ASK);
    assert.deepEqual([places.length, hasDetails], [3, false]);
    assert.match(warnings.at(-1), /details could not be had/);
  });

  test("an older copy of one region does not hide that a region was asked for", async () => {
    const { host, storage } = await visited();
    host.deploy([[INDEX, REGIONS.get(INDEX)]]);
    const { offline, hostLearns } = await host.atlas({ storage }).search(ASK);
    assert.deepEqual([offline, hostLearns], [true, "region"]);
  });
});

describe("a deploy", () => {
  for (const [before, number] of [
    ["the search file", 2],
    ["the details", 3],
  ]) {
    test(`just before ${before} is followed`, async () => {
      for (const gone of ["a 404", "S3's 403", "the site's front page"]) {
        const host = new Host(SITE);
        host.intercept = (path) => {
          if (host.requests.length === number) host.deploy(NEWER);
          return host.files.has(path) ? undefined : FAULTS[gone]();
        };
        const { places, warnings } = await host.atlas().search(ASK);
        assert.deepEqual([listed(places), warnings], [bruteForce(FEWER, ASK), []]);
      }
    });
  }

  test("at every request is given up on", async () => {
    const host = new Host(SITE);
    host.intercept = (path) => {
      if (path !== INDEX) host.deploy(siteOf(PLACES.slice(0, host.requests.length)));
    };
    await assert.rejects(host.atlas().search(ASK), /lacks a file/);
    assert.equal(host.requests.length, 6);
  });

  test("reaches an open page after ten minutes, and replaces what is stored", async () => {
    const { host, storage } = await visited();
    const atlas = host.atlas({ storage });
    const count = async () => (await atlas.search({ ...MUNICH, nearest: 999 })).places.length;
    await count();
    host.deploy(NEWER);
    clock.now += FRESH_S - 1;
    assert.equal(await count(), PLACES.length);
    clock.now += 1;
    assert.equal(await count(), FEWER.length);
    assert.ok(await atlas.download(MUNICH));
    assert.equal(storedBytes(storage), bytesOf(NEWER));
  });

  test("costs only the index if the region's files are the same", async () => {
    const { host, storage } = await visited(REGIONS);
    host.deploy(siteOf(PLACES.slice(0, -1), quarters(48, 11))); // One less in Chicago.
    const { asOf } = await visit(host, MUNICH, { storage });
    assert.deepEqual([host.paths, +asOf], [[INDEX], host.index.built_at * 1000]);
  });
});

describe("storage", () => {
  test("stays under its cap, and keeps the region that came last", async () => {
    const { storage: alone } = await visited(REGIONS);
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    const maxStoredBytes = storedBytes(alone);
    const { setItem } = storage;
    let mostBytes = 0;
    storage.setItem = async (key, value) => {
      await setItem.call(storage, key, value);
      mostBytes = Math.max(mostBytes, storedBytes(storage));
    };
    for (const spot of [CHICAGO, MUNICH]) await visit(host, spot, { storage, maxStoredBytes });
    assert.deepEqual([storage.items, mostBytes], [alone.items, maxStoredBytes]);
  });

  for (const [fault, spoil] of Object.entries({
    full: (storage) => ({ storage: Object.assign(storage, { room: 3000 }) }),
    denied: (storage) => ({
      storage: Object.assign(storage, { getItem: assert.fail, getAllKeys: assert.fail }),
    }),
    "capped below the region": (storage) => ({ storage, maxStoredBytes: 100 }),
  })) {
    test(`that is ${fault} costs a warning, and no answer`, async () => {
      const [host, storage] = [new Host(SITE), new MemoryStorage()];
      const atlas = host.atlas(spoil(storage));
      assert.equal(await atlas.download(MUNICH), false);
      const { places, warnings } = await atlas.search(ASK);
      assert.deepEqual(listed(places), bruteForce(PLACES, ASK));
      assert.match(warnings.join(), /could not be stored/);
      assert.deepEqual([host.requests.length, storage.items.size], [3, 0]);
    });
  }

  test("that fills during an update keeps the old copy", async () => {
    const { host, storage, before } = await visited();
    storage.room = [...storage.items.values()].join("").length + 1000;
    host.deploy(NEWER);
    assert.equal(await host.atlas({ storage }).download(MUNICH), false);
    host.cut();
    assert.deepEqual((await host.atlas({ storage }).search(ASK)).places, before.places);
  });

  test("that hangs is passed by", async (t) => {
    const storage = Object.assign(new MemoryStorage(), { getItem: () => new Promise(() => {}) });
    const { places } = await hurried(t, () => new Host(SITE).atlas({ storage }).search(ASK));
    assert.deepEqual(listed(places), bruteForce(PLACES, ASK));
  });

  test("is mended, whichever value is damaged or lost", async () => {
    const { host, storage, before } = await visited();
    const sound = new Map(storage.items);
    for (const [key, value] of sound) {
      for (const spoilt of [null, "?", `${value.slice(0, 30)}AAAA${value.slice(34)}`]) {
        storage.items = new Map(sound).set(key, spoilt);
        if (spoilt === null) storage.items.delete(key);
        assert.deepEqual((await visit(host, MUNICH, { storage })).places, before.places);
        assert.deepEqual(storage.items, sound, key);
      }
    }
  });

  test("holds a large file in pieces that AsyncStorage can read", async () => {
    const towns = Buffer.alloc(2_500_000, "town");
    const [host, storage] = [new Host(siteOf(FEWER, undefined, { towns })), new MemoryStorage()];
    await host.atlas({ storage }).towns();
    await visit(host, MUNICH, { storage });
    host.cut();
    assert.ok(towns.equals(await host.atlas({ storage }).towns()));
    assert.ok([...storage.items.values()].every(({ length }) => length < 1e6));
  });
});
