/** The live part of a snapshot, and what it holds around a true position. */

import { type Match, nearestFirst } from "../answers/match.js";
import type { Question } from "../answers/question.js";
import { placeTest, type Understanding, understand } from "../answers/understanding.js";
import { neededM, radiiM } from "../answers/widening.js";
import { insideByM } from "../geo/extent.js";
import type { Place } from "../geo/place.js";
import type { Position } from "../geo/position.js";
import { dot, leastDot, unitVector, type Vector } from "../geo/sphere.js";
import { Frontier } from "./frontier.js";
import { cellToLatLng, getHexagonEdgeLengthAvg } from "./h3.js";
import { indexOf, type TilePlaces } from "./place-index.js";
import type { Snapshot } from "./replica/snapshot.js";
import { numberAt } from "./tiling.js";

const FARTHEST_CORNER = 1.25; // From a tile's centre, in average sides.

interface Selection {
  readonly matches: Match[];
  readonly understanding: Understanding;
}

/** What the live tiles say. */
export interface Answer extends Selection {
  /** How far around the ground must be known, for the answer to be complete. */
  readonly neededM: number;
  readonly completeWithinM: number;
  /** When each of the tiles used was fetched. */
  readonly dates: readonly number[];
}

/** Built from public data, and good until a tile lapses. It keeps nothing of a search. */
export class LiveGround {
  readonly #snapshot: Snapshot;
  readonly #live: readonly boolean[];
  readonly #frontier: Frontier;
  readonly #index: readonly TilePlaces[];
  readonly #centres: readonly Vector[];
  /** The last time at which a tile lapsed, and the next. */
  #from = -Infinity;
  #until = Infinity;

  /** The live ground at `now`. What still holds of the one `before` is used again. */
  static of(snapshot: Snapshot, now: number, before: LiveGround | undefined): LiveGround {
    if (before !== undefined && before.#snapshot === snapshot) {
      if (before.#from <= now && now < before.#until) return before;
    }
    return new LiveGround(snapshot, now, before);
  }

  /** The part of it that is `young`. All other tiles count as unknown. */
  only(young: readonly boolean[], now: number): LiveGround {
    return new LiveGround(this.#snapshot, now, this, young);
  }

  private constructor(
    snapshot: Snapshot,
    now: number,
    before: LiveGround | undefined,
    young?: readonly boolean[],
  ) {
    const { tiling, liveUntil } = snapshot.state;
    const live = liveUntil.map((time, tile) => now < time && (young?.[tile] ?? true));
    for (const time of liveUntil) {
      if (now < time) this.#until = Math.min(this.#until, time);
      else this.#from = Math.max(this.#from, time);
    }
    this.#snapshot = snapshot;
    this.#live = live;
    const allPlaces = snapshot.placeFiles.flatMap(indexOf);
    this.#index = allPlaces.filter(({ tile }) => live[tiling.numbers.get(tile)!]);

    const sameTiles = before !== undefined && before.#snapshot.state.tiling === tiling;
    const sameLive = sameTiles && live.every((isLive, tile) => isLive === before.#live[tile]);
    this.#frontier = sameLive ? before.#frontier : new Frontier(tiling, live);
    this.#centres = sameTiles
      ? before.#centres
      : tiling.tiles.map((tile) => unitVector(...cellToLatLng(tile)));
  }

  answer(position: Position, question: Question): Answer {
    let selection!: Selection;
    for (const radiusM of radiiM(question)) {
      selection = this.#select(position, question, radiusM);
      if (selection.matches.length === question.nearest) break;
    }
    const reachM = neededM(selection.matches, question);
    const completeWithinM = this.#completeWithinM(position);
    const isUsed = this.#tileTest(position, reachM);
    const dates = this.#snapshot.state.dates.fetchedAt.filter((_, tile) => isUsed(tile));
    return { ...selection, neededM: reachM, completeWithinM, dates };
  }

  #select(position: Position, question: Question, radiusM: number): Selection {
    const centre = unitVector(position.lat, position.lon);
    const around = this.#largeAround(position, radiusM);
    for (const some of this.#index) some.eachAround(centre, radiusM, (place) => around.push(place));
    const understanding = understand(question, this.#snapshot.area.categories, around);
    const matches = nearestFirst(
      around.filter(placeTest(question, understanding)),
      position,
      radiusM,
    );
    return { matches: matches.slice(0, question.nearest), understanding };
  }

  #completeWithinM(position: Position): number {
    const { tiling, extent } = this.#snapshot.area;
    const tile = numberAt(tiling, position);
    if (tile === undefined || !this.#live[tile]) return 0;
    const clearM = this.#frontier.clearM(unitVector(position.lat, position.lon));
    return Math.min(clearM, insideByM(extent, position));
  }

  /** The large places that reach into the tiles used, each once. */
  #largeAround(position: Position, radiusM: number): Place[] {
    const { numbers } = this.#snapshot.state.tiling;
    const isUsed = this.#tileTest(position, radiusM);
    const used = this.#index.filter(
      ({ tile, large }) => large.size > 0 && isUsed(numbers.get(tile)!),
    );
    return [...new Map(used.flatMap(({ large }) => [...large])).values()];
  }

  /** A test for the live tiles that may have a part within `radiusM`. */
  #tileTest({ lat, lon }: Position, radiusM: number): (tile: number) => boolean {
    const { tiling } = this.#snapshot.state;
    const point = unitVector(lat, lon);
    const sideM = getHexagonEdgeLengthAvg(tiling.resolution, "m");
    const least = leastDot(radiusM + FARTHEST_CORNER * sideM);
    return (tile) => this.#live[tile]! && dot(this.#centres[tile]!, point) >= least;
  }
}
