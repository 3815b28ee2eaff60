/**
 * What one search sends.
 *
 * Why covered users are all alike: `decoys` is never given a tile. A covered user's tile is read
 * once, in `decide`, to see that it is covered, and plays no further part. Stale ground is
 * covered: its users draw like all others, and nobody needs to mimic them.
 */

import type { CacheState } from "./state.js";
import { weightsOf } from "./weights.js";

// The chance of a mimic: this many times the uncovered weight, up to a limit.
const MIMICS_PER_REVEAL = 5;
const MOST_MIMICS = 0.1;
// Ground that is about to lapse is renewed first, and of that the heaviest. High powers make the
// draw keep close to that order.
const AGE_POWER = 96;
const WEIGHT_POWER = 8;

/** A report that covered users may send. A tile may have two: one as a mimic, one as a renewal. */
export interface Decoy {
  readonly tile: number;
  readonly share: number;
}

/** `covered` and `revealed` tell where the user is, and stay on the device. */
export interface Decision {
  /** The number of the tile to report; null to send nothing. */
  readonly report: number | null;
  readonly covered: boolean;
  /** The report is the user's own tile, because that is not covered. */
  readonly revealed: boolean;
}

export interface User {
  /** The number of a tile that is inside. With none, the user acts as a covered one. */
  readonly tile: number | undefined;
  readonly neverReveal: boolean;
  /** A draw from [0, 1). */
  readonly uniform: number;
}

export function decide(state: CacheState, now: number, user: User): Decision {
  const { tile, neverReveal, uniform } = user;
  const covered = tile !== undefined && state.isCovered(tile, now);
  const choices = decoys(state, now);
  if (choices.length === 0) return { report: null, covered, revealed: false };
  // Everybody draws, so that the pause before the request does not tell who is covered.
  const decoy = pick(choices, uniform);
  if (covered || neverReveal || tile === undefined) {
    return { report: decoy, covered, revealed: false };
  }
  return { report: tile, covered, revealed: true };
}

/** The reports of covered users, whose shares sum to one. None if nobody sends anything. */
export function decoys(state: CacheState, now: number): Decoy[] {
  if (now < state.quietUntil) return [];
  const { tiling, dates } = state;
  const weights = weightsOf(tiling);

  const mimics: Decoy[] = [];
  tiling.inside.forEach((inside, tile) => {
    if (inside && !state.isCovered(tile, now)) mimics.push({ tile, share: weights.ofTile[tile]! });
  });
  const mimicChance = Math.min(MOST_MIMICS, MIMICS_PER_REVEAL * totalShare(mimics));

  const renewals: Decoy[] = [];
  tiling.families.forEach((family, index) => {
    const due = family.filter((tile) => now >= state.dueFrom[tile]!);
    if (due.length === 0) return;
    const oldest = Math.min(...due.map((tile) => dates.fetchedAt[tile]!));
    // Stale and missing tiles count as the oldest of all.
    const age = Math.min((now - oldest) / dates.expiryS, 1);
    const urgency = weights.ofFamily[index]! ** WEIGHT_POWER * age ** AGE_POWER;
    renewals.push({ tile: family[0]!, share: urgency });
  });
  return scaled(mimics, mimicChance).concat(scaled(renewals, 1 - mimicChance));
}

function pick(choices: readonly Decoy[], uniform: number): number {
  let left = uniform * totalShare(choices);
  for (const { tile, share } of choices) {
    left -= share;
    if (left < 0) return tile;
  }
  return choices[choices.length - 1]!.tile; // Rounding left a sliver over.
}

function totalShare(choices: readonly Decoy[]): number {
  return choices.reduce((sum, { share }) => sum + share, 0);
}

function scaled(choices: readonly Decoy[], total: number): Decoy[] {
  const factor = total / totalShare(choices);
  return choices.map(({ tile, share }) => ({ tile, share: share * factor }));
}
