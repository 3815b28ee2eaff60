/** Looking for the nearest few, in ever wider circles. */

import type { Match } from "./match.js";
import type { Question } from "./question.js";

const FIRST_RADIUS_M = 100;
const FAR_M = 1000; // The radius doubles up to here. Beyond, places are sparse, and it grows fourfold.
const HALF_WAY_ROUND_M = 20_100_000;

/**
 * The radii to try until one holds the `nearest` few. The last is `withinM`, even if infinite. No
 * place is farther than `farthestM`, so a radius that would pass it is the last.
 */
export function radiiM({ nearest, withinM }: Question, farthestM = HALF_WAY_ROUND_M): number[] {
  const radii: number[] = [];
  const limitM = nearest < Infinity ? Math.min(withinM, farthestM) : 0;
  for (let radiusM = FIRST_RADIUS_M; radiusM < limitM; radiusM *= radiusM < FAR_M ? 2 : 4) {
    radii.push(radiusM);
  }
  return [...radii, withinM];
}

/** How far around the ground must be known, for `matches` to be the complete answer. */
export function neededM(matches: readonly Match[], { nearest, withinM }: Question): number {
  return matches[nearest - 1]?.distanceM ?? withinM;
}
