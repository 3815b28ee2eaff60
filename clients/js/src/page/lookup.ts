/** One box for names and categories: from what was typed to the nearest places that fit it. */

import { compareMatches, type Match } from "../answers/match.js";
import { loose, stem } from "../answers/spelling.js";
import { Vocabulary } from "../answers/vocabulary.js";
import type { Language } from "./language.js";
import type { Answer, Ask, Source } from "./sources.js";

const LEAST_BEGUN_LETTERS = 4; // Fewer begin too many categories.
const MOST_CATEGORIES = 100;
const WIDENING = 8;

/** A place will do if it has any of the categories, or the name. With neither, every place does. */
export interface Wish {
  readonly categories: readonly string[];
  readonly name: string;
  /** The name is a category too, so `bar` must not find a barber. */
  readonly isWholeWord: boolean;
}

/** The categories of a list, by their own names and by those in the visitor's language. */
export class Categories {
  readonly all: readonly string[];
  readonly #vocabulary: Vocabulary;
  readonly #labels: readonly string[];

  constructor(all: readonly string[], language: Language) {
    this.all = all;
    this.#vocabulary = new Vocabulary(all, { isWhole: true });
    this.#labels = all.map((category) => wordsOf(language.category(category)));
  }

  wishFor(typed: string): Wish {
    const name = typed.trim();
    if (name === "") return { categories: [], name, isWholeWord: false };
    const [words, start] = [wordsOf(name), ` ${loose(name)}`];
    const whole = this.#labelled((label) => label === words);
    if (this.#vocabulary.meantBy(name).length > 0) whole.push(name);
    if (whole.length > 0) return { categories: whole, name, isWholeWord: true };
    const isBegun = (label: string) => label.includes(start) || label.includes(words);
    const categories = start.length > LEAST_BEGUN_LETTERS ? this.#labelled(isBegun) : [];
    return { categories, name, isWholeWord: false };
  }

  #labelled(fits: (label: string) => boolean): string[] {
    return this.all.filter((_, at) => fits(this.#labels[at]!)).slice(0, MOST_CATEGORIES);
  }
}

/** The `ask.nearest` nearest places that fit `wish`. */
export async function lookUp(source: Source, wish: Wish, ask: Ask): Promise<Answer> {
  const { categories: category, name } = wish;
  if (category.length === 0 || name === "") return source.search({ ...ask, category, name });
  // Together, so that both share the requests that one would make.
  const [ofCategory, named] = await Promise.all([
    source.search({ ...ask, category }),
    nearestNamed(source, wish, ask),
  ]);
  const seen = new Set(ofCategory.places.map(identity));
  const places = [...ofCategory.places, ...named.filter((place) => !seen.has(identity(place)))];
  return { ...ofCategory, places: places.sort(compareMatches).slice(0, ask.nearest) };
}

async function nearestNamed(source: Source, { name, isWholeWord }: Wish, ask: Ask) {
  const words = wordsOf(name);
  for (let nearest = ask.nearest; ; nearest *= WIDENING) {
    const { places } = await source.search({ ...ask, name, nearest });
    const kept = places.filter((place) => !isWholeWord || wordsOf(place.name).includes(words));
    if (kept.length >= ask.nearest || places.length < nearest) return kept;
  }
}

/** The stem of each word, between spaces. */
function wordsOf(text: string): string {
  return ` ${loose(text).split(" ").map(stem).join(" ")} `;
}

function identity({ name, categories, lat, lon }: Match): string {
  return JSON.stringify([name, categories, lat, lon]);
}
