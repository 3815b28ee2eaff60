/** The cases that every client runs. tests/conformance/README.md describes them. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { InputError, isLink, ServerError, UnavailableError } from "nearish";
import { decide, decoys } from "../dist/blend/decision.js";
import { gridDisk } from "../dist/blend/h3.js";
import { decodeAreaFile } from "../dist/blend/published/area-file.js";
import { decodeManifest } from "../dist/blend/published/manifest.js";
import { CacheState } from "../dist/blend/state.js";
import { centreOf, numberAt } from "../dist/blend/tiling.js";
import { CASES, Host } from "./support.js";

const { now } = CASES;

function assertBetween(value, [least, most]) {
  assert.ok(least <= value && value <= most, `${value} is not from ${least} to ${most}`);
}

function assertNear(value, expected, slack) {
  assertBetween(value, [expected - slack, expected + slack]);
}

function stateOf(cache) {
  const manifest = decodeManifest(CASES.caches[cache]);
  return new CacheState(decodeAreaFile(CASES.files[manifest.areaFile.sha256]).tiling, manifest);
}

test("tiles", () => {
  for (const { lat, lon, resolution, tile, patch, centre } of CASES.tiles) {
    assert.equal(numberAt({ resolution, numbers: new Map([[tile, 7]]) }, { lat, lon }), 7);
    assert.deepEqual(gridDisk(tile, 1).sort(), patch);
    assertNear(centreOf(tile).lat, centre[0], 1e-7);
    assertNear(centreOf(tile).lon, centre[1], 1e-7);
  }
});

test("links", () => {
  for (const [detail, may] of Object.entries(CASES.links))
    assert.equal(isLink(detail), may, detail);
  assert.equal(isLink(undefined), false);
});

for (const expected of CASES.states) {
  test(`coverage and decoys: ${expected.cache}`, () => {
    const state = stateOf(expected.cache);
    const { tiles } = state.tiling;
    const flags = (holds) => tiles.map((_, tile) => Number(holds(tile))).join("");
    const live = flags((tile) => state.isLive(tile, now));
    const covered = flags((tile) => state.isCovered(tile, now));
    const due = flags((tile) => now >= state.dueFrom[tile]);
    assert.deepEqual([live, covered, due], [expected.live, expected.covered, expected.due]);

    const chances = {};
    for (const { tile, share } of decoys(state, now)) {
      chances[tiles[tile]] = (chances[tiles[tile]] ?? 0) + share;
    }
    assert.deepEqual(Object.keys(chances).sort(), Object.keys(expected.decoys));
    for (const [tile, chance] of Object.entries(expected.decoys)) {
      assertNear(chances[tile] / chance, 1, 1e-9);
    }

    // Evenly spaced draws hit each of a tile's two spans as often as its length says, to within one.
    const draws = 500;
    const reports = Array.from({ length: draws }, (_, draw) => {
      const user = { tile: undefined, neverReveal: true, uniform: draw / draws };
      return tiles[decide(state, now, user).report];
    });
    for (const tile of tiles) {
      const count = reports.filter((report) => report === tile).length;
      assertNear(count, draws * (expected.decoys[tile] ?? 0), tile in expected.decoys ? 2 : 0);
    }
  });
}

CASES.answers.forEach((expected, index) => {
  test(`answer ${index}: ${expected.cache}`, async () => {
    const { lat, lon, within_m: withinM, nearest, category, name, exact } = expected;
    const host = new Host(expected.cache);
    const { max_age_s: maxAgeS, max_resolution: maxResolution } = expected;
    const search = { lat, lon, withinM, nearest, category, name, exact, maxAgeS };
    const searching = host.client({ maxResolution }).search(search);
    if (expected.error) return assert.rejects(searching, InputError);
    const result = await searching;

    assert.deepEqual(
      result.places.map((place) => [place.name, place.categories, place.details]),
      expected.places.map((place) => place.slice(0, 3)),
    );
    for (const [row, place] of result.places.entries()) {
      assertNear(place.distanceM, expected.places[row][3], 1e-6);
    }
    assert.deepEqual(result.understood, expected.understood);
    assert.deepEqual([result.covered, result.complete], [expected.covered, expected.complete]);
    assertBetween(result.completeWithinM, expected.complete_within_m);
    assertBetween(now - result.asOf / 1000, expected.age_s);
    assert.equal(result.stale, expected.stale);
    assert.equal(host.reports.length, Number(expected.sends));
    assert.equal(result.sent?.tile, host.reports[0]);
    assert.equal(result.revealed ? host.reports[0] : null, expected.reveals);
  });
});

for (const { cache, lat, lon, max_resolution: maxResolution, refused } of CASES.refusals) {
  test(`${refused ? "refuses" : "accepts"} ${cache}`, async () => {
    const host = new Host(cache);
    const searching = host.client({ maxResolution }).search({ lat, lon, withinM: 100 });
    const isRefusal = (error) =>
      error instanceof ServerError && !(error instanceof UnavailableError);
    await (refused ? assert.rejects(searching, isRefusal) : searching);
    assert.equal(host.reports.length, refused ? 0 : 1);
  });
}
