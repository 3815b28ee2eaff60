/** The visitor's language, and how it writes distances, dates and hours. */

import { type Key, WORDS, type Words } from "./words.js";

const RIGHT_TO_LEFT = /^(Arab|Hebr|Thaa|Nkoo|Syrc|Adlm|Rohg)$/;
const LANDS_OF_MILES = /^(US|GB|LR|MM|PR|GU|VI|AS|MP)$/;
const MILE_M = 1609.344;
const FOOT_M = 0.3048;
const YARD_M = 0.9144;
const DAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"];
const ACRONYMS = /^(atm|bbq|diy|ngo)$/;

export class Language {
  /** That of the words, such as `de`. */
  readonly tag: string;
  readonly isRightToLeft: boolean;
  readonly #table: ReadonlyMap<string, string>;
  /** For numbers and dates: the visitor's own variety of the language, if they have one. */
  readonly #locale: string;
  readonly #usesMiles: boolean;
  readonly #usesYards: boolean;

  /** The first of the `wanted` languages that has a table. `units` is `km`, `mi` or null. */
  constructor(wanted: readonly string[], own: Words, units: string | null) {
    const ownTables = new Map(
      Object.entries(own).map(([tag, table]) => [tag.toLowerCase(), table]),
    );
    const tags = wanted.filter(isLocale).flatMap((tag) => [tag.toLowerCase(), baseOf(tag)]);
    this.tag = tags.find((tag) => ownTables.has(tag) || tag in WORDS) ?? "en";
    const layers = ["en", baseOf(this.tag), this.tag].flatMap((t) => [WORDS[t], ownTables.get(t)]);
    const entries = layers.flatMap((table) => Object.entries(table ?? {}));
    this.#table = new Map(entries.filter(([, text]) => typeof text === "string"));

    const visitors = navigator.languages.filter(isLocale);
    this.#locale = visitors.find((tag) => baseOf(tag) === baseOf(this.tag)) ?? this.tag;
    this.isRightToLeft = RIGHT_TO_LEFT.test(new Intl.Locale(this.tag).maximize().script ?? "");
    const land = new Intl.Locale(visitors[0] ?? this.tag).maximize().region ?? "";
    this.#usesMiles = units === "mi" || (units !== "km" && LANDS_OF_MILES.test(land));
    this.#usesYards = land === "GB";
  }

  /** The words for `key`, with each `{name}` in them filled in. */
  say(key: Key, values: Readonly<Record<string, string | number>> = {}): string {
    return this.#table.get(key)!.replace(/\{(\w+)\}/g, (whole, name: string) => {
      return values[name]?.toLocaleString(this.#locale) ?? whole;
    });
  }

  category(name: string): string {
    if (name === "place") return this.say("place");
    return this.#table.get(`category.${name}`) ?? readable(name);
  }

  detail(key: string): string {
    return this.#table.get(`detail.${key}`) ?? readable(key);
  }

  distance(metres: number): string {
    if (!this.#usesMiles) {
      if (metres < 995) return this.#amount(toTens(metres), "meter", 0);
      return this.#amount(metres / 1000, "kilometer", metres < 99_950 ? 1 : 0);
    }
    const miles = metres / MILE_M;
    if (miles >= 0.1) return this.#amount(miles, "mile", miles < 99.95 ? 1 : 0);
    if (this.#usesYards) return this.#amount(toTens(metres / YARD_M), "yard", 0);
    return this.#amount(toTens(metres / FOOT_M), "foot", 0);
  }

  number(value: number): string {
    return value.toLocaleString(this.#locale);
  }

  size(bytes: number): string {
    if (bytes < 1e6) return this.#amount(bytes / 1e3, "kilobyte", 0);
    return this.#amount(bytes / 1e6, "megabyte", 1);
  }

  date(date: Date): string {
    return date.toLocaleDateString(this.#locale, { dateStyle: "long" });
  }

  /** Each rule of OpenStreetMap's `Mo-Fr 09:00-17:00; PH off`, with its few words translated. */
  hours(text: string): string[] {
    const translated = text
      .replace(/^24\/7$/, () => this.say("always"))
      .replace(/\b(off|closed)\b/g, () => this.say("off"))
      .replace(/\b(Mo|Tu|We|Th|Fr|Sa|Su)\b/g, (day) => this.#weekday(DAYS.indexOf(day)))
      .replace(/\bPH\b/g, () => this.say("holidays"));
    const rules = translated.replace(/(\S)-(?=\S)/g, "$1–").replace(/,(?=\S)/g, ", ");
    return rules.split(/\s*;\s*/).filter(Boolean);
  }

  #weekday(afterMonday: number): string {
    const day = new Date(2024, 0, 1 + afterMonday);
    return day.toLocaleDateString(this.#locale, { weekday: "short" });
  }

  #amount(value: number, unit: string, digits: number): string {
    const precision = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    const text = value.toLocaleString(this.#locale, { style: "unit", unit, ...precision });
    return text.replaceAll(" ", "\u00a0");
  }
}

/** `fast_food` and `FAST FOOD` as `Fast food`. */
export function readable(word: string): string {
  if (ACRONYMS.test(word)) return word.toUpperCase();
  const isShouted = word.length > 4 && word === word.toUpperCase();
  const rest = word.slice(1).replaceAll("_", " ");
  return word.charAt(0).toUpperCase() + (isShouted ? rest.toLowerCase() : rest);
}

function toTens(value: number): number {
  return Math.max(1, Math.round(value / 10)) * 10;
}

function baseOf(tag: string): string {
  return tag.toLowerCase().split("-")[0]!;
}

function isLocale(tag: string): boolean {
  try {
    return Boolean(new Intl.Locale(tag));
  } catch {
    return false;
  }
}
