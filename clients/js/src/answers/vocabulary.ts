/** From the word that someone typed to the categories that a source has. */

import { KINDS, MEANINGS } from "./meanings.generated.js";
import { categoryKey, compareText, loose, parts, stem } from "./spelling.js";

const STRICT_TRADES = ["restaurant", "shop", "store"]; // So that `sushi` finds `sushi_restaurant`.
const LEAST_CUISINES = 2; // One alone says little: in OpenStreetMap, `seafood` is a shop.
// A source with one of these says what its places are, so its cuisines are only what they serve.
const VENUES = ["bakery", "bar", "cafe", "fast_food", "food_court", "ice_cream", "pub"];

const SUGGESTED = 3;
const LEAST_LIKENESS = 0.5;
const NEARLY_AS_LIKE = 0.1;
const COMPARED_LETTERS = 60; // The start of a text says enough, and a hostile one can be long.

type Meaning = (typeof MEANINGS)[number];
type Index<Value> = Map<string, Value[]>;

const meanings = new Map(
  MEANINGS.flatMap((meaning) => meaning.words.map((word) => [stem(word), meaning] as const)),
);
/** Last words that add nothing to what a place offers. */
const trades = KINDS.trades.map(stem);
/** Kinds of a thing whose names do not end in its own. */
const kinds = asStems(KINDS.kinds);
/** What only sounds like a kind of a thing, as `car park` of `park`. */
const unlike = asStems(KINDS.unlike);

/** Some categories, indexed. */
export class Vocabulary {
  readonly #categories: ReadonlySet<string>;
  readonly #isWhole: boolean;
  readonly #byKey: Index<string> = new Map();
  readonly #byStem: Index<string> = new Map();
  readonly #byPart: Index<string> = new Map();
  /** The readings of each part, with its category, under the last word of each reading. */
  readonly #byLastWord: Index<[readings: string[], category: string]> = new Map();

  /** `isWhole` says that the source has no others. */
  constructor(categories: Iterable<string>, { isWhole }: { isWhole: boolean }) {
    this.#categories = new Set(categories);
    this.#isWhole = isWhole;
    for (const category of this.#categories) {
      add(this.#byKey, categoryKey(category), category);
      add(this.#byStem, stem(category), category);
      for (const part of parts(category)) {
        add(this.#byPart, stem(part), category);
        const readings = readingsOf(loose(part));
        for (const word of new Set(readings.map(lastWord))) {
          add(this.#byLastWord, word, [readings, category]);
        }
      }
    }
  }

  /** The categories that `word` stands for, sorted. There may be none. */
  meantBy(word: string, { exact = false } = {}): string[] {
    const found = this.#strictly(word).concat(exact ? [] : this.#kindsOf(stem(loose(word))));
    return [...new Set(found)].sort(compareText);
  }

  /** A sentence that offers the few categories most like `word`. There must be some. */
  suggestion(word: string): string {
    const wanted = letterRuns(word);
    const best = [...this.#categories]
      .map((category) => ({ category, likeness: likeness(wanted, letterRuns(category)) }))
      .sort((a, b) => b.likeness - a.likeness || compareText(a.category, b.category))
      .slice(0, SUGGESTED);
    const least = Math.max(LEAST_LIKENESS, best[0]!.likeness - NEARLY_AS_LIKE);
    const names = best.map((each) => JSON.stringify(each.category));
    const alike = names.filter((_, at) => best[at]!.likeness >= least);
    if (alike.length > 0) return `Did you mean ${alike.join(" or ")}?`;
    const lead = best.length === this.#categories.size ? "Choose from" : "The closest are";
    return `${lead} ${names.join(", ")}.`;
  }

  /** What the first step that finds anything finds. */
  #strictly(word: string): string[] {
    const root = stem(word);
    const meaning = meanings.get(root);
    let found = under(this.#byKey, [categoryKey(word)]);
    if (root === "") return found;
    if (meaning?.broad || found.length === 0) {
      found = found.concat(under(this.#byStem, [root]), meaning ? this.#coveredBy(meaning) : []);
    }
    // Where `Pizza` may merely be out of sight, it must not turn into `Pizza/Italian`.
    if (found.length === 0 && this.#isWhole) {
      const withTrades = STRICT_TRADES.map((trade) => stem(`${word} ${trade}`));
      found = under(this.#byPart, [root, ...withTrades]);
    }
    return found.length > 0 ? found : this.#cuisinesOf(meaning);
  }

  /** The categories with a part that ends in `root`, or in another name for it. */
  #kindsOf(root: string): string[] {
    if (root === "") return [];
    const meaning = meanings.get(root);
    const found = this.#byLastWord.has(root) ? [] : this.#cuisinesOf(meaning);
    const things = [root, ...(meaning?.categories.map(stem) ?? [])];
    for (const thing of new Set(things.concat(under(kinds, things)))) {
      const others = under(unlike, [root, thing].map(withoutTrade));
      for (const [readings, category] of under(this.#byLastWord, [lastWord(thing)])) {
        if (endsIn(readings, [thing]) && !endsIn(readings, others)) found.push(category);
      }
    }
    return found;
  }

  #coveredBy({ categories, endings }: Meaning): string[] {
    const behindSpaces = endings.map((ending) => ` ${stem(ending)}`);
    const ending = [...this.#byPart.keys()].filter((part) =>
      behindSpaces.some((each) => part.endsWith(each)),
    );
    return under(this.#byPart, categories.map(stem).concat(ending));
  }

  #cuisinesOf(meaning: Meaning | undefined): string[] {
    const cuisines = meaning?.cuisines.map(stem).filter((each) => this.#byPart.has(each)) ?? [];
    const isByFood =
      cuisines.length >= LEAST_CUISINES && !VENUES.some((each) => this.#categories.has(each));
    return isByFood ? under(this.#byPart, cuisines) : [];
  }
}

function asStems(table: Record<string, string[]>): Index<string> {
  return new Map(Object.entries(table).map(([thing, names]) => [stem(thing), names.map(stem)]));
}

function add<Value>(index: Index<Value>, key: string, value: Value): void {
  const values = index.get(key);
  if (values === undefined) index.set(key, [value]);
  else values.push(value);
}

function under<Value>(index: Index<Value>, keys: readonly string[]): Value[] {
  return keys.flatMap((key) => index.get(key) ?? []);
}

/** As stems: `bar and grill restaurant`, `bar and grill` and `bar`. */
function readingsOf(part: string): string[] {
  const offer = withoutTrade(part);
  return [...new Set([part, offer, offer.replace(/ and [^ ]+$/, "")])].map(stem);
}

function withoutTrade(text: string): string {
  const gap = text.lastIndexOf(" ");
  return gap > 0 && trades.includes(stem(lastWord(text))) ? text.slice(0, gap) : text;
}

function endsIn(readings: readonly string[], endings: readonly string[]): boolean {
  return endings.some((ending) => readings.some((each) => ` ${each}`.endsWith(` ${ending}`)));
}

function lastWord(text: string): string {
  return text.slice(text.lastIndexOf(" ") + 1);
}

/** The letters of `text`, and the pairs of neighbours among them. */
function letterRuns(text: string): Set<string> {
  const letters = [...` ${loose(text.slice(0, COMPARED_LETTERS))} `];
  return new Set(letters.concat(letters.slice(1).map((letter, at) => letters[at] + letter)));
}

/** Dice's coefficient, from 0 to 1. */
function likeness(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  return (2 * [...b].filter((run) => a.has(run)).length) / (a.size + b.size);
}
