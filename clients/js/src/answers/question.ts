/** What a user is looking for. It stays on the device, and no request depends on it. */

import { InputError, LimitError } from "../errors.js";
import { checkFlag } from "../platform/options.js";
import { codePoints } from "../text.js";

const MAX_WORDS = 1000;
const MAX_LENGTH = 1000; // Of a word or a name.

/** The ways to ask. A place must pass each that is given, and `withinM` or `nearest` must be. */
export type Asking = {
  /** A word such as `cafe`, `Cafés` or `restroom`, or several, of which any will do. */
  readonly category?: string | readonly string[] | undefined;
  /** Words of the name, of another name or of the brand, in any order. */
  readonly name?: string | undefined;
  /** Find no kinds of a category, and a name only as one piece of the main name. */
  readonly exact?: boolean | undefined;
  /** The radius in metres. */
  readonly withinM?: number | undefined;
  /** Keep only this many, the nearest. */
  readonly nearest?: number | undefined;
} & ({ readonly withinM: number } | { readonly nearest: number });

export interface Question {
  /** Categories as they were typed. With none, any will do. */
  readonly words: readonly string[];
  /** As it was typed. Every name contains the empty one. */
  readonly name: string;
  readonly exact: boolean;
  /** One of these two may be infinite. */
  readonly withinM: number;
  readonly nearest: number;
}

/** The question in `asking`. This needs nothing from the server, so it may refuse at once. */
export function checkQuestion({ category, name, exact, withinM, nearest }: Asking): Question {
  if (withinM == null && nearest == null) {
    throw new InputError("The search has no bound. Give withinM, nearest or both.");
  }
  if (withinM != null && !(Number.isFinite(withinM) && withinM > 0)) {
    throw new InputError("withinM must be a positive, finite number of metres.");
  }
  if (nearest != null && !(Number.isInteger(nearest) && nearest >= 1)) {
    throw new InputError("The number of nearest places must be a whole number, 1 or more.");
  }
  return {
    words: checkWords(category ?? []),
    name: checkName(name ?? ""),
    exact: checkFlag(exact ?? false, "exact"),
    withinM: withinM ?? Infinity,
    nearest: nearest ?? Infinity,
  };
}

function checkWords(category: unknown): string[] {
  const words: unknown[] = Array.isArray(category) ? [...category] : [category];
  if (!words.every((word) => typeof word === "string")) {
    throw new InputError('A category must be text, such as "cafe", or an array of texts.');
  }
  if (words.length > MAX_WORDS || words.some((word) => codePoints(word) > MAX_LENGTH)) {
    throw new LimitError(
      `A search takes at most ${MAX_WORDS} categories of ${MAX_LENGTH} characters each. ` +
        "Give fewer or shorter ones.",
    );
  }
  return [...new Set(words)];
}

function checkName(name: unknown): string {
  if (typeof name !== "string") {
    throw new InputError('The name to look for must be text, such as "heron".');
  }
  if (codePoints(name) > MAX_LENGTH) {
    throw new LimitError(`The name is longer than ${MAX_LENGTH} characters. Give a part of it.`);
  }
  return name;
}
