/** From the word that someone typed to the categories that a source has. */

import { MEANINGS } from "./meanings.generated.js";
import { categoryKey, compareText, folded, partStems, stem } from "./spelling.js";

const TRADES = ["restaurant", "shop", "store"]; // So that `sushi` finds `sushi_restaurant`.
const LEAST_CUISINES = 2; // One alone says little: in OpenStreetMap, `seafood` is a shop.
const LEAST_LIKENESS = 0.5;
const SUGGESTED = 3;
const LISTED = 12;

/** An entry of meanings.json, as stems. */
interface Meaning {
  /** It applies even where the word is itself a category. */
  readonly broad: boolean;
  readonly categories: readonly string[];
  /** Last words of a category, each behind a space. */
  readonly endings: readonly string[];
  /** For a source that sorts restaurants by their food alone. */
  readonly cuisines: readonly string[];
}

type Index = Map<string, string[]>;

/** Some categories, indexed. */
export class Vocabulary {
  readonly #categories: readonly string[];
  readonly #isWhole: boolean;
  readonly #byKey: Index = new Map();
  readonly #byStem: Index = new Map();
  readonly #byPart: Index = new Map();

  /** `isWhole` says that the source has no others. */
  constructor(categories: Iterable<string>, { isWhole }: { isWhole: boolean }) {
    this.#categories = [...new Set(categories)].sort(compareText);
    this.#isWhole = isWhole;
    for (const category of this.#categories) {
      add(this.#byKey, categoryKey(category), category);
      add(this.#byStem, stem(category), category);
      for (const part of partStems(category)) add(this.#byPart, part, category);
    }
  }

  /** The categories that `word` stands for, sorted. There may be none. */
  meantBy(word: string, _options: { exact?: boolean } = {}): string[] {
    const root = stem(word);
    const meaning = meaningOf(root);
    let found = under(this.#byKey, [categoryKey(word)]);
    if (root !== "" && (meaning.broad || found.length === 0)) {
      found = found.concat(under(this.#byStem, [root]), this.#coveredBy(meaning));
    }
    // Where `Pizza` may merely be out of sight, it must not turn into `Pizza/Italian`.
    if (root !== "" && found.length === 0 && this.#isWhole) {
      found = under(this.#byPart, [root, ...TRADES.map((trade) => stem(`${word} ${trade}`))]);
    }
    if (found.length === 0) {
      const cuisines = meaning.cuisines.filter((cuisine) => this.#byPart.has(cuisine));
      if (cuisines.length >= LEAST_CUISINES) found = under(this.#byPart, cuisines);
    }
    return [...new Set(found)].sort(compareText);
  }

  /** A sentence that offers the categories most like `word`, or the first few if none is. */
  suggestion(word: string): string {
    const pairs = letterPairs(word);
    const alike = this.#categories
      .map((category) => ({ category, likeness: likeness(pairs, letterPairs(category)) }))
      .filter((each) => each.likeness >= LEAST_LIKENESS)
      .sort((a, b) => b.likeness - a.likeness)
      .slice(0, SUGGESTED)
      .map((each) => JSON.stringify(each.category));
    if (alike.length > 0) return `Did you mean ${alike.join(" or ")}?`;
    const listed = this.#categories.slice(0, LISTED).map((category) => JSON.stringify(category));
    const others = this.#categories.length - listed.length;
    return `Choose from ${listed.join(", ")}${others > 0 ? ` and ${others} more` : ""}.`;
  }

  #coveredBy({ categories, endings }: Meaning): string[] {
    const parts = endings.length > 0 ? [...this.#byPart.keys()] : [];
    const ending = parts.filter((part) => endings.some((each) => part.endsWith(each)));
    return under(this.#byPart, categories.concat(ending));
  }
}

const entriesByStem = new Map(
  MEANINGS.flatMap((entry) => entry.words.map((word) => [stem(word), entry] as const)),
);

function meaningOf(root: string): Meaning {
  const entry = entriesByStem.get(root);
  if (entry === undefined) return { broad: false, categories: [], endings: [], cuisines: [] };
  return {
    broad: entry.broad,
    categories: entry.categories.map(stem),
    endings: entry.endings.map((ending) => ` ${stem(ending)}`),
    cuisines: entry.cuisines.map(stem),
  };
}

function add(index: Index, key: string, category: string): void {
  const categories = index.get(key);
  if (categories === undefined) index.set(key, [category]);
  else categories.push(category);
}

function under(index: Index, keys: readonly string[]): string[] {
  return keys.flatMap((key) => index.get(key) ?? []);
}

function letterPairs(text: string): Set<string> {
  const padded = ` ${folded(text)} `;
  return new Set(Array.from({ length: padded.length - 1 }, (_, at) => padded.slice(at, at + 2)));
}

/** Dice's coefficient, from 0 to 1. */
function likeness(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  return (2 * [...a].filter((pair) => b.has(pair)).length) / (a.size + b.size);
}
