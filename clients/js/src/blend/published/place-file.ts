/** A place file: the places of some tiles. */

import type { Place } from "../../geo/place.js";
import { asCount, asList, asObject, asReal, asText, demand } from "../../platform/checks.js";
import { codePoints } from "../../text.js";
import { parseBody } from "./bounded-json.js";

const MAX_TEXT = 65_536; // Characters in a place's name and categories together.
const MAX_CATEGORIES = 16;
const MAX_DETAILS = 32;
const MAX_DETAIL_KEY = 64;
const MAX_DETAIL_VALUE = 2000;

/** Places by tile. */
export type PlaceFile = ReadonlyMap<string, readonly Place[]>;

export function decodePlaceFile(text: string): PlaceFile {
  const body = parseBody(text);
  const names = asList(body.name);
  const categories = asList(body.categories);
  const lats = asList(body.lat);
  const lons = asList(body.lon);
  const details = asList(body.details);
  const tiles = asList(body.tiles).map(asText);
  const counts = asList(body.counts).map((count) => asCount(count, names.length));
  const even = [categories, lats, lons, details].every(({ length }) => length === names.length);
  demand(even && tiles.length === counts.length, "columns of different lengths");

  const places = names.map((name, row) => {
    const place = {
      name: asText(name),
      categories: asCategories(categories[row]),
      lat: asReal(lats[row]),
      lon: asReal(lons[row]),
      details: asDetails(details[row]),
    };
    demand(Math.abs(place.lat) <= 90 && Math.abs(place.lon) <= 180, "a position out of range");
    demand(fits(place.name + place.categories.join(""), MAX_TEXT), "a name that is too long");
    return place;
  });

  const byTile = new Map<string, readonly Place[]>();
  let first = 0;
  tiles.forEach((tile, index) => {
    const end = first + counts[index]!;
    byTile.set(tile, places.slice(first, end));
    first = end;
  });
  const matching = first === places.length && byTile.size === tiles.length;
  demand(matching, "the counts do not match the places");
  return byTile;
}

function asCategories(value: unknown): readonly string[] {
  const categories = asList(value).map(asText);
  demand(categories.length > 0 && categories.length <= MAX_CATEGORIES, "no category, or too many");
  return categories.length === 1 ? categories : [...new Set(categories)];
}

function asDetails(value: unknown): Place["details"] {
  const details = asObject(value);
  const keys = Object.keys(details);
  demand(keys.length <= MAX_DETAILS, "too many details");
  for (const key of keys) {
    const short = fits(key, MAX_DETAIL_KEY) && fits(asText(details[key]), MAX_DETAIL_VALUE);
    demand(short, "a detail that is too long");
  }
  return details as Place["details"];
}

function fits(text: string, most: number): boolean {
  return text.length <= most || codePoints(text) <= most;
}
