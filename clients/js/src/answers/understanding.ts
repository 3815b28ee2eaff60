/** What the words of a question were taken for. */

import type { AreaFile } from "../blend/published/area-file.js";
import { InputError } from "../errors.js";
import type { Place } from "../geo/place.js";
import { printable } from "../text.js";
import { categoryKey } from "./spelling.js";
import { Vocabulary } from "./vocabulary.js";

// A misplaced position, half of one, a plus code or a link.
const LIKE_A_POSITION = /\d[\s\S]*\d|[+:°]/;

export interface Understanding {
  /** The categories for each word. */
  readonly meant: ReadonlyMap<string, readonly string[]>;
  readonly warnings: readonly string[];
}

const vocabularies = new WeakMap<AreaFile, Vocabulary>();

/**
 * `words` by the categories that the area lists, where one that finds nothing is an error. If it
 * lists none, the `places` at hand are all there is to go by, and such a word is a warning.
 */
export function understand(
  words: readonly string[],
  area: AreaFile,
  places: readonly Place[],
): Understanding {
  if (words.length === 0) return { meant: new Map(), warnings: [] };
  const isWhole = area.categories.length > 0;
  const vocabulary = isWhole ? vocabularyOf(area) : vocabularyAmong(places);
  const meant = new Map(words.map((word) => [word, vocabulary.meantBy(word)]));
  const unknown = words.filter((word) => meant.get(word)!.length === 0);
  const named = (word: string) => printable(`${quoted(word)}. ${vocabulary.suggestion(word)}`);
  if (isWhole && unknown.length > 0) throw new InputError(`Unknown category${named(unknown[0]!)}`);
  const doubted = places.length > 0 ? unknown : [];
  const warnings = doubted.map((word) => `No place around here has the category${named(word)}`);
  return { meant, warnings };
}

/** A test for the places that any of the words stands for. With no word, all pass. */
export function categoryTest({ meant }: Understanding): (place: Place) => boolean {
  if (meant.size === 0) return () => true;
  const keys = new Set([...meant.values()].flat().map(categoryKey));
  const verdicts = new Map<string, boolean>(); // Many places share a category, and keys are slow.
  const isMeant = (category: string) => {
    const verdict = verdicts.get(category) ?? keys.has(categoryKey(category));
    verdicts.set(category, verdict);
    return verdict;
  };
  return (place) => place.categories.some(isMeant);
}

function vocabularyOf(area: AreaFile): Vocabulary {
  const vocabulary = vocabularies.get(area) ?? new Vocabulary(area.categories, { isWhole: true });
  vocabularies.set(area, vocabulary);
  return vocabulary;
}

function vocabularyAmong(places: readonly Place[]): Vocabulary {
  const categories = places.flatMap((place) => place.categories);
  return new Vocabulary(categories, { isWhole: false });
}

function quoted(word: string): string {
  return LIKE_A_POSITION.test(word) ? "" : ` ${JSON.stringify(word)}`;
}
