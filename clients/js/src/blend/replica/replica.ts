/** The device's copy of the whole cache. Nothing here is given a position or a user's tile. */

import { ServerError, UnavailableError } from "../../errors.js";
import { WithheldError } from "../../http/endpoint.js";
import { digestOf, textOf } from "../../platform/bytes.js";
import { DamageError, demand } from "../../platform/checks.js";
import { deviceTime, sleep } from "../../platform/waiting.js";
import { decodeManifest, type FileName, type Manifest } from "../published/manifest.js";
import type { Origin } from "./origin.js";
import type { SavedReplica } from "./saved.js";
import { assemble, type HeldFile, type Snapshot } from "./snapshot.js";

const RECENT_S = 60; // A replica this young is used with no request.
const STALE_COPY_S = 600; // A manifest up to this much older than ours is a CDN's stale copy.
const MOST_STARTS = 3; // Of a sync whose files a newer publish has removed.
const MAX_SYNC_S = 600;
const RETRY_PAUSES_S = [0.5, 1.5];

export interface Synced {
  readonly snapshot: Snapshot;
  /** Why the origin could not be asked, if so. */
  readonly outage: string | null;
}

/** It moves from one whole snapshot to the next, or stays as it is. */
export class Replica {
  readonly #origin: Origin;
  readonly #saved: SavedReplica | null;
  readonly #maxResolution: number;
  #synced: Synced | null = null;
  #triedAt = -Infinity; // On the device's clock.
  #isUnsaved = false;
  /** The snapshot's files by digest, and those of a sync that an outage broke off. */
  #files = new Map<string, HeldFile>();
  #sharedSync: Promise<Synced> | null = null;
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(origin: Origin, saved: SavedReplica | null, maxResolution: number) {
    this.#origin = origin;
    this.#saved = saved;
    this.#maxResolution = maxResolution;
  }

  /** Whether there is storage, and it did not take the snapshot. */
  get isUnsaved(): boolean {
    return this.#isUnsaved;
  }

  /** The newest snapshot. Calls that overlap share one sync. */
  sync(): Promise<Synced> {
    this.#sharedSync ??= this.#inTurn(() => this.#sync()).finally(() => {
      this.#sharedSync = null;
    });
    return this.#sharedSync;
  }

  /** Move on to a manifest that came as the reply to a report. */
  adopt(manifest: string): Promise<Synced> {
    return this.#inTurn(() => this.#follow(manifest));
  }

  #inTurn(work: () => Promise<Synced>): Promise<Synced> {
    const turn = this.#lastTurn.then(work);
    this.#lastTurn = turn.catch(() => {});
    return turn;
  }

  async #sync(): Promise<Synced> {
    if (this.#synced === null) await this.#load();
    const ageS = deviceTime() - this.#triedAt;
    if (this.#synced !== null && ageS >= 0 && ageS < RECENT_S) return this.#synced;
    for (let failures = 0; ; failures++) {
      try {
        return await this.#follow(await this.#origin.manifest());
      } catch (error) {
        if (!(error instanceof UnavailableError || error instanceof WithheldError)) throw error;
        // Someone who is offline with a usable replica is not kept waiting for retries.
        const held = this.#synced?.snapshot;
        if (held?.state.hasLiveTile(this.#origin.now())) return this.#settle(held, error.message);
        const pauseS = RETRY_PAUSES_S[failures];
        if (pauseS === undefined || error instanceof WithheldError) throw error;
        await sleep(pauseS);
      }
    }
  }

  async #load(): Promise<void> {
    const last = await this.#saved?.lastSync();
    if (!last) return;
    try {
      const snapshot = await this.#assemble(decodeManifest(last.manifest), async () => null);
      this.#synced = { snapshot, outage: null };
      this.#triedAt = last.syncedAt;
      this.#origin.clockAheadS = last.clockAheadS;
    } catch {
      // It holds public data only, and the next sync replaces it.
    }
  }

  async #follow(firstManifest: string): Promise<Synced> {
    const { label } = this.#origin;
    const deadline = deviceTime() + MAX_SYNC_S;
    let manifest = firstManifest;
    for (let start = 1; ; start++) {
      try {
        return this.#settle(await this.#advance(decodeManifest(manifest), deadline), null);
      } catch (error) {
        if (error instanceof DamageError) {
          throw new ServerError(
            `${label} sent damaged data (${error.message}). The replica was left as it is. ` +
              "Check the URL, or publish the cache again.",
          );
        }
        if (!(error instanceof WithheldError) || start === MOST_STARTS) throw error;
      }
      manifest = await this.#origin.manifest();
    }
  }

  #settle(snapshot: Snapshot, outage: string | null): Synced {
    this.#triedAt = deviceTime();
    this.#synced = { snapshot, outage };
    return this.#synced;
  }

  async #advance(manifest: Manifest, deadline: number): Promise<Snapshot> {
    const held = this.#synced?.snapshot;
    if (held !== undefined) {
      const olderByS = held.manifest.publishedAt - manifest.publishedAt;
      if (olderByS > 0 && olderByS < STALE_COPY_S) return held;
    }
    const snapshot = await this.#assemble(manifest, (name) => this.#download(name, deadline));
    if (this.#saved !== null) {
      const { clockAheadS } = this.#origin;
      const sync = { manifest: manifest.text, syncedAt: deviceTime(), clockAheadS };
      this.#isUnsaved = !(await this.#saved.commit(sync, snapshot.files));
    }
    return snapshot;
  }

  /** The snapshot of `manifest`, from what is held in memory, then in storage, then online. */
  async #assemble(
    manifest: Manifest,
    download: (name: FileName) => Promise<string | null>,
  ): Promise<Snapshot> {
    if (manifest.resolution > this.#maxResolution) {
      throw new ServerError(
        `${this.#origin.label} uses tiles of resolution ${manifest.resolution}, finer than the ` +
          `${this.#maxResolution} that this client allows, so nothing was sent. Raise ` +
          "maxResolution only if you accept revealing so small a tile.",
      );
    }
    // Files that this manifest does not name are let go, or failing syncs could fill the memory.
    const named = new Set([manifest.areaFile, ...manifest.placeFiles].map((name) => name.sha256));
    const held = [...(this.#synced?.snapshot.files ?? []), ...this.#files];
    this.#files = new Map(held.filter(([sha256]) => named.has(sha256)));
    return assemble(manifest, async (name) => {
      let file = this.#files.get(name.sha256);
      if (file === undefined) {
        const text = (await this.#saved?.file(name)) ?? (await download(name));
        if (text === null) {
          throw new WithheldError(
            `${this.#origin.label} lacks a file that its manifest names. Try again, or publish it anew.`,
          );
        }
        file = { text };
        this.#files.set(name.sha256, file);
      }
      return file;
    });
  }

  async #download(name: FileName, deadline: number): Promise<string | null> {
    if (deviceTime() > deadline) {
      throw new UnavailableError(`${this.#origin.label} is too slow. Try again later.`);
    }
    const content = await this.#origin.file(name);
    if (content === null) return null;
    demand((await digestOf(content)) === name.sha256, "a file does not match its name");
    return textOf(content);
  }
}
