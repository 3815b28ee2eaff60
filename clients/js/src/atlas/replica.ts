/**
 * Keeping the device's copies up to date. Every request starts here.
 *
 * This is told a square, and never a position, a question or how a search went. So whatever the
 * host does, what it sees depends on the squares, on the times of the calls, and on itself.
 */

import { LimitError, ServerError, UnavailableError } from "../errors.js";
import { type Box, outsideByM } from "../geo/extent.js";
import { DamageError } from "../platform/checks.js";
import { nextTask } from "../platform/slices.js";
import { deviceTime, inParallel } from "../platform/waiting.js";
import { Copy } from "./copy.js";
import type { Host } from "./host.js";
import { bytesIn, decodeIndex, type FileName, type Index } from "./index-file.js";
import { contains, GLOBE, type Square } from "./lattice.js";
import type { Settings } from "./options.js";
import { type Listed, replaces, type SavedCopies } from "./saved.js";

const FRESH_S = 600; // How long an index is used before it is asked for again.
const RETRY_S = 30; // After a failure, if there is anything to answer from meanwhile.
const MOST_INDEXES = 3; // For one sync, if deploys keep taking its files away.
const KEPT_COPIES = 3; // In memory, besides the towns.

/** The fetching of one copy. */
export interface Sync {
  /** Once it has its search files. */
  readonly searchable: Promise<Copy>;
  readonly whole: Promise<Copy>;
  /** Whether it has been stored, in the end. */
  readonly stored: Promise<boolean>;
}

/** An outcome that is used again until a time on the device's clock. */
interface Remembered<Outcome> {
  readonly outcome: Outcome;
  until: number;
}

export class Replica {
  /** Storage refused the last copy. */
  isUnsaved = false;
  /** One region of several was asked for, even if an older copy then had to answer. */
  hasRevealed = false;
  readonly #host: Host;
  readonly #saved: SavedCopies | null;
  readonly #settings: Settings;
  #asked: Remembered<Promise<Index>> | undefined;
  /** How many indexes in a row have named a file that the host did not give. */
  #doubts = 0;
  /** Both have the newest first. The first may have failed, and the second are whole. */
  #syncs: (Remembered<Sync> & { readonly copy: Copy })[] = [];
  #kept: Copy[] = [];
  /** Read from storage to fall back on. A search may have caused that, so no sync looks at it. */
  #spare: Copy | undefined;
  #isClosed = false;

  constructor(host: Host, saved: SavedCopies | null, settings: Settings) {
    this.#host = host;
    this.#saved = saved;
    this.#settings = settings;
  }

  /** The host's index, as it was a short while ago at most. */
  index(): Promise<Index> {
    if (this.#asked && isCurrent(this.#asked)) return this.#asked.outcome;
    if (this.#asked) this.#doubts = 0;
    const outcome = this.#host.index().catch(async (error) => {
      asked.until = await this.#retryTime();
      throw error;
    });
    const asked = { outcome, until: deviceTime() + FRESH_S };
    this.#asked = asked;
    return outcome;
  }

  /** Fetch what a device in `square` needs, or with no square the towns. */
  sync(square: Square | null): Sync {
    let onSearchable: (copy: Copy) => void;
    const ended = this.#follow(square, (copy) => onSearchable(copy));
    const whole = ended.then((sync) => sync.whole);
    const searchable = new Promise<Copy>((resolve, reject) => {
      onSearchable = resolve;
      whole.then(resolve, reject);
    });
    return unheeded({ searchable, whole, stored: ended.then((sync) => sync.stored) });
  }

  /** Whether the device has a whole copy around `square`, or with no square of the towns. */
  async holds(square: Square | null): Promise<boolean> {
    return (await this.#listed()).some(({ box }) => awayM(box, square) === 0);
  }

  /**
   * The copies to fall back on, with no request: those around `square`, whole before partial and
   * newest first, and then the others, nearest first. With no square, those of the towns.
   */
  async *held(square: Square | null): AsyncGenerator<Copy> {
    const partial = this.#syncs
      .map(({ copy }) => copy)
      .filter((each) => each.has(each.searchFiles));
    const inMemory = [...this.#kept, ...partial, ...(this.#spare ? [this.#spare] : [])];
    const candidates = [...(await this.#listed()), ...partial.map(({ listed }) => listed)]
      .filter(({ box }) => awayM(box, square) < Infinity)
      .sort((a, b) => awayM(a.box, square) - awayM(b.box, square));
    for (const listed of candidates) {
      const copy =
        inMemory.find((each) => isSame(each.listed, listed)) ?? (await this.#load(listed));
      if (copy) yield copy;
    }
  }

  /** The newest index that the device holds, with no request. */
  async heldIndex(): Promise<Index | null> {
    let index = this.#kept[0]?.index ?? null;
    for (const listed of await this.#listed()) index ??= await this.#loadIndex(listed);
    return index;
  }

  /** From now on nothing is stored. */
  close(): void {
    this.#isClosed = true;
  }

  /** The sync that got all its files. A deploy may take them away, and then its index is used. */
  async #follow(square: Square | null, onSearchable: (copy: Copy) => void): Promise<Sync> {
    let index = await this.index();
    for (let indexes = 1; ; indexes++) {
      const sync = this.#syncOf(index, this.#boxAround(square, index));
      try {
        onSearchable(await sync.searchable);
        await sync.whole;
        return sync;
      } catch (error) {
        if (indexes === MOST_INDEXES || !mayBeDeploy(error)) throw error;
        const failed = index.file.sha256;
        index = await this.index();
        if (index.file.sha256 === failed) throw error;
      }
    }
  }

  /** Have it asked for again, but not without end: a host could then count the searches. */
  #doubtIndex(retryTime: number): void {
    if (++this.#doubts < MOST_INDEXES) this.#asked = undefined;
    else if (this.#asked) this.#asked.until = retryTime;
  }

  #boxAround(square: Square | null, { regions }: Index): Box | null {
    if (square === null) return null;
    if (this.#settings.neverReveal) return GLOBE;
    this.hasRevealed ||= regions.length > 1;
    const { south, west, north, east } = regions.find((region) => contains(region, square))!;
    return { south, west, north, east };
  }

  #syncOf(index: Index, box: Box | null): Sync {
    const before = this.#syncs.find(({ copy }) => isSame(copy.listed, { index: index.file, box }));
    if (before && isCurrent(before)) return before.outcome;
    const copy = before?.copy ?? new Copy(index, box, this.#settings.Stream);
    const fill = this.#filler(copy);
    // The rest follows the search files at once, whether or not any search will need it.
    const searchable = fill(copy.searchFiles);
    const whole = searchable
      .then(() => fill(copy.listed.files))
      .catch(async (error) => {
        started.until = await this.#retryTime();
        if (mayBeDeploy(error)) this.#doubtIndex(started.until);
        throw error;
      });
    const outcome = unheeded({
      // Work on a search would delay a request, so all must be out before any begins.
      searchable:
        copy.regions.length > 1
          ? whole
          : searchable.then(nextTask).then(
              () => copy,
              () => whole,
            ),
      whole,
      stored: whole.then(() => this.#keep(copy)),
    });
    const started = { outcome, until: Infinity, copy };
    this.#syncs = newestOf([started, ...this.#syncs], (each) => each.copy.listed);
    return outcome;
  }

  /** A function that gets some files of `copy`: from memory, else storage, else the host. */
  #filler(copy: Copy): (files: readonly FileName[]) => Promise<Copy> {
    const { box, files: all } = copy.listed;
    const others = [...this.#kept, ...this.#syncs.map((each) => each.copy)];
    for (const { sha256, bytes } of all) {
      const content = others.find((each) => each.contents.has(sha256))?.contents.get(sha256);
      if (content?.length === bytes) copy.contents.set(sha256, content);
    }
    const first = copy.regions.length > 1 ? all : copy.searchFiles;
    const sizes = { totalBytes: bytesIn(all), searchBytes: bytesIn(first) };
    const inStorage = this.#saved?.list().then(digestsIn); // Once, so that no request waits for it.
    let loadedBytes = bytesIn(all.filter((file) => copy.has([file])));
    const advance = (count: number) => {
      loadedBytes += count;
      if (box) this.#settings.onProgress({ loadedBytes, ...sizes });
    };
    return async (files) => {
      checkSize(sizes.totalBytes, this.#settings);
      const missing = files.filter((file) => !copy.has([file]));
      await inParallel(missing, async (file) => {
        const stored = (await inStorage)?.has(file.sha256) ? await this.#saved!.file(file) : null;
        if (stored) advance(file.bytes);
        copy.contents.set(file.sha256, stored ?? (await this.#host.file(file, advance)));
      });
      return copy;
    };
  }

  /** Whether `copy` is now stored. Before new files displace any, all of them must unpack. */
  async #keep(copy: Copy): Promise<boolean> {
    const held = (await this.#listed()).filter(({ box }) => box !== null);
    const known = digestsIn(held);
    const isNew = copy.listed.files.some(({ sha256 }) => !known.has(sha256));
    if (held.length > 0 && isNew && !(await copy.isSound())) return false;
    this.#kept = newestOf([copy, ...this.#kept], (each) => each.listed);
    if (this.#saved === null || this.#isClosed) return false;
    const isStored = await this.#saved.add(copy.listed, copy.contents);
    if (copy.listed.box) this.isUnsaved = !isStored;
    return isStored;
  }

  /** The whole copies, in memory and in storage. */
  async #listed(): Promise<Listed[]> {
    const stored = (await this.#saved?.list()) ?? [];
    return [...this.#kept.map(({ listed }) => listed), ...stored];
  }

  async #load(listed: Listed): Promise<Copy | null> {
    const index = await this.#loadIndex(listed);
    if (index === null) return null;
    const copy = new Copy(index, listed.box, this.#settings.Stream);
    for (const file of copy.listed.files) {
      const content = await this.#saved?.file(file);
      if (content) copy.contents.set(file.sha256, content);
    }
    if (!copy.has(listed.box ? copy.searchFiles : copy.listed.files)) return null;
    if (listed.box) this.#spare = copy;
    return copy;
  }

  async #loadIndex({ index }: Listed): Promise<Index | null> {
    const content = await this.#saved?.file(index);
    return content ? decodeIndex(content).catch(() => null) : null;
  }

  /** With nothing to answer from, the call fails, and the app may try again when it likes. */
  async #retryTime(): Promise<number> {
    const isPartial = this.#syncs.some(({ copy }) => copy.listed.box && copy.has(copy.searchFiles));
    const holdsAny = isPartial || (await this.#listed()).some(({ box }) => box !== null);
    return holdsAny ? deviceTime() + RETRY_S : -Infinity;
  }
}

/** A clock that is set far back ends the time too. */
function isCurrent({ until }: Remembered<unknown>): boolean {
  const leftS = until - deviceTime();
  return leftS === Infinity || (leftS > 0 && leftS <= FRESH_S);
}

/** Hosts answer for a file that is gone with 404, 403, their front page or anything else. */
function mayBeDeploy(error: unknown): boolean {
  if (error instanceof UnavailableError) return false;
  return error instanceof ServerError || error instanceof DamageError;
}

function checkSize(bytes: number, { maxDownloadBytes, neverReveal }: Settings): void {
  if (bytes <= maxDownloadBytes) return;
  const what = neverReveal ? "With neverReveal, the whole atlas" : "This part of the atlas";
  throw new LimitError(
    `${what} takes ${bytes} bytes, and the limit is ${maxDownloadBytes}. Raise maxDownloadBytes.`,
  );
}

function digestsIn(copies: readonly Listed[]): Set<string> {
  return new Set(copies.flatMap(({ files }) => files.map(({ sha256 }) => sha256)));
}

function isSame(a: Omit<Listed, "files">, b: Omit<Listed, "files">): boolean {
  return a.index.sha256 === b.index.sha256 && replaces(a, b) && replaces(b, a);
}

/** The first few of `items`, without those that the very first replaces. */
function newestOf<Item>(items: readonly Item[], listedOf: (item: Item) => Listed): Item[] {
  const newest = listedOf(items[0]!);
  let regions = 0;
  return items
    .filter((item, at) => at === 0 || !replaces(newest, listedOf(item)))
    .filter((item) => listedOf(item).box === null || ++regions <= KEPT_COPIES);
}

/** 0 if a copy of `box` is what `square` needs, and infinite if it is of no use for it. */
function awayM(box: Box | null, square: Square | null): number {
  if (box === null || square === null) return box === square ? 0 : Infinity;
  const centre = { lat: (square.south + square.north) / 2, lon: (square.west + square.east) / 2 };
  return contains(box, square) ? 0 : outsideByM(box, centre);
}

/** Nobody need wait for any part of a sync, so its failure is no unhandled rejection. */
function unheeded(sync: Sync): Sync {
  for (const part of Object.values(sync)) part.catch(() => {});
  return sync;
}
