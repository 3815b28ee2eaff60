/** Made-up atlases, written from the format's page, and a host in memory that serves them. */

import { createHash } from "node:crypto";
import { mock } from "node:test";
import { gzipSync } from "node:zlib";
import geographiclib from "geographiclib-geodesic";
import { Atlas } from "nearish/atlas";
import { seeded } from "./seeded.js";

export const BASE = "https://atlas.test/secret-path";
export const MUNICH = { lat: 48.01, lon: 11.01 };
export const CHICAGO = { lat: 41.02, lon: -87.03 };
export const GLOBE = [-90, -180, 90, 180];
export const INDEX = "atlas.json";
/** Seconds after which the index is asked for again, and after which a failed host is. */
export const [FRESH_S, RETRY_S] = [600, 30];

const CATEGORIES = ["cafe", "pharmacy", "books"];
const CHUNK_PLACES = 40;
const MARGIN_DEGREES = 0.03; // Over 3 km from south to north.

/** The device's clock, in seconds. It stands still unless a test moves it. */
export const clock = { now: 1_800_000_000 };
mock.method(Date, "now", () => clock.now * 1000);

/** In towns at a corner of the lattice, the antimeridian and both poles, and one far from all. */
export const PLACES = madeUp([
  [48, 11],
  [48, 11],
  [48.3, 11.3],
  [-16.8, 179.98],
  [89.9, 30],
  [-89.9, 0],
  [41, -87],
]);

function madeUp(towns) {
  const random = seeded(3);
  const steps = (degrees) => Math.round(degrees * 1e6) / 1e6;
  const town = ([lat, lon], number) =>
    Array.from({ length: 60 }, (_, at) => ({
      name: `${["Heron", "Otter", "Maple"][at % 3]} ${number}-${at}`,
      category: CATEGORIES[(at % 5 === 0) + (at % 20 === 0)],
      lat: steps(lat + 0.2 * (random() - 0.5)),
      lon: steps(((lon + 0.3 * (random() - 0.5) + 540) % 360) - 180),
      details: { phone: `555 ${number}${at}` },
    }));
  return towns.flatMap(town);
}

/** Four regions that meet at a point. */
export function quarters(lat, lon) {
  return [
    [-90, -180, lat, lon],
    [-90, lon, lat, 180],
    [lat, -180, 90, lon],
    [lat, lon, 90, 180],
  ];
}

/** The files of an atlas by path. A place may have the details `phone`, `brand` and `outline`. */
export function siteOf(places, boxes = [GLOBE], more = {}) {
  const files = new Map();
  const publish = (content) => {
    const sha256 = createHash("sha256").update(content).digest("hex");
    files.set(pathOf({ sha256 }), content);
    return { sha256, bytes: content.length };
  };
  const regions = boxes.map((box, number) => {
    const [south, west, north, east] = box;
    const near = places.filter((place) => isNear(box, place)).sort((a, b) => a.lat - b.lat);
    const [search, details] = regionFiles(near, box).map(publish);
    return { south, west, north, east, places: number ? 0 : places.length, search, details };
  });
  const index = {
    format: 1,
    built_at: 1_700_000_000 + places.length,
    title: "Made up",
    attribution: "Nobody",
    places: places.length,
    categories: CATEGORIES.map((name) => [name, places.filter((p) => p.category === name).length]),
    margin_m: 3000,
    regions,
    towns: more.towns && publish(more.towns),
  };
  return files.set(INDEX, JSON.stringify(index));
}

function isNear([south, west, north, east], { lat, lon }) {
  const across = Math.abs(lat) > 89 ? 360 : MARGIN_DEGREES / Math.cos((lat * Math.PI) / 180);
  const isAbreast = (turn) => west - across <= lon + turn && lon + turn <= east + across;
  const isLevel = south - MARGIN_DEGREES <= lat && lat <= north + MARGIN_DEGREES;
  return isLevel && [-360, 0, 360].some(isAbreast);
}

/** `box` is in both directories, so that no two regions share a file. */
function regionFiles(places, box) {
  const [search, details] = [[], []];
  for (let first = 0; first < places.length; first += CHUNK_PLACES) {
    const some = places.slice(first, first + CHUNK_PLACES);
    const [lats, lons] = ["lat", "lon"].map((axis) => some.map((p) => Math.round(p[axis] * 1e6)));
    const numbers = some.map(({ category }) => CATEGORIES.indexOf(category));
    const lines = (textOf) => Buffer.from(some.map((p) => `${textOf(p) ?? ""}\n`).join(""));
    const detail = (key) => lines((place) => place.details[key]);
    const reach = some.some((place) => place.details.outline) ? 1e5 : 0;
    const entry = {
      places: some.length,
      box: [
        ...[lats, lons].map((steps) => Math.min(...steps) - reach),
        ...[lats, lons].map((steps) => Math.max(...steps) + reach),
      ],
      categories: `0${numbers.reduce((bits, number) => bits | (1 << number), 0)}`,
    };
    const positions = [gaps(lats), gaps(lons), varints(numbers.map((number) => 2 * number))];
    search.push([entry, [...positions, lines((p) => p.name), detail("brand"), detail("outline")]]);
    details.push([{ places: some.length }, [detail("phone")]]);
  }
  return [
    frame("NAS1", { box, keys: ["brand", "outline"], categories: CATEGORIES }, search),
    frame("NAD1", { box, keys: ["phone"] }, details),
  ];
}

function frame(magic, directory, parts) {
  const members = [];
  const chunks = parts.map(([entry, columns]) => {
    const body = Buffer.concat(columns.flatMap((column) => [u32(column.length), column]));
    members.push(gzipSync(body));
    return { ...entry, packed: members.at(-1).length, unpacked: body.length };
  });
  const head = Buffer.from(JSON.stringify({ ...directory, chunks }));
  const packed = gzipSync(head);
  const sizes = [u32(packed.length), u32(head.length)];
  return Buffer.concat([Buffer.from(magic), ...sizes, packed, ...members]);
}

export function u32(number) {
  return Buffer.from(Uint32Array.of(number).buffer);
}

function gaps(steps) {
  const changes = steps.map((step, at) => step - (steps[at - 1] ?? 0));
  return varints(changes.map((change) => (change < 0 ? -2 * change - 1 : 2 * change)));
}

function varints(numbers) {
  const bytesOf = (n) => (n < 128 ? [n] : [(n & 127) | 128, ...bytesOf(n >> 7)]);
  return Buffer.from(numbers.flatMap(bytesOf));
}

export function pathOf({ sha256 }) {
  return `atlas-files/${sha256}.bin`;
}

/** A `fetch` that never leaves the process. `intercept` may answer in the host's stead. */
export class Host {
  requests = [];
  intercept = () => undefined;

  constructor(site) {
    this.deploy(site);
  }

  fetch = async (url, { signal, ...init }) => {
    const path = url.replace(`${BASE}/`, "");
    this.requests.push({ path, ...init });
    const instead = await this.intercept(path);
    const content = this.files.get(path);
    return instead ?? new Response(content, { status: content === undefined ? 404 : 200 });
  };

  /** The old files go at once. */
  deploy(site) {
    this.files = new Map(site);
  }

  /** A device's client. With the same `storage`, it is a later visit of the same device. */
  atlas(options) {
    return new Atlas(BASE, { fetch: this.fetch, ...options });
  }

  cut() {
    this.intercept = () => Promise.reject(new TypeError(`Failed to fetch ${BASE}`));
  }

  get index() {
    return JSON.parse(this.files.get(INDEX));
  }

  get paths() {
    return this.requests.map(({ path }) => path);
  }

  takeRequests() {
    return this.requests.splice(0);
  }

  /** Publishes `content` as one of the files of a region, with a true digest. */
  replace(number, kind, content) {
    const { index } = this;
    const sha256 = createHash("sha256").update(content).digest("hex");
    index.regions[number][kind] = { sha256, bytes: content.length };
    this.files.set(pathOf({ sha256 }), content).set(INDEX, JSON.stringify(index));
  }
}

/** A visit that ends with all that it needs in storage. */
export async function visit(host, position, options) {
  const atlas = host.atlas(options);
  const result = await atlas.search({ ...position, nearest: 3 });
  await atlas.download(position);
  return result;
}

export function bruteForce(places, { lat, lon, category, name = "", withinM = Infinity, nearest }) {
  const metres = (to) => geographiclib.Geodesic.WGS84.Inverse(lat, lon, to.lat, to.lon).s12;
  const wanted = places.filter(
    (p) => p.category === (category ?? p.category) && p.name.includes(name),
  );
  const found = wanted.map((place) => ({ ...place, distanceM: metres(place) }));
  found.sort((a, b) => a.distanceM - b.distanceM);
  return listed(found.filter(({ distanceM }) => distanceM <= withinM).slice(0, nearest));
}

/** Matches as plain data, with distances to the millimetre. */
export function listed(matches) {
  return matches.map(({ name, details, distanceM }) => [name, details, +distanceM.toFixed(3)]);
}
