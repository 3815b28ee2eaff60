/**
 * Copies in storage: the published files as they came, and a list of which belong together.
 *
 * Storage may be full, denied, stuck, damaged or in use by another tab. None of that is an error:
 * what cannot be read back whole is downloaded again.
 */

import type { Box } from "../geo/extent.js";
import { type Bytes, bytesOf, charactersOf } from "../platform/bytes.js";
import { asList, asObject, asText, demand, parseObject } from "../platform/checks.js";
import { pauseIfDue } from "../platform/slices.js";
import type { Shelf } from "../platform/storage.js";
import {
  asBox,
  asFileName,
  bytesIn,
  distinct,
  type FileName,
  FORMAT,
  isFile,
} from "./index-file.js";
import { contains } from "./lattice.js";

const LIST = "copies";
// As text that is 512 kB. AsyncStorage reads 2 MB at most, and a large value is a long task.
const PIECE_BYTES = 384 << 10;

/** An index, and with it the files of the regions in `box`, or with no box the towns. */
export interface Listed {
  readonly box: Box | null;
  readonly index: FileName;
  readonly files: readonly FileName[];
}

/** Whether `newer` makes `older` needless. */
export function replaces(newer: Pick<Listed, "box">, older: Pick<Listed, "box">): boolean {
  return newer.box && older.box ? contains(newer.box, older.box) : newer.box === older.box;
}

export class SavedCopies {
  readonly #shelf: Shelf<string | Bytes>;
  readonly #takesBytes: boolean;
  readonly #maxBytes: number;
  /** Digests of files that could not be read back, and so are written anew. */
  readonly #spoilt = new Set<string>();
  #lastChange: Promise<unknown> = Promise.resolve();

  /** Unless the storage `takesBytes`, it is given Base64. */
  constructor(shelf: Shelf<string | Bytes>, takesBytes: boolean, maxBytes: number) {
    this.#shelf = shelf;
    this.#takesBytes = takesBytes;
    this.#maxBytes = maxBytes;
  }

  /** The last to be downloaded first. An order of use would be a record of searches. */
  async list(): Promise<Listed[]> {
    try {
      const body = parseObject(asText(await this.#shelf.get(LIST)));
      demand(body.format === FORMAT, "another format");
      return asList(body.copies)
        .map(asObject)
        .map(({ box, index, files }) => ({
          box: box === null ? null : asBox(box),
          index: asFileName(index),
          files: asList(files).map(asFileName),
        }));
    } catch {
      return [];
    }
  }

  /** The file, if it is there and whole. */
  async file(file: FileName): Promise<Bytes | null> {
    try {
      let content: Bytes | undefined;
      for (const [number, name] of pieceNames(file).entries()) {
        const value = await this.#shelf.get(name);
        if (value == null) return null;
        await pauseIfDue();
        content ??= new Uint8Array(file.bytes);
        content.set(typeof value === "string" ? bytesOf(atob(value)) : value, number * PIECE_BYTES);
      }
      if (content && (await isFile(content, file))) return content;
    } catch {
      // As good as missing.
    }
    this.#spoilt.add(file.sha256);
    return null;
  }

  /** Whether `copy` is now stored. `contents` has its index and files by digest. */
  add(copy: Listed, contents: ReadonlyMap<string, Bytes>): Promise<boolean> {
    if (sizeOf([copy]) > this.#maxBytes) return Promise.resolve(false);
    return this.#change(async () => {
      const before = await this.list();
      const isListed = before.some((each) => JSON.stringify(each) === JSON.stringify(copy));
      const others = before.filter((older) => !replaces(copy, older));
      let after = isListed ? before : [copy, ...others];
      if (sizeOf(after) > this.#maxBytes) after = [copy, ...others];
      while (sizeOf(after) > this.#maxBytes) after.pop();
      // The old copies stay until the new one is whole, unless both at once would pass the cap.
      const meanwhile = [...before];
      while (sizeOf([copy, ...meanwhile]) > this.#maxBytes) {
        const needless = meanwhile.findIndex((older) => !after.includes(older));
        meanwhile.splice(needless, 1);
      }
      if (meanwhile.length < before.length) await this.#keepOnly(meanwhile);
      try {
        await this.#write(copy, contents);
        await this.#keepOnly(after);
      } catch (error) {
        await this.#keepOnly(meanwhile);
        throw error;
      }
    });
  }

  /** Whether all is now erased. */
  erase(): Promise<boolean> {
    return this.#change(async () => {
      for (const name of await this.#shelf.names()) await this.#shelf.remove(name);
    });
  }

  /** Whether `work` succeeded. It runs after all earlier changes. */
  #change(work: () => Promise<void>): Promise<boolean> {
    const done = this.#lastChange
      .then(() => this.#shelf.inTurnWithOtherTabs(LIST, work))
      .then(
        () => true,
        () => false,
      );
    this.#lastChange = done;
    return done;
  }

  async #write(copy: Listed, contents: ReadonlyMap<string, Bytes>): Promise<void> {
    await this.file(copy.index); // No sync reads it, so damage to it would go unnoticed.
    const present = await this.#shelf.names();
    for (const file of filesIn([copy])) {
      for (const [number, name] of pieceNames(file).entries()) {
        if (present.has(name) && !this.#spoilt.has(file.sha256)) continue;
        const start = number * PIECE_BYTES;
        const piece = contents.get(file.sha256)!.slice(start, start + PIECE_BYTES);
        await pauseIfDue();
        await this.#shelf.set(name, this.#takesBytes ? piece : btoa(charactersOf(piece)));
      }
      this.#spoilt.delete(file.sha256);
    }
  }

  async #keepOnly(copies: readonly Listed[]): Promise<void> {
    const list = JSON.stringify({ format: FORMAT, copies });
    if (list !== JSON.stringify({ format: FORMAT, copies: await this.list() })) {
      await this.#shelf.set(LIST, list);
    }
    const needed = new Set([LIST, ...filesIn(copies).flatMap(pieceNames)]);
    for (const name of await this.#shelf.names()) {
      if (!needed.has(name)) await this.#shelf.remove(name);
    }
  }
}

function filesIn(copies: readonly Listed[]): FileName[] {
  return distinct(copies.flatMap(({ index, files }) => [index, ...files]));
}

function sizeOf(copies: readonly Listed[]): number {
  return bytesIn(filesIn(copies));
}

function pieceNames({ sha256, bytes }: FileName): string[] {
  return Array.from({ length: Math.ceil(bytes / PIECE_BYTES) }, (_, piece) => `${sha256}/${piece}`);
}
