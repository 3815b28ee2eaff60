/** The client's own distances, against GeographicLib. */

import assert from "node:assert/strict";
import { test } from "node:test";
import geographiclib from "geographiclib-geodesic";
import { distanceM } from "../dist/geo/geodesy.js";
import { seeded } from "./seeded.js";

const TOLERANCE_M = 3e-8;
const random = seeded(1);
const anywhere = () => ({ lat: 180 * random() - 90, lon: 360 * random() - 180 });
/** From a nanometre to some hundred kilometres, in degrees, either way. */
const offset = () => (random() - 0.5) * 10 ** (1 - 15 * random());
const near = ({ lat, lon }) => ({
  lat: Math.max(-90, Math.min(90, lat + offset())),
  lon: ((lon + offset() + 540) % 360) - 180,
});

function assertTrue(from, to) {
  const { s12 } = geographiclib.Geodesic.WGS84.Inverse(from.lat, from.lon, to.lat, to.lon);
  const error = Math.abs(distanceM(from, to) - s12);
  assert.ok(error <= TOLERANCE_M, `${JSON.stringify([from, to])} is off by ${error} m`);
}

for (const [name, other] of Object.entries({
  "anywhere on Earth": anywhere,
  "between neighbours": near,
  "between near antipodes": ({ lat, lon }) => near({ lat: -lat, lon: lon + 180 }),
  "between opposite latitudes": ({ lat, lon }) => ({
    lat: -lat,
    lon: ((lon + 360 + random()) % 360) - 180,
  }),
})) {
  test(`distances are true ${name}`, () => {
    for (let count = 0; count < 2000; count++) {
      const spots = [anywhere(), near({ lat: 0, lon: 180 }), near({ lat: 90, lon: 0 })];
      for (const from of spots) assertTrue(from, other(from));
    }
  });
}

test("distances are true between poles, the equator and the antimeridian", () => {
  const lats = [-90, -89.999999, -45, -1e-9, 0, 1e-9, 45, 89.999999, 90];
  const lons = [-180, -179.999999, -90, 0, 1e-9, 170, 179, 179.39, 179.4, 179.9, 180];
  const spots = lats.flatMap((lat) => lons.map((lon) => ({ lat, lon })));
  for (const from of spots) for (const to of spots) assertTrue(from, to);
});

test("places that are equally far tie exactly, so that their names decide", () => {
  const [here, pole] = [
    { lat: 48, lon: 16 },
    { lat: 90, lon: 7 },
  ];
  assert.equal(distanceM(here, here), 0);
  assert.equal(distanceM(here, { lat: 49, lon: 16.25 }), distanceM(here, { lat: 49, lon: 15.75 }));
  assert.equal(distanceM(pole, { lat: 80, lon: -120 }), distanceM(pole, { lat: 80, lon: 33 }));
});
