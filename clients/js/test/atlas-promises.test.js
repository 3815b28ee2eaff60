/** The seven promises of an atlas. */

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { InputError, LimitError, ServerError } from "nearish/atlas";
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
import { seeded } from "./seeded.js";
import { MemoryStorage } from "./stand-ins.js";

const ONE_REGION = siteOf(PLACES);
const REGIONS = siteOf(PLACES, quarters(48, 11));
const [CHICAGOS, MUNICHS] = [0, 3]; // Among those regions.
const SPOTS = [
  [48, 11],
  [48.25, 11.25],
  [-16.8, 180],
  [-16.8, -180],
  [90, 0],
  [-90, 77],
  [0, -150],
].map(([lat, lon]) => ({ lat, lon }));

const filesOf = ({ search, details }) => [search, details].map(pathOf);

/** What the host sees of a new device that does `act`. */
async function seen(site, act, options) {
  const host = new Host(site);
  await act(host.atlas(options), host);
  await new Promise((resolve) => setTimeout(resolve, 20)); // For any request that comes after.
  return host.requests;
}

test("1. the answer is that of brute force, as far as it says", async () => {
  const random = seeded(4);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const shifted = (degrees, most) => {
    const shift = pick([0, 1e-7, -1e-7, 0.1 * (random() - 0.5), random() - 0.5]);
    return Math.max(-most, Math.min(most, degrees + shift));
  };
  const [whole, cut] = [ONE_REGION, REGIONS].map((site) => new Host(site).atlas());
  let incomplete = 0;
  for (let count = 0; count < 200; count++) {
    const spot = pick(SPOTS);
    const ask = {
      lat: shifted(spot.lat, 90),
      lon: shifted(spot.lon, 180),
      category: pick([undefined, "cafe", "books"]),
      name: pick([undefined, "Otter"]),
      ...pick([{ nearest: 1 }, { nearest: 12 }, { withinM: 3000 }, { withinM: 9000, nearest: 5 }]),
    };
    const [expected, label] = [bruteForce(PLACES, ask), JSON.stringify(ask)];
    const { places, complete, completeWithinM } = await whole.search(ask);
    assert.deepEqual(
      [listed(places), complete, completeWithinM],
      [expected, true, Infinity],
      label,
    );

    const result = await cut.search(ask);
    const known = expected.filter(([, , metres]) => metres <= result.completeWithinM);
    assert.ok(result.completeWithinM >= 3000);
    assert.deepEqual(listed(result.places).slice(0, known.length), known, label);
    if (result.complete) assert.deepEqual(listed(result.places), expected, label);
    else assert.match(result.warnings[0], /may be missing/);
    incomplete += !result.complete;
  }
  assert.ok(incomplete > 10 && incomplete < 190);
});

test("2. in one region, everybody makes the same requests", async () => {
  const host = new Host(ONE_REGION);
  const recordings = new Set();
  for (const [number, spot] of SPOTS.entries()) {
    const { hostLearns } = await host.atlas().search({ ...spot, nearest: number + 1 });
    assert.equal(hostLearns, "nothing");
    assert.equal(host.requests.length, 3);
    recordings.add(JSON.stringify(host.takeRequests()));
  }
  assert.equal(recordings.size, 1);
});

describe("3. the host learns the region and nothing else", () => {
  test("no request depends on the question or the answer", async () => {
    const atCorner = { lat: 48.000001, lon: 11.000001 };
    const requests = await seen(REGIONS, async (atlas, host) => {
      assert.equal((await atlas.search({ ...MUNICH, nearest: 1 })).hostLearns, "region");
      assert.deepEqual(host.paths, [INDEX, ...filesOf(host.index.regions[MUNICHS])]);
    });
    for (const { headers, credentials, referrerPolicy, cache } of requests) {
      const sent = [headers, credentials, referrerPolicy, cache];
      assert.deepEqual(sent, [{}, "omit", "no-referrer", "no-store"]);
    }
    for (const act of [
      async (atlas) => assert.ok(!(await atlas.search({ ...atCorner, nearest: 500 })).complete),
      (atlas) => atlas.search({ lat: 70, lon: 100, withinM: 1, details: false }),
      (atlas) => atlas.search({ ...MUNICH, nearest: 1, name: "otter", onlyOpen: true }),
      (atlas) => assert.rejects(atlas.search({ ...MUNICH, nearest: 1, category: "x" }), InputError),
      (atlas) => atlas.download(MUNICH),
    ]) {
      assert.deepEqual(await seen(REGIONS, act), requests);
    }
    assert.notDeepEqual(await seen(REGIONS, (atlas) => atlas.download(CHICAGO)), requests);
  });

  for (const neverReveal of [false, true]) {
    test(`no request waits for a search${neverReveal ? ", with neverReveal" : ""}`, async () => {
      const host = new Host(siteOf(PLACES, neverReveal ? strips(20) : quarters(48, 11)));
      const storage = new MemoryStorage();
      storage.getItem = () => new Promise((resolve) => setTimeout(resolve, 2, null));
      let requestsBeforeWork;
      class Watched extends DecompressionStream {
        constructor(format) {
          super(format);
          requestsBeforeWork ??= host.requests.length;
        }
      }
      const atlas = host.atlas({ storage, neverReveal, DecompressionStream: Watched });
      await atlas.search({ ...MUNICH, nearest: 1, details: false });
      await atlas.download(MUNICH);
      assert.equal(requestsBeforeWork, host.requests.length);
    });
  }

  test("damage that only some searches meet causes no request", async () => {
    const recordings = [];
    for (const [spot, meetsDamage] of [
      [MUNICH, false],
      [{ lat: 90, lon: 30 }, true],
    ]) {
      const searching = async (atlas, host) => {
        const file = Buffer.from(host.files.get(pathOf(host.index.regions[MUNICHS].search)));
        file[file.length - 5] ^= 1; // The checksum of the northernmost chunk.
        host.replace(MUNICHS, "search", file);
        for (const seconds of [0, 1, RETRY_S, FRESH_S]) {
          clock.now += seconds;
          const outcome = await atlas.search({ ...spot, nearest: 1 }).catch((error) => error);
          assert.equal(outcome instanceof ServerError, meetsDamage);
        }
      };
      recordings.push(await seen(REGIONS, searching));
    }
    assert.deepEqual(recordings[0], recordings[1]);
  });
});

function strips(count) {
  const side = 360 / count;
  return Array.from({ length: count }, (_, at) => [
    -90,
    at * side - 180,
    90,
    (at + 1) * side - 180,
  ]);
}

test("4. a host that redraws its regions on every visit learns only the square", async () => {
  // Every second line is off the lattice, and cuts through the square.
  const lines = [-1, 0, 1, 2, 3].flatMap((row) =>
    [-1, 0, 1, 2, 3].map((column) => [48 + row / 8, 11 + column / 8]),
  );
  const sites = lines.map((line) => siteOf(PLACES.slice(0, 60), quarters(...line)));
  const recordings = [];
  for (const [lat, lon] of [
    [48, 11],
    [48.2499, 11.2499],
    [48.01, 11.2],
    [48.25, 11],
  ]) {
    const [host, storage] = [new Host(), new MemoryStorage()];
    for (const site of sites) {
      host.deploy(site);
      await visit(host, { lat, lon }, { storage }).catch((error) => {
        assert.match(error.message, /off the lattice/);
      });
    }
    recordings.push(host.requests);
  }
  assert.deepEqual(recordings[1], recordings[0]);
  assert.deepEqual(recordings[2], recordings[0]);
  assert.notDeepEqual(recordings[3], recordings[0]);
});

describe("5. with neverReveal, no request depends on the position", () => {
  test("every region is fetched, wherever the device has been", async () => {
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    await visit(host, MUNICH, { storage });
    host.takeRequests();
    const { hostLearns } = await visit(host, MUNICH, { storage, neverReveal: true });
    assert.equal(hostLearns, "nothing");
    assert.deepEqual(host.paths.toSorted(), [...REGIONS.keys()].sort());
    const requests = host.takeRequests();
    await visit(host, CHICAGO, { storage: new MemoryStorage(), neverReveal: true });
    assert.deepEqual(host.requests, requests);
  });

  test("too large an atlas is refused before any region is fetched", async () => {
    const host = new Host(REGIONS);
    const { bytes } = await host.atlas().info();
    const atlas = host.atlas({ neverReveal: true, maxDownloadBytes: bytes - 1 });
    await assert.rejects(atlas.search({ ...MUNICH, nearest: 1 }), LimitError);
    assert.deepEqual(host.paths, [INDEX, INDEX]);
  });

  for (const [fault, spoil] of Object.entries({
    "a damaged": (host) => host.replace(CHICAGOS, "details", Buffer.from("NAD1")),
    "a withheld": (host) => host.files.delete(pathOf(host.index.regions[CHICAGOS].details)),
  })) {
    test(`${fault} file of one region does not show who is in it`, async () => {
      const recordings = [];
      for (const spot of [MUNICH, CHICAGO]) {
        const searching = async (atlas, host) => {
          spoil(host);
          for (const seconds of [0, 1, RETRY_S, FRESH_S]) {
            clock.now += seconds;
            await atlas.search({ ...spot, nearest: 1 }).catch(() => {});
          }
        };
        recordings.push(await seen(REGIONS, searching, { neverReveal: true }));
      }
      assert.deepEqual(recordings[0], recordings[1]);
    });
  }

  test("a misspelt or misplaced option is refused before any request", async () => {
    const host = new Host(REGIONS);
    assert.throws(() => host.atlas({ never_reveal: true }), InputError);
    await assert.rejects(
      host.atlas().search({ ...MUNICH, nearest: 1, neverReveal: true }),
      InputError,
    );
    assert.deepEqual(host.requests, []);
  });
});

describe("6. nobody is outside, and nothing expires", () => {
  test("years later and offline, the copy answers, and says when it was built", async () => {
    const [host, storage] = [new Host(ONE_REGION), new MemoryStorage()];
    const before = await visit(host, MUNICH, { storage });
    assert.deepEqual([before.offline, before.warnings], [false, []]);
    host.cut();
    clock.now += 10 * 365 * 86_400;
    const ask = { lat: -50, lon: -130, nearest: 2 };
    const after = await host.atlas({ storage }).search(ask);
    assert.deepEqual(listed(after.places), bruteForce(PLACES, ask));
    assert.deepEqual([after.complete, after.offline], [true, true]);
    assert.deepEqual(after.asOf, new Date(host.index.built_at * 1000));
    assert.match(after.warnings[0], /cannot be reached.*what the device holds/);
    assert.doesNotMatch(after.warnings[0], /secret/);
  });

  test("offline in another region, the answer says that it is incomplete", async () => {
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    await visit(host, MUNICH, { storage });
    host.cut();
    const result = await host.atlas({ storage }).search({ ...CHICAGO, nearest: 1 });
    assert.deepEqual(
      [result.places.length, result.complete, result.completeWithinM],
      [1, false, 0],
    );
  });
});

describe("7. the device stores published files, and nothing of any search", () => {
  test("what is stored is the same whatever was searched for, and in whatever order", async () => {
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    for (const spot of [MUNICH, CHICAGO]) await visit(host, spot, { storage });
    const stored = new Map(storage.items);
    const published = [...REGIONS.values()].map((file) => Buffer.from(file).toString("base64"));
    const others = [...stored].filter(([, value]) => !published.includes(value));
    assert.deepEqual(
      others.map(([key]) => key.split("/").at(-1)),
      ["copies"],
    );
    assert.doesNotMatch([...stored.keys()].join(), /secret/);

    const other = new MemoryStorage();
    for (const spot of [{ lat: 60, lon: 99 }, { lat: -3, lon: -3 }, MUNICH]) {
      clock.now += 12_345;
      const atlas = host.atlas({ storage: other });
      await atlas.search({ ...spot, category: "books", name: "heron", withinM: 900 });
      await atlas.download(spot);
    }
    assert.deepEqual(other.items, stored);
  });

  test("forget erases it, in storage and in memory, and nothing of the app's", async () => {
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    await storage.setItem("theme", "dark");
    await visit(host, MUNICH, { storage, neverReveal: true });
    const atlas = host.atlas({ storage });
    assert.ok(await atlas.download(MUNICH));
    await atlas.forget();
    assert.deepEqual([...storage.items.keys()], ["theme"]);
    host.cut();
    await assert.rejects(atlas.search({ ...MUNICH, nearest: 1 }), ServerError);
  });

  test("a download that is under way stores nothing after forget", async () => {
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    const atlas = host.atlas({ storage });
    host.intercept = (path) => (path === INDEX ? undefined : atlas.forget());
    assert.equal(await atlas.download(MUNICH), false);
    assert.equal(storage.items.size, 0);
  });

  test("forget says so if it could not erase", async () => {
    const [host, storage] = [new Host(REGIONS), new MemoryStorage()];
    await visit(host, MUNICH, { storage });
    storage.removeItem = () => Promise.reject(new Error("Denied."));
    await assert.rejects(host.atlas({ storage }).forget(), /could not be erased/);
  });
});
