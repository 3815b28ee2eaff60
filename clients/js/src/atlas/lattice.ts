/** The fixed lattice of squares, of which every region is made. */

import type { Box } from "../geo/extent.js";
import type { Position } from "../geo/position.js";
import { LEAST_RADIUS_M, RADIANS_PER_DEGREE } from "../geo/sphere.js";
import { demand } from "../platform/checks.js";

const SQUARES_PER_DEGREE = 4; // A power of two, so that multiplying by it never rounds.
const ROWS = 180 * SQUARES_PER_DEGREE;
const COLUMNS = 360 * SQUARES_PER_DEGREE;

export const GLOBE: Box = { south: -90, west: -180, north: 90, east: 180 };

/** A cell of the lattice: all that the code that makes requests is told of a position. */
export type Square = Box;

/** The square that holds `position`. A square includes its southern and western edges. */
export function squareOf({ lat, lon }: Position): Square {
  const side = 1 / SQUARES_PER_DEGREE;
  const south = Math.min(Math.floor(lat / side) * side, 90 - side);
  const west = Math.floor(wrapped(lon) / side) * side;
  return { south, west, north: south + side, east: west + side };
}

export function contains(outer: Box, inner: Box): boolean {
  const { south, west, north, east } = outer;
  return south <= inner.south && inner.north <= north && west <= inner.west && inner.east <= east;
}

/** Whole metres from `position` to the border of the region around it. A pole is no border. */
export function toBorderM({ south, west, north, east }: Box, { lat, lon }: Position): number {
  const angles = [];
  if (south > -90) angles.push((lat - south) * RADIANS_PER_DEGREE);
  if (north < 90) angles.push((north - lat) * RADIANS_PER_DEGREE);
  if (east - west < 360) {
    const toSide = Math.min(wrapped(lon) - west, east - wrapped(lon), 90) * RADIANS_PER_DEGREE;
    angles.push(Math.asin(Math.cos(lat * RADIANS_PER_DEGREE) * Math.sin(toSide)));
  }
  return Math.floor(Math.min(...angles) * LEAST_RADIUS_M);
}

/** Throw a `DamageError` unless `boxes` are of whole squares, and hold each square once. */
export function checkTiling(boxes: readonly Box[]): void {
  const marked = new Uint8Array(ROWS * COLUMNS);
  for (const box of boxes) {
    const isBox = contains(GLOBE, box) && box.south < box.north && box.west < box.east;
    demand(isBox, "a region that is no box on the globe");
    const south = line(box.south) + ROWS / 2;
    const north = line(box.north) + ROWS / 2;
    const west = line(box.west) + COLUMNS / 2;
    const east = line(box.east) + COLUMNS / 2;
    // The first overlap ends the work, so no more than the globe is ever marked.
    for (let row = south; row < north; row++) {
      const squares = marked.subarray(row * COLUMNS + west, row * COLUMNS + east);
      demand(!squares.includes(1), "regions that overlap");
      squares.fill(1);
    }
  }
  demand(!marked.includes(0), "regions that leave a gap");
}

function line(degrees: number): number {
  demand(Number.isInteger(degrees * SQUARES_PER_DEGREE), "a border off the lattice");
  return degrees * SQUARES_PER_DEGREE;
}

function wrapped(lon: number): number {
  return lon === 180 ? -180 : lon;
}
