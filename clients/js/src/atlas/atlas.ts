/** Searching an atlas: sync by the square, then answer from the best copy that there is. */

import { LimitError, PlatformError, ServerError, UnavailableError } from "../errors.js";
import { checkPosition, type Where } from "../geo/position.js";
import type { Bytes } from "../platform/bytes.js";
import { DamageError } from "../platform/checks.js";
import type { Abortable } from "../platform/options.js";
import { defaultStorage, Shelf, type Store } from "../platform/storage.js";
import { unlessAborted, within } from "../platform/waiting.js";
import { answer } from "./answer.js";
import type { Copy } from "./copy.js";
import { Host } from "./host.js";
import { bytesIn, distinct, FORMAT, filesOf, type Index } from "./index-file.js";
import { type Square, squareOf } from "./lattice.js";
import {
  type AtlasOptions,
  type AtlasSearchOptions,
  checkAsk,
  checkCall,
  checkSettings,
  type Settings,
  WHERE_KEYS,
} from "./options.js";
import { Replica } from "./replica.js";
import type { AtlasInfo, AtlasResult, Provenance } from "./results.js";
import { SavedCopies } from "./saved.js";

const PATIENCE_S = 4; // For a slow host, if the device holds a copy.
const BRIEF_S = 0.05; // While it is known to be slow.
const ANY_SQUARE = squareOf({ lat: 0, lon: 0 });
const UNSAVED =
  "The region could not be stored, so it will be downloaded again and is not there offline.";

/** Searches one atlas. Build it once: it keeps published files, and nothing of any search. */
export class Atlas {
  readonly #settings: Settings;
  readonly #host: Host;
  /** For this atlas's `neverReveal`, and then for the other. Empty with no storage. */
  readonly #saved: readonly SavedCopies[];
  #replica: Replica;
  /** What was given up on, and is still under way. */
  readonly #overdue = new Set<Promise<unknown>>();

  /** `url` is that of the built folder. Nothing is requested yet. */
  constructor(url: string | URL, options: AtlasOptions = {}) {
    this.#settings = checkSettings(url, options);
    this.#host = new Host(this.#settings.connection);
    this.#saved = savedCopies(this.#settings);
    this.#replica = this.#newReplica();
  }

  /** What the atlas holds. Only the index is requested. */
  async info(options: Abortable = {}): Promise<AtlasInfo> {
    checkCall(options, ["signal"], "info");
    const replica = this.#replica;
    const describing = this.#unlessSlow(replica.index(), async () => !!(await replica.heldIndex()))
      .then((index) => describe(index, this.#provenance(index, null)))
      .catch(async (error) => {
        const problem = asProblem(error);
        const index = await replica.heldIndex();
        if (index === null) throw problem;
        return describe(index, this.#provenance(index, problem));
      });
    return unlessAborted(describing, options.signal);
  }

  /** The wanted places around the true position, which never leaves the device. */
  async search(options: AtlasSearchOptions): Promise<AtlasResult> {
    const ask = checkAsk(options);
    const square = squareOf(ask.position); // All that a request learns of the position.
    const { searchable, whole } = this.#replica.sync(square);
    const latest = ask.details || ask.openAtS !== null ? whole : searchable;
    const answering = this.#fromBest(latest, square, (copy, problem) =>
      answer(copy, ask, this.#provenance(copy.index, problem)),
    );
    const result = await unlessAborted(answering, ask.signal);
    if (this.#replica.isUnsaved) result.warnings.push(UNSAVED);
    return result;
  }

  /**
   * Fetch what a search at a position needs, and say whether it is stored for use offline. With no
   * position, fetch only what does not depend on one.
   */
  async download(options: (Where | Partial<Record<keyof Where, undefined>>) & Abortable = {}) {
    checkCall(options, WHERE_KEYS, "a download");
    const isPlaced = (options.coords ?? options.lat ?? options.lon) != null;
    const square = isPlaced ? squareOf(checkPosition(options as Where)) : null;
    const replica = this.#replica;
    const downloading = async (): Promise<boolean> => {
      if (square === null && !this.#settings.neverReveal) {
        if ((await replica.index()).regions.length > 1) return false;
      }
      return replica.sync(square ?? ANY_SQUARE).stored;
    };
    const stored = downloading().catch((error) => Promise.reject(asProblem(error)));
    return unlessAborted(stored, options.signal);
  }

  /** The towns file as it was published, which is the same for everybody; null if there is none. */
  async towns(options: Abortable = {}): Promise<Bytes | null> {
    checkCall(options, ["signal"], "towns");
    const towns = this.#fromBest(
      this.#replica.sync(null).whole,
      null,
      async ({ index, contents }) =>
        index.towns ? contents.get(index.towns.sha256)!.slice() : null,
    );
    return unlessAborted(towns, options.signal);
  }

  /** Erase all that the device holds of this atlas, which shows the regions that it has been in. */
  async forget(): Promise<void> {
    this.#replica.close();
    this.#replica = this.#newReplica();
    const erased = await Promise.all(this.#saved.map((saved) => saved.erase()));
    if (erased.includes(false)) {
      throw new PlatformError("The storage could not be erased. Clear the site's or app's data.");
    }
  }

  /** What `use` makes of the `latest` copy, or else of the best one that the device holds. */
  async #fromBest<T>(
    latest: Promise<Copy>,
    square: Square | null,
    use: (copy: Copy, problem: Error | null) => Promise<T>,
  ): Promise<T> {
    const replica = this.#replica;
    let problem: Error;
    try {
      return await use(await this.#unlessSlow(latest, () => replica.holds(square)), null);
    } catch (error) {
      problem = asProblem(error);
    }
    // A search may be what met the damage, so the replica is never told of it.
    for await (const copy of replica.held(square)) {
      try {
        return await use(copy, problem);
      } catch (error) {
        asProblem(error);
      }
    }
    throw problem;
  }

  /** The outcome of `work`, or an error if it is slow and there is something to fall back on. */
  async #unlessSlow<T>(work: Promise<T>, canFallBack: () => Promise<boolean>): Promise<T> {
    const slow = new UnavailableError(`${this.#host.label} is slow to answer.`);
    try {
      return await within(this.#overdue.size > 0 ? BRIEF_S : PATIENCE_S, work, () => slow);
    } catch (error) {
      if (error !== slow || !(await canFallBack())) return work;
      const ended = () => this.#overdue.delete(work);
      this.#overdue.add(work);
      work.then(ended, ended);
      throw slow;
    }
  }

  /** `problem` is why the index is not the host's latest, if it is not. */
  #provenance({ builtAt, attribution, regions }: Index, problem: Error | null): Provenance {
    const isHidden =
      this.#settings.neverReveal || (regions.length === 1 && !this.#replica.hasRevealed);
    return {
      asOf: new Date(builtAt * 1000),
      attribution,
      offline: problem !== null,
      hostLearns: isHidden ? "nothing" : "region",
      warnings: problem ? [`${problem.message} This is from what the device holds.`] : [],
    };
  }

  #newReplica(): Replica {
    return new Replica(this.#host, this.#saved[0] ?? null, this.#settings);
  }
}

/** With `neverReveal` apart, since a file that it did not ask for would show where it had been. */
function savedCopies({
  storage,
  connection,
  neverReveal,
  maxStoredBytes,
}: Settings): SavedCopies[] {
  const isDefault = storage === undefined;
  const store = (isDefault ? defaultStorage() : storage) as Store<string | Bytes> | null;
  if (store === null) return [];
  return [neverReveal, !neverReveal].map((isWhole) => {
    const root = `nearish/atlas/${FORMAT}/${isWhole ? "whole" : "regions"}`;
    return new SavedCopies(new Shelf(store, root, connection.url), isDefault, maxStoredBytes);
  });
}

/** `error` as the app is to see it, if another copy could make up for it. Any other is thrown. */
function asProblem(error: unknown): Error {
  if (error instanceof ServerError || error instanceof LimitError) return error;
  if (!(error instanceof DamageError)) throw error;
  return new ServerError(
    `The atlas is damaged: it has ${error.message}. Check the URL, or build the atlas again.`,
  );
}

function describe(index: Index, provenance: Provenance): AtlasInfo {
  const { title, places, categories, counts, regions, towns } = index;
  return {
    title,
    places,
    categories: categories.map((name, at) => ({ name, places: counts[at]! })),
    regions: regions.length,
    bytes: bytesIn(distinct(regions.flatMap(filesOf))),
    hasHours: regions.some(({ hours }) => hours !== null),
    hasTowns: towns !== null,
    ...provenance,
  };
}
