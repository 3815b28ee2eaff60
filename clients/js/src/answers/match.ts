/** A place in an answer. */

import { distanceToPlaceM, isOutline } from "../geo/outline.js";
import type { Place } from "../geo/place.js";
import type { Position } from "../geo/position.js";
import { compareText } from "./spelling.js";

// A host, and then nothing that a browser would drop or read as something else.
// biome-ignore lint/suspicious/noControlCharactersInRegex: a link must hold none
const LINK = /^https?:\/\/(?![/?#])[^\x00-\x20\x7f-\xa0\\<>"]+$/i;

/** A place that was found. Its text is other people's: show it as text, never as markup. */
export interface Match {
  name: string;
  /** The main one. */
  category: string;
  /** `category`, then any others that the place has. */
  categories: string[];
  lat: number;
  lon: number;
  /**
   * Geodesic metres from the true position, which it gives away: keep it on the device. For a
   * large place it is to the nearest part, and 0 inside.
   */
  distanceM: number;
  /** Text by key, such as `address`, `opening_hours`, `phone` and `website`. */
  details: Partial<Record<string, string>>;
}

/** Whether a detail may be shown as a link: only an `http` or `https` address may. */
export function isLink(detail: unknown): detail is `http${string}` {
  return typeof detail === "string" && LINK.test(detail);
}

/** A match for each place within `withinM`. Ties never depend on the order of `places`. */
export function nearestFirst(places: readonly Place[], from: Position, withinM: number): Match[] {
  const matches: Match[] = [];
  for (const place of places) {
    const distanceM = distanceToPlaceM(from, place);
    if (distanceM <= withinM) matches.push(matchOf(place, distanceM));
  }
  return matches.sort(compareMatches);
}

/** It holds copies, so that an app that changes a match cannot change the place. */
export function matchOf(place: Place, distanceM: number): Match {
  const { name, categories, lat, lon } = place;
  const details = { ...place.details };
  if (isOutline(details.outline)) delete details.outline;
  return {
    name,
    category: categories[0]!,
    categories: [...categories],
    lat,
    lon,
    distanceM,
    details,
  };
}

/** The order of an answer. */
export function compareMatches(a: Match, b: Match): number {
  return (
    a.distanceM - b.distanceM ||
    compareText(a.name, b.name) ||
    compareText(a.category, b.category) ||
    a.lat - b.lat ||
    a.lon - b.lon ||
    compareLists(a.categories, b.categories) ||
    compareLists(keysAndValues(a), keysAndValues(b))
  );
}

function compareLists(a: readonly string[], b: readonly string[]): number {
  for (let index = 0; index < Math.min(a.length, b.length); index++) {
    const order = compareText(a[index]!, b[index]!);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function keysAndValues({ details }: Match): string[] {
  const keys = Object.keys(details).sort(compareText);
  return keys.flatMap((key) => [key, details[key]!]);
}
