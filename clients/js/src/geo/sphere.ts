/** The unit sphere, on which distances are bounded from below at little cost. */

import type { Position } from "./position.js";

/**
 * The ellipsoid's least radius of curvature. The angle between two positions, times this, is never
 * more than their geodesic distance, and at most about 1% less.
 */
export const LEAST_RADIUS_M = 6_335_439;
export const RADIANS_PER_DEGREE = Math.PI / 180;

const ROUNDING = 1e-15; // Of a dot product of unit vectors.
const ROUNDING_M = 1e-6;

export interface Vector {
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

export function unitVector(lat: number, lon: number): Vector {
  const north = lat * RADIANS_PER_DEGREE;
  const east = lon * RADIANS_PER_DEGREE;
  const fromAxis = Math.cos(north);
  return { x: fromAxis * Math.cos(east), y: fromAxis * Math.sin(east), z: Math.sin(north) };
}

export function dot(a: Vector, b: Vector): number {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

export function minus(a: Vector, b: Vector): Vector {
  return { x: a.x - b.x, y: a.y - b.y, z: a.z - b.z };
}

/** Two unit vectors whose dot product is below this are farther apart than `radiusM`. */
export function leastDot(radiusM: number): number {
  return Math.cos(Math.min(radiusM / LEAST_RADIUS_M, Math.PI)) - ROUNDING;
}

/** Metres that the geodesic from `from` to a position is at least, by the haversine formula. */
export function leastDistanceM(from: Position, lat: number, lon: number): number {
  const north = Math.sin(((lat - from.lat) * RADIANS_PER_DEGREE) / 2);
  const east = Math.sin(((lon - from.lon) * RADIANS_PER_DEGREE) / 2);
  const narrowing = Math.cos(lat * RADIANS_PER_DEGREE) * Math.cos(from.lat * RADIANS_PER_DEGREE);
  const halfChord = Math.sqrt(north * north + narrowing * east * east);
  return Math.max(0, 2 * Math.asin(Math.min(halfChord, 1)) * LEAST_RADIUS_M - ROUNDING_M);
}
