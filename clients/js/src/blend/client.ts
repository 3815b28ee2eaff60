/** One search under `blend`: sync, decide, report, answer. */

import { type Asking, checkQuestion } from "../answers/question.js";
import { OutsideAreaError, ServerError } from "../errors.js";
import { checkPosition, type Position, type Where } from "../geo/position.js";
import { type Abortable, checkSignal, refuseUnknown } from "../platform/options.js";
import { requireRandomness, secureUniform } from "../platform/random.js";
import { throwIfAborted, unlessAborted } from "../platform/waiting.js";
import { Clocks } from "./dating.js";
import { decide } from "./decision.js";
import { LiveGround } from "./live-ground.js";
import { type ClientOptions, checkMaxAge, checkSettings } from "./options.js";
import { Origin } from "./replica/origin.js";
import { Replica, type Synced } from "./replica/replica.js";
import { SavedReplica } from "./replica/saved.js";
import type { Snapshot } from "./replica/snapshot.js";
import { type AreaInfo, describeArea, type SearchResult, shortfall } from "./results.js";
import { centreOf, numberInside } from "./tiling.js";

export type SearchOptions = Where &
  Asking &
  Abortable & {
    /** Ground that is this many seconds old counts as unknown. It changes no request. */
    readonly maxAgeS?: number | undefined;
  };

const SEARCH_KEYS = [
  "lat",
  "lon",
  "coords",
  "withinM",
  "category",
  "name",
  "nearest",
  "exact",
  "maxAgeS",
  "signal",
];
const UNSAVED =
  "The replica could not be stored, so it will be downloaded again and is not there offline.";

/** The requests of one search, and what came of them. */
interface Turn {
  /** Afterwards. */
  readonly snapshot: Snapshot;
  /** The user's tile is inside the cache's area. */
  readonly hasTile: boolean;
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
  readonly #maxResolution: number;
  #ground: LiveGround | undefined;

  /** `url` is that of a server or a static host. Nothing is requested yet. */
  constructor(url: string | URL, options: ClientOptions = {}) {
    requireRandomness();
    const { connection, storage, maxResolution, neverReveal } = checkSettings(url, options);
    const saved = storage === null ? null : new SavedReplica(storage, connection.url);
    this.#origin = new Origin(connection);
    this.#replica = new Replica(this.#origin, saved, maxResolution);
    this.#neverReveal = neverReveal;
    this.#maxResolution = maxResolution;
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
    const maxAgeS = checkMaxAge(options.maxAgeS);
    const synced = await this.#sync(options.signal);
    throwIfAborted(options.signal);
    const turn = await unlessAborted(this.#takeTurn(synced, position), options.signal);

    // Whatever is refused on the server's word is refused only now. Otherwise a server could leave
    // out some ground or a category, and see who syncs and then stays silent.
    if (!turn.hasTile && numberInside(synced.snapshot.state.tiling, position) === undefined) {
      const consequence = turn.sent === null ? "nothing was sent" : "only a decoy was sent";
      throw new OutsideAreaError(
        `The position is outside the cache's area, so ${consequence}. Check that latitude and ` +
          "longitude are not swapped, or use a cache for another area.",
      );
    }
    const clocks = new Clocks(this.#origin.now(), this.#origin.clockAheadS);
    const answer = this.#liveGround(turn.snapshot, clocks, maxAgeS).answer(position, question);
    const age = clocks.ageOf(answer.dates, turn.snapshot.manifest.expiryS);
    const complete = answer.neededM <= answer.completeWithinM;
    const warnings = [...answer.understanding.warnings, ...age.warnings];
    if (turn.problem !== null) warnings.unshift(`${turn.problem} This answer is from the replica.`);
    if (!complete) warnings.push(shortfall(answer, question.nearest, maxAgeS));
    if (age.stale || (maxAgeS !== null && !complete)) warnings.push(...clocks.doubts());
    if (this.#replica.isUnsaved) warnings.push(UNSAVED);
    return {
      places: answer.matches,
      sent: turn.sent === null ? null : { tile: turn.sent, ...centreOf(turn.sent) },
      revealed: turn.revealed,
      covered: turn.covered,
      complete,
      completeWithinM: answer.completeWithinM,
      asOf: new Date(age.asOf * 1000),
      stale: age.stale,
      attribution: turn.snapshot.area.attribution,
      understood: Object.fromEntries(answer.understanding.meant),
      offline: synced.outage !== null,
      warnings,
    };
  }

  #liveGround(snapshot: Snapshot, clocks: Clocks, maxAgeS: number | null): LiveGround {
    this.#ground = LiveGround.of(snapshot, clocks.now, this.#ground);
    if (maxAgeS === null) return this.#ground;
    return this.#ground.only(clocks.younger(snapshot.manifest.fetchedAt, maxAgeS), clocks.now);
  }

  #sync(signal: AbortSignal | undefined): Promise<Synced> {
    checkSignal(signal);
    return unlessAborted(this.#replica.sync(), signal);
  }

  /** Report, if anything is to be. This is never told what the search asks for. */
  async #takeTurn({ snapshot, outage }: Synced, position: Position): Promise<Turn> {
    const { state } = snapshot;
    // All that a request learns of the position.
    const tile = numberInside(state.tiling, position, this.#maxResolution);
    const hasTile = tile !== undefined;
    const { report, covered, revealed } = decide(state, this.#origin.now(), {
      tile,
      neverReveal: this.#neverReveal,
      uniform: secureUniform(),
    });
    // With neverReveal even a user outside reports, or a server could lie about the area.
    const takesPart = hasTile || this.#neverReveal;
    if (report === null || !takesPart || outage !== null || this.#origin.isPausing()) {
      return { snapshot, hasTile, covered, revealed: false, sent: null, problem: outage };
    }
    const sent = state.tiling.tiles[report]!;
    try {
      const renewed = await this.#replica.adopt(await this.#origin.report(sent));
      return { snapshot: renewed.snapshot, hasTile, covered, revealed, sent, problem: null };
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      // Thrown for nobody. If only uncovered users saw an error, only they would try again, and a
      // server could find them by failing on purpose.
      return { snapshot, hasTile, covered, revealed, sent, problem: error.message };
    }
  }
}
