/** One search under `blend`: sync, decide, report, answer. */

import { type Asking, checkQuestion } from "../answers/question.js";
import { InputError, OutsideAreaError, ServerError } from "../errors.js";
import { checkPosition, type Position, type Where } from "../geo/position.js";
import { requireRandomness, secureUniform } from "../platform/random.js";
import { throwIfAborted, unlessAborted } from "../platform/waiting.js";
import { decide } from "./decision.js";
import { LiveGround } from "./live-ground.js";
import { type ClientOptions, checkSettings, refuseUnknown } from "./options.js";
import { Origin } from "./replica/origin.js";
import { Replica, type Synced } from "./replica/replica.js";
import { SavedReplica } from "./replica/saved.js";
import type { Snapshot } from "./replica/snapshot.js";
import { type AreaInfo, describeArea, type SearchResult, shortfall } from "./results.js";
import { centreOf, numberAt } from "./tiling.js";

export interface Abortable {
  /** Ends the wait. Requests that have begun go on, since other searches may share them. */
  readonly signal?: AbortSignal | undefined;
}

export type SearchOptions = Where & Asking & Abortable;

const SEARCH_KEYS = ["lat", "lon", "coords", "withinM", "category", "name", "nearest", "signal"];
const UNSAVED =
  "The replica could not be stored, so it will be downloaded again and is not there offline.";

/** The requests of one search, and what came of them. */
interface Turn {
  /** Afterwards. */
  readonly snapshot: Snapshot;
  readonly isInside: boolean;
  readonly covered: boolean;
  readonly revealed: boolean;
  /** The tile that left the device. */
  readonly sent: string | null;
  /** Why the sync or the report failed. */
  readonly problem: string | null;
}

/** Searches one cache. Build it once: it keeps the replica, and nothing of any search. */
export class Client {
  readonly #origin: Origin;
  readonly #replica: Replica;
  readonly #neverReveal: boolean;
  #ground: LiveGround | undefined;

  /** `url` is that of a server or a static host. Nothing is requested yet. */
  constructor(url: string | URL, options: ClientOptions = {}) {
    requireRandomness();
    const { connection, storage, maxResolution, neverReveal } = checkSettings(url, options);
    const saved = storage === null ? null : new SavedReplica(storage, connection.url);
    this.#origin = new Origin(connection);
    this.#replica = new Replica(this.#origin, saved, maxResolution);
    this.#neverReveal = neverReveal;
  }

  /** Whether no request of this client depends on the position. */
  get neverReveal(): boolean {
    return this.#neverReveal;
  }

  /** What the cache holds. It syncs and reports nothing, so call it early for a quick search. */
  async area({ signal }: Abortable = {}): Promise<AreaInfo> {
    const { snapshot } = await this.#sync(signal);
    this.#ground = LiveGround.of(snapshot, this.#origin.now(), this.#ground);
    return describeArea(snapshot);
  }

  /** The wanted places around the true position, which never leaves the device. */
  async search(options: SearchOptions): Promise<SearchResult> {
    refuseUnknown(options, SEARCH_KEYS, "a search");
    const position = checkPosition(options);
    const question = checkQuestion(options);
    const synced = await this.#sync(options.signal);
    throwIfAborted(options.signal);
    const turn = await unlessAborted(this.#takeTurn(synced, position), options.signal);

    // Whatever is refused on the server's word is refused only now. Otherwise a server could leave
    // out some ground or a category, and see who syncs and then stays silent.
    if (!turn.isInside) {
      const consequence = turn.sent === null ? "nothing was sent" : "only a decoy was sent";
      throw new OutsideAreaError(
        `The position is outside the cache's area, so ${consequence}. Check that latitude and ` +
          "longitude are not swapped, or use a cache for another area.",
      );
    }
    const now = this.#origin.now();
    this.#ground = LiveGround.of(turn.snapshot, now, this.#ground);
    const answer = this.#ground.answer(position, question);
    const complete = answer.neededM <= answer.completeWithinM;
    const warnings = [...answer.understanding.warnings];
    if (turn.problem !== null) warnings.unshift(`${turn.problem} This answer is from the replica.`);
    if (!complete) warnings.push(shortfall(answer, question.nearest));
    if (this.#replica.isUnsaved) warnings.push(UNSAVED);
    return {
      places: answer.matches,
      sent: turn.sent === null ? null : { tile: turn.sent, ...centreOf(turn.sent) },
      revealed: turn.revealed,
      covered: turn.covered,
      complete,
      completeWithinM: answer.completeWithinM,
      asOf: new Date(Math.min(answer.asOf ?? now, now) * 1000),
      attribution: turn.snapshot.area.attribution,
      understood: Object.fromEntries(answer.understanding.meant),
      offline: synced.outage !== null,
      warnings,
    };
  }

  #sync(signal: AbortSignal | undefined): Promise<Synced> {
    if (signal != null && typeof signal.addEventListener !== "function") {
      throw new InputError("signal must be an AbortSignal. Pass the controller's signal.");
    }
    throwIfAborted(signal);
    return unlessAborted(this.#replica.sync(), signal);
  }

  /** Report, if anything is to be. This is never told what the search asks for. */
  async #takeTurn({ snapshot, outage }: Synced, position: Position): Promise<Turn> {
    const { state } = snapshot;
    const number = numberAt(state.tiling, position); // All that a request learns of the position.
    const isInside = number !== undefined && state.tiling.inside[number]!;
    const { report, covered, revealed } = decide(state, this.#origin.now(), {
      tile: isInside ? number : undefined,
      neverReveal: this.#neverReveal,
      uniform: secureUniform(),
    });
    // With neverReveal even a user outside reports, or a server could lie about the area.
    const takesPart = isInside || this.#neverReveal;
    if (report === null || !takesPart || outage !== null || this.#origin.isPausing()) {
      return { snapshot, isInside, covered, revealed: false, sent: null, problem: outage };
    }
    const sent = state.tiling.tiles[report]!;
    try {
      const renewed = await this.#replica.adopt(await this.#origin.report(sent));
      return { snapshot: renewed.snapshot, isInside, covered, revealed, sent, problem: null };
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      // Thrown for nobody. If only uncovered users saw an error, only they would try again, and a
      // server could find them by failing on purpose.
      return { snapshot, isInside, covered, revealed, sent, problem: error.message };
    }
  }
}
