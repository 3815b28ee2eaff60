/**
 * A replica in storage: the published files as they came, and the time of the last sync.
 *
 * Storage may be full, denied, stuck, damaged or in use by another tab. None of that is an error:
 * what cannot be read back whole is downloaded again.
 */

import { bytesOf, digestOf } from "../../platform/bytes.js";
import { asReal, asText } from "../../platform/checks.js";
import { type ReplicaStorage, Shelf } from "../../platform/storage.js";
import { inParallel } from "../../platform/waiting.js";
import { FORMAT, parseBody } from "../published/bounded-json.js";
import type { FileName } from "../published/manifest.js";

const SYNC_KEY = "sync";
// AsyncStorage on Android takes a value of over 2 MB, and then cannot read it back.
const PIECE_LENGTH = 1 << 20;

export interface SavedSync {
  readonly manifest: string;
  /** On the device's clock. */
  readonly syncedAt: number;
  /** Without it, a device with a wrong clock would take live tiles for lapsed, and reveal. */
  readonly clockAheadS: number;
}

export class SavedReplica {
  readonly #shelf: Shelf<string>;
  /** A file that storage lists could not be read back whole. */
  #isDamaged = false;

  constructor(storage: ReplicaStorage, url: string) {
    this.#shelf = new Shelf(storage, `nearish/${FORMAT}`, url);
  }

  /** The last sync that was committed, by any tab. */
  async lastSync(): Promise<SavedSync | null> {
    try {
      const body = parseBody(asText(await this.#shelf.get(SYNC_KEY)));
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
      let text = await this.#shelf.get(sha256);
      if (text == null) return null;
      // An earlier layout has the whole file under the first name.
      if (text.length < bytes) {
        for (const name of pieceNames(sha256, bytes).slice(1)) text += await this.#shelf.get(name);
      }
      if (text.length === bytes && (await digestOf(bytesOf(text))) === sha256) return text;
    } catch {
      // As good as missing.
    }
    this.#isDamaged = true;
    return null;
  }

  /**
   * Make `sync` the current one, with its `files` by digest, and remove all others. If that fails,
   * the answer is false and the one before stays whole.
   */
  async commit(sync: SavedSync, files: ReadonlyMap<string, { text: string }>): Promise<boolean> {
    try {
      await this.#shelf.inTurnWithOtherTabs(SYNC_KEY, () => this.#write(sync, files));
      return true;
    } catch {
      return false;
    }
  }

  async #write(sync: SavedSync, files: ReadonlyMap<string, { text: string }>): Promise<void> {
    const before = await this.#shelf.names();
    const all = [...files].flatMap(([sha256, { text }]) => piecesOf(sha256, text));
    const pieces = new Map(all.sort(([a], [b]) => (a < b ? -1 : 1)));
    const added = [...pieces.keys()].filter((name) => !before.has(name));
    try {
      // All or none: where storage dates each value, the dates would be a history of reports.
      if (added.length > 0 || this.#isDamaged) {
        await inParallel([...pieces], ([name, piece]) => this.#shelf.set(name, piece));
        this.#isDamaged = false;
      }
      const { manifest, syncedAt, clockAheadS } = sync;
      const body = { format: FORMAT, manifest, synced_at: syncedAt, clock_ahead_s: clockAheadS };
      await this.#shelf.set(SYNC_KEY, JSON.stringify(body));
    } catch (error) {
      for (const name of added) await this.#shelf.remove(name);
      throw error;
    }
    for (const name of before) {
      if (name !== SYNC_KEY && !pieces.has(name)) await this.#shelf.remove(name);
    }
  }
}

function pieceNames(sha256: string, length: number): string[] {
  const count = Math.ceil(length / PIECE_LENGTH);
  return Array.from({ length: count }, (_, index) => (index ? `${sha256}.${index}` : sha256));
}

/** The values that a file is stored as, each with its name. */
function piecesOf(sha256: string, text: string): [string, string][] {
  return pieceNames(sha256, text.length).map((name, index) => [
    name,
    text.slice(index * PIECE_LENGTH, (index + 1) * PIECE_LENGTH),
  ]);
}
