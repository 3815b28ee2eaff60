/** How far a position lies inside a box, or outside it. */

import type { Position } from "./position.js";
import { LEAST_RADIUS_M, leastDistanceM, RADIANS_PER_DEGREE } from "./sphere.js";

/** Degrees. If `west` is greater than `east`, the box crosses the antimeridian. */
export interface Box {
  readonly south: number;
  readonly west: number;
  readonly north: number;
  readonly east: number;
}

/** Whole metres around `position` that lie in `extent`: 0 outside it, infinite with none. */
export function insideByM(extent: Box | null, { lat, lon }: Position): number {
  if (extent === null) return Infinity;
  let angle = Math.min(lat - extent.south, extent.north - lat) * RADIANS_PER_DEGREE;
  if (extent.east - extent.west < 360) {
    const width = eastward(extent.west, extent.east);
    const fromWest = eastward(extent.west, lon);
    const toSide = Math.min(fromWest, width - fromWest, 90) * RADIANS_PER_DEGREE;
    if (toSide < 0) return 0;
    angle = Math.min(angle, Math.asin(Math.cos(lat * RADIANS_PER_DEGREE) * Math.sin(toSide)));
  }
  return Math.max(0, Math.floor(angle * LEAST_RADIUS_M));
}

/** Metres that all of `box` is at least from `from`. The box must not cross the antimeridian. */
export function outsideByM({ south, west, north, east }: Box, from: Position): number {
  const isAbreast = west <= from.lon && from.lon <= east;
  const side = eastward(from.lon, west) < eastward(east, from.lon) ? west : east;
  const lon = isAbreast ? from.lon : side;
  // The point of that meridian's great circle that is nearest. It may lie beyond a pole.
  const slope = Math.tan(from.lat * RADIANS_PER_DEGREE);
  const foot = Math.atan2(slope, Math.cos((lon - from.lon) * RADIANS_PER_DEGREE));
  const lat = foot / RADIANS_PER_DEGREE;
  if (south <= lat && lat <= north) return leastDistanceM(from, lat, lon);
  return Math.min(leastDistanceM(from, south, lon), leastDistanceM(from, north, lon));
}

/** Degrees from 0 to 360. */
function eastward(fromLon: number, toLon: number): number {
  const degrees = (toLon - fromLon) % 360;
  return degrees < 0 ? degrees + 360 : degrees;
}
