/** What the words of a question were taken for. */

import { InputError } from "../errors.js";
import type { Place } from "../geo/place.js";
import { printable } from "../text.js";
import { nameTest } from "./names.js";
import type { Question } from "./question.js";
import { categoryKey } from "./spelling.js";
import { Vocabulary } from "./vocabulary.js";

// A misplaced position, half of one, a plus code or a link.
const LIKE_A_POSITION = /\d[\s\S]*\d|[+:°]/;

export interface Understanding {
  /** The categories for each word. */
  readonly meant: ReadonlyMap<string, readonly string[]>;
  readonly warnings: readonly string[];
}

const vocabularies = new WeakMap<readonly string[], Vocabulary>();

/**
 * The words by the `known` categories of the source, where one that finds nothing is an error. If
 * it lists none, the `places` at hand are all there is to go by, and such a word is a warning.
 */
export function understand(
  { words, exact }: Question,
  known: readonly string[],
  places: readonly Place[] = [],
): Understanding {
  if (words.length === 0) return { meant: new Map(), warnings: [] };
  const isWhole = known.length > 0;
  const vocabulary = isWhole ? vocabularyOf(known) : vocabularyAmong(places);
  const meant = new Map(words.map((word) => [word, vocabulary.meantBy(word, { exact })]));
  const unknown = words.filter((word) => meant.get(word)!.length === 0);
  const named = (word: string) => printable(`${quoted(word)}. ${vocabulary.suggestion(word)}`);
  if (isWhole && unknown.length > 0) throw new InputError(`Unknown category${named(unknown[0]!)}`);
  const doubted = places.length > 0 ? unknown : [];
  const warnings = doubted.map((word) => `No place around here has the category${named(word)}`);
  return { meant, warnings };
}

/** A test for the categories that any of the words stands for. With no word, all pass. */
export function categoryTest({ meant }: Understanding): (category: string) => boolean {
  if (meant.size === 0) return () => true;
  const keys = new Set([...meant.values()].flat().map(categoryKey));
  const verdicts = new Map<string, boolean>(); // Many places share a category, and keys are slow.
  return (category) => {
    const verdict = verdicts.get(category) ?? keys.has(categoryKey(category));
    verdicts.set(category, verdict);
    return verdict;
  };
}

/** A test for the places of a wanted category that go by the wanted name. */
export function placeTest(
  question: Question,
  understanding: Understanding,
): (place: Place) => boolean {
  const [hasCategory, hasName] = [categoryTest(understanding), nameTest(question)];
  return ({ name, categories, details }) =>
    categories.some(hasCategory) && hasName(name, details.other_names, details.brand);
}

function vocabularyOf(known: readonly string[]): Vocabulary {
  const vocabulary = vocabularies.get(known) ?? new Vocabulary(known, { isWhole: true });
  vocabularies.set(known, vocabulary);
  return vocabulary;
}

function vocabularyAmong(places: readonly Place[]): Vocabulary {
  const categories = places.flatMap((place) => place.categories);
  return new Vocabulary(categories, { isWhole: false });
}

function quoted(word: string): string {
  return LIKE_A_POSITION.test(word) ? "" : ` ${JSON.stringify(word)}`;
}
