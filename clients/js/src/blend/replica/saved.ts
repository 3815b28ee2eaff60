/**
 * A replica in storage: the published files as they came, and the time of the last sync.
 *
 * Storage may be full, denied, stuck, damaged or in use by another tab. None of that is an error:
 * what cannot be read back whole is downloaded again.
 */

import { bytesOf, digestOf } from "../../platform/bytes.js";
import { inParallel, within } from "../../platform/waiting.js";
import { asReal, asText, FORMAT, parseBody } from "../published/checks.js";
import type { FileName } from "../published/manifest.js";
import type { ReplicaStorage } from "./storage.js";

const PATIENCE_S = 5; // For one read or write, or for another tab.
const SYNC_KEY = "sync";
const URL_DIGEST_LENGTH = 24;

export interface SavedSync {
  readonly manifest: string;
  /** On the device's clock. */
  readonly syncedAt: number;
  /** Without it, a device with a wrong clock would take live tiles for lapsed, and reveal. */
  readonly clockAheadS: number;
}

export class SavedReplica {
  readonly #storage: ReplicaStorage;
  readonly #url: string;
  #prefix: string | undefined;
  #stuck = false;

  constructor(storage: ReplicaStorage, url: string) {
    this.#storage = storage;
    this.#url = url;
  }

  /** The last sync that was committed, by any tab. */
  async lastSync(): Promise<SavedSync | null> {
    try {
      const body = parseBody(asText(await this.#get(SYNC_KEY)));
      return {
        manifest: asText(body.manifest),
        syncedAt: asReal(body.synced_at),
        clockAheadS: asReal(body.clock_ahead_s),
      };
    } catch {
      return null;
    }
  }

  /** The file, if it is there and whole. */
  async file({ sha256, bytes }: FileName): Promise<string | null> {
    try {
      const text = await this.#get(sha256);
      if (text == null) return null;
      if (text.length === bytes && (await digestOf(bytesOf(text))) === sha256) return text;
      await this.#remove(sha256); // So that the next commit writes it anew.
    } catch {
      // As good as missing.
    }
    return null;
  }

  /**
   * Make `sync` the current one, with its `files` by digest, and remove all others. If that fails,
   * the answer is false and the one before stays whole.
   */
  async commit(sync: SavedSync, files: ReadonlyMap<string, { text: string }>): Promise<boolean> {
    try {
      await inTurnWithOtherTabs(await this.#key(SYNC_KEY), () => this.#write(sync, files));
      return true;
    } catch {
      return false;
    }
  }

  async #write(sync: SavedSync, files: ReadonlyMap<string, { text: string }>): Promise<void> {
    const before = await this.#names();
    const added: string[] = [];
    try {
      const missing = [...files].filter(([sha256]) => !before.has(sha256));
      await inParallel(missing, async ([sha256, { text }]) => {
        await this.#set(sha256, text);
        added.push(sha256);
      });
      const { manifest, syncedAt, clockAheadS } = sync;
      const body = { format: FORMAT, manifest, synced_at: syncedAt, clock_ahead_s: clockAheadS };
      await this.#set(SYNC_KEY, JSON.stringify(body));
    } catch (error) {
      for (const name of added) await this.#remove(name);
      throw error;
    }
    for (const name of before) {
      if (name !== SYNC_KEY && !files.has(name)) await this.#remove(name);
    }
  }

  async #names(): Promise<Set<string>> {
    const prefix = await this.#key("");
    const keys = await this.#soon(() => this.#storage.getAllKeys());
    const own = keys.filter((key) => key.startsWith(prefix));
    return new Set(own.map((key) => key.slice(prefix.length)));
  }

  async #get(name: string): Promise<string | null | undefined> {
    const key = await this.#key(name);
    return this.#soon(() => this.#storage.getItem(key));
  }

  async #set(name: string, value: string): Promise<void> {
    const key = await this.#key(name);
    await this.#soon(() => this.#storage.setItem(key, value));
  }

  async #remove(name: string): Promise<void> {
    const key = await this.#key(name);
    await this.#soon(() => this.#storage.removeItem(key));
  }

  /** The URL is hashed, since its path may be a secret. */
  async #key(name: string): Promise<string> {
    if (this.#prefix === undefined) {
      const digest = await digestOf(bytesOf(encodeURI(this.#url)));
      this.#prefix = `nearish/${FORMAT}/${digest.slice(0, URL_DIGEST_LENGTH)}/`;
    }
    return this.#prefix + name;
  }

  /** Storage that once fails to answer is not waited for again. */
  async #soon<T>(use: () => Promise<T>): Promise<T> {
    const giveUp = () => {
      this.#stuck = true;
      return new Error("The storage does not answer.");
    };
    if (this.#stuck) throw giveUp();
    return within(PATIENCE_S, Promise.resolve(use()), giveUp);
  }
}

/** With no locks, two tabs that write at once can lose a file, which costs a download. */
async function inTurnWithOtherTabs(name: string, work: () => Promise<void>): Promise<void> {
  const locks = globalThis.navigator?.locks;
  if (!locks) return work();
  // A frozen tab may hold the lock for good. Once it is granted, the signal has no effect.
  const waiting = new AbortController();
  const timer = setTimeout(() => waiting.abort(), PATIENCE_S * 1000);
  await locks.request(name, { signal: waiting.signal }, work).finally(() => clearTimeout(timer));
}
