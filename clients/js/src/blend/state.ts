/** What everybody knows about a cache: when it got each tile. The attacker knows it too. */

import type { Tiling } from "./tiling.js";

/** The `fetchedAt` of a tile that the cache does not hold. */
export const NEVER = -Infinity;
/** Of the expiry. From then on it is due, unless the server keeps it warm. */
const DUE_SHARE = 0.5;

/** What a manifest says of the tiles, by number. Times are seconds since 1970. */
export interface TileDates {
  /** When the provider last gave all of a tile's places. */
  readonly fetchedAt: readonly number[];
  /** The server renews the tile itself. */
  readonly warm: readonly boolean[];
  readonly expiryS: number;
  /** How long a tile is used if it is not renewed. Past the expiry, it is stale. */
  readonly keepS: number;
  /** False for a static host, and while reports cannot be honoured. */
  readonly takesReports: boolean;
}

export class CacheState {
  /** When each tile lapses: at the end of the keep. */
  readonly liveUntil: readonly number[];
  /** When users start to renew each tile. */
  readonly dueFrom: readonly number[];
  /** Until when no ground is missing or due, so that nobody sends anything. */
  readonly quietUntil: number;

  constructor(
    readonly tiling: Tiling,
    readonly dates: TileDates,
  ) {
    const { fetchedAt, warm, expiryS, keepS, takesReports } = dates;
    this.liveUntil = fetchedAt.map((time) => time + keepS);
    this.dueFrom = fetchedAt.map((time, tile) => {
      if (!tiling.needed[tile]) return Infinity;
      return time + (warm[tile] ? expiryS : DUE_SHARE * expiryS);
    });
    this.quietUntil = takesReports ? this.dueFrom.reduce((a, b) => Math.min(a, b)) : Infinity;
  }

  /** Whether the cache holds the places of `tile`. */
  isLive(tile: number, now: number): boolean {
    return now < this.liveUntil[tile]!;
  }

  /** Whether `tile` is inside, and its whole patch is live. */
  isCovered(tile: number, now: number): boolean {
    const { inside, patches } = this.tiling;
    return inside[tile]! && patches[tile]!.every((member) => this.isLive(member, now));
  }

  hasLiveTile(now: number): boolean {
    return this.liveUntil.some((time) => now < time);
  }
}
