/** A place file: the places of some tiles. */

import { isOutline } from "../../geo/outline.js";
import type { Place } from "../../geo/place.js";
import {
  asCount,
  asList,
  asObject,
  asReal,
  asText,
  demand,
  type JsonObject,
} from "../../platform/checks.js";
import { codePoints } from "../../text.js";
import { parseBody } from "./bounded-json.js";

const MAX_TEXT = 65_536; // Characters in a place's name and categories together.
const MAX_CATEGORIES = 16;
const MAX_DETAILS = 32;
const MAX_DETAIL_KEY = 64;
const MAX_DETAIL_VALUE = 2000;

/** Places by tile. A large place is in each tile that it reaches into. */
export type PlaceFile = ReadonlyMap<string, readonly Place[]>;

export function decodePlaceFile(text: string): PlaceFile {
  const body = parseBody(text);
  const places = placesIn(body);
  const tiles = asList(body.tiles).map(asText);
  const counts = asList(body.counts).map((count) => asCount(count, places.length));
  demand(tiles.length === counts.length, "columns of different lengths");

  const byTile = new Map<string, Place[]>();
  let first = 0;
  tiles.forEach((tile, index) => {
    const end = first + counts[index]!;
    byTile.set(tile, places.slice(first, end));
    first = end;
  });
  const matching = first === places.length && byTile.size === tiles.length;
  demand(matching, "the counts do not match the places");
  if (body.reaching !== undefined) addReaching(byTile, asObject(body.reaching));
  return byTile;
}

/** Adds large places to the tiles that they reach into from outside. */
function addReaching(byTile: Map<string, Place[]>, reaching: JsonObject): void {
  const [places, tilesOfEach] = [placesIn(reaching), asList(reaching.tiles)];
  demand(places.length === tilesOfEach.length, "columns of different lengths");
  places.forEach((place, row) => {
    const tiles = asList(tilesOfEach[row]).map(asText);
    const isSound = isOutline(place.details.outline) && new Set(tiles).size === tiles.length;
    demand(isSound, "a place reaches into a tile twice, or with no outline");
    for (const tile of tiles) {
      if (!byTile.has(tile)) byTile.set(tile, []);
      byTile.get(tile)!.push(place);
    }
  });
}

function placesIn(columns: JsonObject): Place[] {
  const names = asList(columns.name);
  const categories = asList(columns.categories);
  const lats = asList(columns.lat);
  const lons = asList(columns.lon);
  const details = asList(columns.details);
  const even = [categories, lats, lons, details].every(({ length }) => length === names.length);
  demand(even, "columns of different lengths");
  return names.map((name, row) => {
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
