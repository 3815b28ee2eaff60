/** The towns file, searched on the device. docs/reference/page.md gives its format. */

import { folded } from "../answers/spelling.js";
import type { Position } from "../geo/position.js";
import type { Bytes } from "../platform/bytes.js";
import { demand } from "../platform/checks.js";
import { gunzip } from "../platform/gzip.js";

const FORMAT = 1;
const STEPS_PER_DEGREE = 10_000;
const MAX_UNPACKED_BYTES = 32e6;
const MOST_SUGGESTED = 6;
const LEAST_SHARED_DIGITS = 3;
const LONGEST_CODE = 8;
const COUNTRIES = / (usa?|united states|uk)$/;
const SHORT_FORMS: Readonly<Record<string, string>> = { saint: "st", fort: "ft", mount: "mt" };

/** How well a town fits what was typed. */
const Fit = { whole: 0, start: 1, laterWord: 2, similar: 3 } as const;

interface Columns {
  readonly format: number;
  readonly credit: string;
  readonly names: readonly string[];
  readonly states: readonly string[];
  readonly lats: readonly number[];
  readonly lons: readonly number[];
  readonly near: Readonly<Record<number, string>>;
  readonly other_names: Readonly<Record<number, readonly string[]>>;
  readonly state_names: Readonly<Record<string, string>>;
}

export interface Town extends Position {
  readonly name: string;
  readonly state: string;
  /** A large town near it, if another has the same name and state. */
  readonly near: string | undefined;
}

export interface Suggestions {
  readonly towns: readonly Town[];
  /** They are only like what was typed, so none may be taken unasked. */
  readonly areGuesses: boolean;
}

export class Towns {
  readonly credit: string;
  readonly #columns: Columns;
  #keys: (readonly string[])[] | undefined;

  static async read(packed: Bytes): Promise<Towns> {
    // gzip ends with the size of its content.
    const size = new DataView(packed.slice(-4).buffer).getUint32(0, true);
    demand(size <= MAX_UNPACKED_BYTES, "too many towns");
    const columns: Columns = JSON.parse(new TextDecoder().decode(await gunzip(packed, size)));
    demand(columns.format === FORMAT, "towns in another format");
    return new Towns(columns);
  }

  private constructor(columns: Columns) {
    this.#columns = columns;
    this.credit = columns.credit;
  }

  /** The best fits. The file has the largest towns first, and equal fits keep its order. */
  suggest(text: string): Suggestions {
    const { names, other_names } = this.#columns;
    this.#keys ??= names.map((name, row) => [name, ...(other_names[row] ?? [])].map(keyOf));
    const typed = keyOf(text).replace(COUNTRIES, "");
    const rowsByFit: number[][] = [[], [], [], []];
    if (typed !== "")
      this.#keys.forEach((keys, row) => void rowsByFit[this.#fit(typed, keys, row)]?.push(row));
    const sure = rowsByFit.slice(0, Fit.similar).flat();
    const rows = sure.length > 0 ? sure : [...rowsByFit[Fit.similar]!, ...this.#codesLike(typed)];
    const towns = rows.slice(0, MOST_SUGGESTED).map((row) => this.#town(row));
    return { towns, areGuesses: sure.length === 0 };
  }

  #fit(typed: string, keys: readonly string[], row: number): number {
    const key = keys[0]!;
    if (keys.includes(typed)) return Fit.whole;
    if (key.startsWith(typed)) return Fit.start;
    // An other name of two or three letters, such as an airport's, begins too many phrases.
    const begun = keys.find(
      (each) => (each === key || each.length > 3) && startsWithWord(typed, each),
    );
    if (begun !== undefined) {
      if (/\d/.test(key)) return Fit.start; // A longer postcode, or one with its town.
      return this.#liesIn(row, typed.slice(begun.length + 1)) ? Fit.whole : Fit.similar;
    }
    if (/\d/.test(key)) return isSameCode(typed, key) ? Fit.whole : Infinity;
    const isBegun = typed.length > 3 && keys.some((each) => each.startsWith(typed));
    return isBegun || key.includes(` ${typed}`) ? Fit.laterWord : Infinity;
  }

  /** Whether the words that follow a town's name may be its state. Numbers are not judged. */
  #liesIn(row: number, words: string): boolean {
    const { states, state_names, near } = this.#columns;
    const state = states[row]!;
    if (state === "" && near[row] === undefined) return true;
    const known = ` ${keyOf(`${state} ${state_names[state] ?? ""} ${near[row] ?? ""}`)}`;
    return words.split(" ").every((word) => /\d/.test(word) || known.includes(` ${word}`));
  }

  /** A list's own addresses have few postcodes. Those that begin alike are mostly close by. */
  #codesLike(typed: string): number[] {
    const isCode = /^\w*\d/.test(typed);
    for (
      let length = Math.min(typed.length, LONGEST_CODE) - 1;
      isCode && length >= LEAST_SHARED_DIGITS;
      length--
    ) {
      const start = typed.slice(0, length);
      const rows = this.#keys!.flatMap(([key], row) => (key!.startsWith(start) ? [row] : []));
      if (rows.length > 0) return rows;
    }
    return [];
  }

  #town(row: number): Town {
    const { names, states, near, lats, lons } = this.#columns;
    const [lat, lon] = [lats[row]! / STEPS_PER_DEGREE, lons[row]! / STEPS_PER_DEGREE];
    return { name: names[row]!, state: states[row]!, near: near[row], lat, lon };
  }
}

function keyOf(name: string): string {
  return folded(name).replace(/\b(saint|fort|mount)(?= )/g, (word) => SHORT_FORMS[word]!);
}

function startsWithWord(text: string, start: string): boolean {
  return text[start.length] === " " && text.startsWith(start);
}

/** With or without spaces, and with or without the last part of a British, Canadian or Dutch one. */
function isSameCode(typed: string, code: string): boolean {
  if (typed[0] !== code[0]) return false;
  const [bare, whole] = [typed.replaceAll(" ", ""), code.replaceAll(" ", "")];
  return bare.startsWith(whole) && /^(\d[a-z][a-z\d]|[a-z]{2})?$/.test(bare.slice(whole.length));
}
