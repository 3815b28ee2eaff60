/** An unpacked chunk of a search file: some places that lie near each other, as columns. */

import type { Box } from "../geo/extent.js";
import type { Place } from "../geo/place.js";
import type { Bytes } from "../platform/bytes.js";
import { demand } from "../platform/checks.js";
import { type Lines, linesOf, splitColumns, sumsOf, varintsOf } from "./columns.js";
import { sign } from "./signatures.js";

export const MICRODEGREES = 1e6;

const FIXED_COLUMNS = 4; // Latitudes, longitudes, categories and names.
const MAX_PLACE_CATEGORIES = 16;

/** By the key of the detail. */
export type DetailColumns = ReadonlyMap<string, Lines>;

/** What the directory says that a chunk holds. */
interface Layout {
  readonly places: number;
  readonly box: Box;
  readonly categories: readonly string[];
  readonly keys: readonly string[];
}

export class Chunk {
  readonly places: number;
  readonly names: Lines;
  /** Those that matching and measuring need. */
  readonly details: DetailColumns;
  readonly #lats: Int32Array;
  readonly #lons: Int32Array;
  readonly #table: readonly string[];
  /** Each place's categories, as numbers in the table, begin at its entry in `#starts`. */
  readonly #numbers: Int32Array;
  readonly #starts: Int32Array;
  #signatures: Int32Array | undefined;

  constructor(bytes: Bytes, { places, box, categories, keys }: Layout) {
    const [lats, lons, numbers, names, ...texts] = splitColumns(bytes, FIXED_COLUMNS + keys.length);
    const whole = (degrees: number) => Math.round(degrees * MICRODEGREES);
    this.places = places;
    this.#lats = sumsOf(lats!, places, whole(box.south), whole(box.north));
    this.#lons = sumsOf(lons!, places, whole(box.west), whole(box.east));
    this.#table = categories;
    this.#numbers = varintsOf(numbers!, places * MAX_PLACE_CATEGORIES);
    this.#starts = unmark(this.#numbers, places, categories.length);
    this.names = linesOf(names!, places);
    this.details = detailColumns(keys, texts, places);
  }

  lat(row: number): number {
    return this.#lats[row]! / MICRODEGREES;
  }

  lon(row: number): number {
    return this.#lons[row]! / MICRODEGREES;
  }

  /** Two numbers for each place, of all that it is called. They are made on first use. */
  signatures(): Int32Array {
    if (this.#signatures === undefined) {
      this.#signatures = new Int32Array(2 * this.places);
      for (const lines of [
        this.names,
        this.details.get("other_names"),
        this.details.get("brand"),
      ]) {
        if (lines) sign(lines.text, this.#signatures);
      }
    }
    return this.#signatures;
  }

  /** The rows whose signature has all the bits of `signature`. */
  rowsSigned([low = 0, high = 0]: Int32Array): number[] {
    const signatures = low === 0 && high === 0 ? null : this.signatures();
    const rows = [];
    for (let row = 0; row < this.places; row++) {
      if (signatures && (low & ~signatures[2 * row]!) | (high & ~signatures[2 * row + 1]!))
        continue;
      rows.push(row);
    }
    return rows;
  }

  /** Whether the place has a category whose bit is set in `bitmap`. */
  isAnyOf(row: number, bitmap: Uint8Array): boolean {
    for (let at = this.#starts[row]!; at < this.#starts[row + 1]!; at++) {
      const number = this.#numbers[at]!;
      if ((bitmap[number >> 3]! >> (number & 7)) & 1) return true;
    }
    return false;
  }

  /** `more` is the chunk's part of the details file. */
  place(row: number, more: DetailColumns = new Map()): Place {
    const numbers = this.#numbers.subarray(this.#starts[row], this.#starts[row + 1]);
    const details = [...this.details, ...more].map(([key, lines]) => [key, lines.at(row)] as const);
    return {
      name: this.names.at(row),
      categories: [...new Set(numbers)].map((number) => this.#table[number]!),
      lat: this.lat(row),
      lon: this.lon(row),
      details: Object.fromEntries(details.filter(([, text]) => text !== "")),
    };
  }
}

/** Those that no place has are left out. */
export function detailColumns(
  keys: readonly string[],
  columns: readonly Bytes[],
  places: number,
): DetailColumns {
  const all = keys.map((key, at) => [key, linesOf(columns[at]!, places)] as const);
  return new Map(all.filter(([, lines]) => lines.text.length > places));
}

/** Take from each of `numbers` the bit that says that another follows, and give the starts. */
function unmark(numbers: Int32Array, places: number, categories: number): Int32Array {
  const starts = new Int32Array(places + 1);
  let row = 0;
  for (let at = 0; at < numbers.length; at++) {
    const marked = numbers[at]!;
    numbers[at] = marked >> 1;
    const fits = row < places && at - starts[row]! < MAX_PLACE_CATEGORIES;
    demand(fits && marked >> 1 < categories, "a category that is not listed, or too many");
    if ((marked & 1) === 0) starts[++row] = at + 1;
  }
  demand(row === places, "a place with no category");
  return starts;
}
