/** The published files on a server or a static host, which a device cannot tell apart. */

import { ServerError } from "../../errors.js";
import { type Connection, Endpoint } from "../../http/endpoint.js";
import { type Bytes, textOf } from "../../platform/bytes.js";
import { deviceTime } from "../../platform/waiting.js";
import { FORMAT } from "../published/bounded-json.js";
import { type FileName, MAX_MANIFEST_BYTES } from "../published/manifest.js";

const ROOT_PATH = `/blend/${FORMAT}`;
const REPORTING_S = 120; // The server may be waiting for its provider.
const SAME_CLOCK_S = 300;

/** Only `report` is given anything that depends on the user. */
export class Origin {
  readonly label: string;
  /** How far this device's clock is ahead of the server's. */
  clockAheadS = 0;
  readonly #files: Endpoint;
  readonly #reports: Endpoint; // Apart, since a pause in reports is none in syncs.

  constructor(connection: Connection) {
    this.label = connection.label;
    this.#files = new Endpoint(connection);
    this.#reports = new Endpoint(connection);
  }

  /** Seconds since 1970, on the clock that dates the tiles. */
  now(): number {
    return deviceTime() - this.clockAheadS;
  }

  async manifest(): Promise<string> {
    const path = `${ROOT_PATH}/manifest.json`;
    const download = await this.#files.download({ path, maxBytes: MAX_MANIFEST_BYTES });
    if (download === null) {
      throw new ServerError(
        `${this.label} does not offer blend, so nothing was sent. Check the URL, or start it ` +
          "with --scheme blend.",
      );
    }
    this.#compareClocks(download.headers);
    return textOf(download.content);
  }

  /** The file, unchecked; null if it is not there, or no longer. */
  async file({ sha256, bytes }: FileName): Promise<Bytes | null> {
    const path = `${ROOT_PATH}/files/${sha256}.json`;
    return (await this.#files.download({ path, maxBytes: bytes }))?.content ?? null;
  }

  /** Whether the `Retry-After` of a refused report still holds. */
  isPausing(): boolean {
    return this.#reports.isPausing();
  }

  /** Send `tile`, once. The reply is the manifest, which no CDN can have made stale. */
  async report(tile: string): Promise<string> {
    const download = await this.#reports.download({
      path: `${ROOT_PATH}/reports`,
      maxBytes: MAX_MANIFEST_BYTES,
      json: { tile },
      patienceS: REPORTING_S,
    });
    if (download === null) {
      throw new ServerError(`${this.label} takes no reports. Check that they reach the server.`);
    }
    return textOf(download.content);
  }

  /** A CDN may or may not renew `Date`, so the server's time is from that to `Age` later. */
  #compareClocks(headers: Headers): void {
    const earliest = Date.parse(headers.get("Date") ?? "") / 1000;
    const latest = earliest + Math.max(0, Number(headers.get("Age") ?? 0));
    if (!Number.isFinite(latest)) return;
    const now = deviceTime();
    const aheadS = now - Math.min(Math.max(now, earliest), latest);
    this.clockAheadS = Math.abs(aheadS) > SAME_CLOCK_S ? aheadS : 0;
  }
}
