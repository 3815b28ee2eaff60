/** What a client returns. */

import type { Match } from "../answers/match.js";
import { isOutline } from "../geo/outline.js";
import type { Place } from "../geo/place.js";
import type { Position } from "../geo/position.js";
import { formatDuration } from "./dating.js";
import type { Answer } from "./live-ground.js";
import type { Snapshot } from "./replica/snapshot.js";
import { centreOf } from "./tiling.js";

/** The answer to one search. Nearly all of it tells where the user is: keep it on the device. */
export interface SearchResult {
  /** Nearest first. */
  places: Match[];
  /** The report that left the device, with its tile's centre; null if nothing did. */
  sent: { tile: string; lat: number; lon: number } | null;
  /** `sent` is the user's own tile. */
  revealed: boolean;
  /** The cache held the user's tile and its neighbours before this search. */
  covered: boolean;
  /** No place that was asked for is missing. */
  complete: boolean;
  /** No place this near is missing. */
  completeWithinM: number;
  /** When the provider gave the oldest data used. It is the start of 1970 if there is none. */
  asOf: Date;
  /** Some of the data is older than the cache's expiry, or of unknown age. */
  stale: boolean;
  /** The credit to show beside the places. */
  attribution: string;
  /** The categories that each word of `category` was taken for. */
  understood: Record<string, readonly string[]>;
  /** The server could not be asked, so the answer is from the replica as it was. */
  offline: boolean;
  /** Sentences in English. They may name a category. */
  warnings: string[];
}

/** What a cache holds. It is the same for every user. */
export interface AreaInfo {
  name: string;
  /** All that can be searched for; empty if the provider does not say. */
  categories: string[];
  attribution: string;
  /** A busy spot in the area, for someone who wants to try a search without a position. */
  samplePosition: Position;
}

export function describeArea(snapshot: Snapshot): AreaInfo {
  const { name, categories, attribution } = snapshot.area;
  return { name, categories: [...categories], attribution, samplePosition: busySpot(snapshot) };
}

/** The warning for an answer that is not complete. */
export function shortfall(answer: Answer, nearest: number, maxAgeS: number | null): string {
  const { completeWithinM, neededM, matches } = answer;
  let known =
    completeWithinM > 0
      ? `the cache knows all the ground only within ${completeWithinM} m`
      : "the cache does not know the ground where you are";
  if (maxAgeS !== null) known += `, counting only data under ${formatDuration(maxAgeS)} old`;
  return nearest < Infinity && neededM < Infinity && matches.length > 0
    ? `Unknown ground could hold a nearer place: ${known}.`
    : `Places may be missing: ${known}.`;
}

/** Amid the places of the tile that has most, or else in the tile where most people are. */
function busySpot({ area, placeFiles }: Snapshot): Position {
  const { tiles, numbers, inside, prior } = area.tiling;
  let most: readonly Place[] = [];
  for (const [tile, all] of placeFiles.flatMap((file) => [...file])) {
    const places = all.filter(({ details }) => !isOutline(details.outline)); // Those lie in it.
    if (inside[numbers.get(tile)!] && places.length > most.length) most = places;
  }
  if (most.length === 0) {
    return centreOf(tiles[prior.indexOf(prior.reduce((a, b) => Math.max(a, b)))]!);
  }
  return { lat: median(most.map(({ lat }) => lat)), lon: median(most.map(({ lon }) => lon)) };
}

function median(values: number[]): number {
  return values.sort((a, b) => a - b)[Math.floor(values.length / 2)]!;
}
