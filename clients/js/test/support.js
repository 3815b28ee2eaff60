/** The conformance cases, and a host in memory that serves their caches. */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { mock } from "node:test";
import { cellToLatLng } from "h3-js";
import { Client } from "nearish";

export { hurried, MemoryStorage } from "./stand-ins.js";

const casesUrl = new URL("../../../tests/conformance/cases.json", import.meta.url);
export const CASES = JSON.parse(readFileSync(casesUrl, "utf8"));
export const BASE = "https://cache.test/secret-path";
export const HERE = { lat: 48.200123, lon: 16.370456, withinM: 600 };

/** The device's clock, in seconds. It stands still unless a test moves it. */
export const clock = { now: CASES.now };
mock.method(Date, "now", () => clock.now * 1000);

/** A `fetch` that never leaves the process. `intercept` may answer in the host's stead. */
export class Host {
  requests = [];
  files = { ...CASES.files };
  headers = {};
  intercept = () => undefined;

  constructor(cache) {
    clock.now = CASES.now;
    this.manifest = CASES.caches[cache];
  }

  fetch = async (url, init) => {
    const { signal, ...rest } = init;
    const path = url.replace(`${BASE}/blend/1/`, "");
    this.requests.push({ path, ...rest });
    const instead = await this.intercept(path);
    if (instead !== undefined) return instead;
    const text = path.startsWith("files/") ? this.files[path.slice(6, -5)] : this.manifest;
    return new Response(text, { status: text == null ? 404 : 200, headers: this.headers });
  };

  client(options) {
    return new Client(BASE, { fetch: this.fetch, ...options });
  }

  cut() {
    this.intercept = () => Promise.reject(new TypeError(`Failed to fetch ${BASE}`));
  }

  /** Holds back requests for `path` until `release` is called. `arrived` says that one came. */
  hold(path) {
    const gate = {};
    const released = new Promise((resolve) => Object.assign(gate, { release: () => resolve() }));
    gate.arrived = new Promise((resolve) => {
      this.intercept = (asked) => (asked === path ? resolve() || released : undefined);
    });
    return gate;
  }

  get paths() {
    return this.requests.map(({ path }) => path);
  }

  get reports() {
    return this.requests.filter(({ body }) => body).map(({ body }) => JSON.parse(body).tile);
  }

  get area() {
    return JSON.parse(this.files[JSON.parse(this.manifest).area.sha256]);
  }

  changeManifest(change) {
    const manifest = JSON.parse(this.manifest);
    change(manifest);
    this.manifest = JSON.stringify(manifest);
  }

  /** Publishes the first place file with `change` made to it, a second later. */
  changePlaces(change) {
    const places = JSON.parse(this.files[JSON.parse(this.manifest).places[0].sha256]);
    change(places);
    this.publishText(JSON.stringify(places));
  }

  /** Publishes `text` as the first place file, a second later. */
  publishText(text) {
    this.changeManifest((manifest) => {
      const sha256 = createHash("sha256").update(text).digest("hex");
      this.files[sha256] = text;
      manifest.places[0] = { sha256, bytes: Buffer.byteLength(text) };
      manifest.published_at += 1;
    });
  }
}

/** The centres of the covered and of the uncovered tiles of a cache, as searches. */
export function spotsIn(cache) {
  const { tiles, inside } = new Host(cache).area;
  const { covered } = CASES.states.find((state) => state.cache === cache);
  const spots = (flag) =>
    tiles
      .filter((_, number) => inside[number] && covered[number] === flag)
      .map((tile) => cellToLatLng(tile))
      .map(([lat, lon]) => ({ lat, lon, withinM: 300 }));
  return { covered: spots("1"), uncovered: spots("0") };
}

/** Makes every draw in this test the same. */
export function fixDraw(t, word = 0x9e3779b9) {
  t.mock.method(globalThis.crypto, "getRandomValues", (words) => words.fill(word));
}
