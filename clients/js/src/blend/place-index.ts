/** A replica's places, arranged to find those around a position. */

import { isOutline } from "../geo/outline.js";
import type { Place } from "../geo/place.js";
import { dot, LEAST_RADIUS_M, leastDot, unitVector, type Vector } from "../geo/sphere.js";
import type { PlaceFile } from "./published/place-file.js";

const SLACK_M = 1; // For rounding, when a whole tile is passed over.

/** The places of one tile. */
export class TilePlaces {
  readonly tile: string;
  /** Those with an outline, under keys that they have in other tiles too. Twins stay two. */
  readonly large = new Map<string, Place>();
  /** All others. */
  readonly #places: Place[] = [];
  readonly #points: readonly Vector[];
  /** The straight line from the first point to the farthest other. */
  readonly #spread: number;

  constructor(tile: string, places: readonly Place[]) {
    const seen = new Map<string, number>();
    for (const place of places) {
      if (isOutline(place.details.outline)) {
        const whole = JSON.stringify(place);
        seen.set(whole, (seen.get(whole) ?? 0) + 1);
        this.large.set(`${seen.get(whole)}${whole}`, place);
      } else this.#places.push(place);
    }
    const points = this.#places.map(({ lat, lon }) => unitVector(lat, lon));
    this.tile = tile;
    this.#points = points;
    this.#spread = points.reduce((most, point) => Math.max(most, chord(point, points[0]!)), 0);
  }

  /** Calls `visit` for all points within `radiusM` of `centre`, and for some up to 1% farther. */
  eachAround(centre: Vector, radiusM: number, visit: (place: Place) => void): void {
    if (this.#points.length === 0) return;
    const nearestPossible = chord(centre, this.#points[0]!) - this.#spread;
    if (nearestPossible * LEAST_RADIUS_M > radiusM + SLACK_M) return;
    const least = leastDot(radiusM);
    this.#points.forEach((point, row) => {
      if (dot(point, centre) >= least) visit(this.#places[row]!);
    });
  }
}

// A file outlives many manifests, and is indexed once.
const indexes = new WeakMap<PlaceFile, readonly TilePlaces[]>();

export function indexOf(file: PlaceFile): readonly TilePlaces[] {
  let index = indexes.get(file);
  if (index === undefined) {
    const filled = [...file].filter(([, places]) => places.length > 0);
    index = filled.map(([tile, places]) => new TilePlaces(tile, places));
    indexes.set(file, index);
  }
  return index;
}

function chord(a: Vector, b: Vector): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2);
}
