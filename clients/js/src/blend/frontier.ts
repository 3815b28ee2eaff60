/** How far around a position the live tiles hold everything. */

import { dot, LEAST_RADIUS_M, minus, unitVector, type Vector } from "../geo/sphere.js";
import { cellToBoundary, gridDisk } from "./h3.js";
import type { Tiling } from "./tiling.js";

/** The straight line between two corners of a tile. */
interface Edge {
  readonly start: Vector;
  readonly span: Vector;
  readonly squaredLength: number;
}

/** The edges of the tiles that are not live, but touch one that is. */
export class Frontier {
  readonly #edges: readonly Edge[];
  /** How far the longest edge runs below its great circle. */
  readonly #sag: number;

  constructor(tiling: Tiling, live: readonly boolean[]) {
    this.#edges = [...tilesBeyond(tiling, live)].flatMap(edgesOf);
    this.#sag = this.#edges.reduce((most, edge) => Math.max(most, edge.squaredLength), 0) / 8;
  }

  /** Whole metres within which all ground is live, around a point in a live tile. */
  clearM(point: Vector): number {
    let leastSquared = Infinity;
    for (const { start, span, squaredLength } of this.#edges) {
      const x = point.x - start.x;
      const y = point.y - start.y;
      const z = point.z - start.z;
      const projected = (x * span.x + y * span.y + z * span.z) / squaredLength;
      const along = Math.min(Math.max(projected, 0), 1);
      const squared =
        (x - along * span.x) ** 2 + (y - along * span.y) ** 2 + (z - along * span.z) ** 2;
      leastSquared = Math.min(leastSquared, squared);
    }
    return Math.max(0, Math.floor((Math.sqrt(leastSquared) - this.#sag) * LEAST_RADIUS_M));
  }
}

function tilesBeyond(tiling: Tiling, live: readonly boolean[]): Set<string> {
  const { tiles, inside, patches, numbers } = tiling;
  const beyond = new Set<string>();
  tiles.forEach((tile, number) => {
    if (!live[number]) return;
    const patch = inside[number] ? patches[number]!.map((each) => tiles[each]!) : gridDisk(tile, 1);
    for (const neighbour of patch) {
      const listed = numbers.get(neighbour);
      if (listed === undefined || !live[listed]) beyond.add(neighbour);
    }
  });
  return beyond;
}

function edgesOf(tile: string): Edge[] {
  const corners = cellToBoundary(tile).map(([lat, lon]) => unitVector(lat, lon));
  return corners.map((start, index) => {
    const span = minus(corners[(index + 1) % corners.length]!, start);
    return { start, span, squaredLength: dot(span, span) };
  });
}
