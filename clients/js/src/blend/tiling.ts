/** The tiles of one area, and the prior on them. */

import type { Position } from "../geo/position.js";
import { cellToLatLng, cellToParent, latLngToCell } from "./h3.js";

const CENTRE_DECIMALS = 7;

/** A tile's *number* is its place in `tiles`. Every array here but `families` is by number. */
export interface Tiling {
  readonly resolution: number;
  /** H3 cells, in ascending order. */
  readonly tiles: readonly string[];
  readonly numbers: ReadonlyMap<string, number>;
  /** A user can be there: the tile touches the area. */
  readonly inside: readonly boolean[];
  /** The chance that a user is there. It sums to one. */
  readonly prior: readonly number[];
  /** The tile and its neighbours, for a tile that is inside. Empty for any other. */
  readonly patches: readonly (readonly number[])[];
  /** The tile must be live for the whole area to be covered. */
  readonly needed: readonly boolean[];
  /** The children of each H3 parent. The first is the centre child, whose patch is the family. */
  readonly families: readonly (readonly number[])[];
}

/**
 * The number of the tile that holds a position; undefined if it is not listed.
 *
 * With `finest`, it is the ancestor of the tile of that resolution. H3's cells do not nest, so a
 * server that changed its resolution could otherwise intersect the tiles that it is sent.
 */
export function numberAt(
  tiling: Tiling,
  { lat, lon }: Position,
  finest = tiling.resolution,
): number | undefined {
  return tiling.numbers.get(cellToParent(latLngToCell(lat, lon, finest), tiling.resolution));
}

/** As `numberAt`, but undefined unless the tile is inside. */
export function numberInside(tiling: Tiling, at: Position, finest?: number): number | undefined {
  const number = numberAt(tiling, at, finest);
  return number !== undefined && tiling.inside[number] ? number : undefined;
}

/** The centre of `tile`, as a provider is sent it. */
export function centreOf(tile: string): Position {
  const [lat, lon] = cellToLatLng(tile);
  return { lat: Number(lat.toFixed(CENTRE_DECIMALS)), lon: Number(lon.toFixed(CENTRE_DECIMALS)) };
}
