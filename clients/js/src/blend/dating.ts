/**
 * How old an answer is, when neither the server's clock nor the device's can be trusted.
 *
 * Requests follow the server's clock, so that a wrong one on the device reveals nobody. Ages follow
 * whichever clock is later. A service worker that replays old replies looks just like a device
 * whose clock is ahead, and old data must not pass for fresh.
 */

const UNKNOWN = 0; // The date of an answer with no data, or none to trust.
const FUTURE_S = 600; // A tile that is dated this far ahead was dated by a wrong clock.
const UNITS = [
  ["days", 86_400],
  ["hours", 3600],
  ["minutes", 60],
] as const;

/** What a result says of the age of its data. */
export interface Age {
  /** Seconds since 1970. */
  readonly asOf: number;
  readonly stale: boolean;
  readonly warnings: readonly string[];
}

/** One moment, on both clocks. */
export class Clocks {
  /** The time by which ages are judged. */
  readonly #later: number;

  /** `now` is on the server's clock, and the device's is `aheadS` ahead of that. */
  constructor(
    readonly now: number,
    readonly aheadS: number,
  ) {
    this.#later = now + Math.max(0, aheadS);
  }

  /** Which of these dates are known to be less than `maxAgeS` ago. */
  younger(fetchedAt: readonly number[], maxAgeS: number): boolean[] {
    return fetchedAt.map((date) => this.#later - date < maxAgeS && date - this.#later < FUTURE_S);
  }

  /** The age of an answer from tiles with these `dates`. */
  ageOf(dates: readonly number[], expiryS: number): Age {
    if (dates.length === 0) return { asOf: UNKNOWN, stale: false, warnings: [] };
    const earlyS = dates.reduce((a, b) => Math.max(a, b)) - this.#later;
    if (earlyS >= FUTURE_S) {
      const warning =
        `The age of this answer is unknown: its data is dated ${formatDuration(earlyS)} in the ` +
        "future, so the server's clock or this device's is wrong.";
      return { asOf: UNKNOWN, stale: true, warnings: [warning] };
    }
    const oldest = dates.reduce((a, b) => Math.min(a, b), this.#later);
    const [asOf, ageS] = [Math.max(0, oldest), this.#later - oldest];
    if (ageS < expiryS) return { asOf, stale: false, warnings: [] };
    const warning =
      `This answer is stale: its data is up to ${formatDuration(ageS)} old, and the cache's ` +
      `expiry is ${formatDuration(expiryS)}.`;
    return { asOf, stale: true, warnings: [warning] };
  }

  /** A warning to go with data that seems old, if that may be the device's fault. */
  doubts(): string[] {
    if (this.aheadS <= 0) return [];
    return [
      `This device's clock is ${formatDuration(this.aheadS)} ahead of the server's replies. ` +
        "Either it is wrong, or something between them replays old replies.",
    ];
  }
}

/** `seconds` for people, to a tenth of the largest unit that fits twice. */
export function formatDuration(seconds: number): string {
  const [unit, unitS] = UNITS.find(([, size]) => seconds >= 2 * size) ?? ["seconds", 1];
  return `${Number((seconds / unitS).toFixed(1))} ${unit}`;
}
