/** Whether a place goes by the name that someone typed. docs/reference/asking.md has the rules. */

import type { Question } from "./question.js";
import { folded, loose } from "./spelling.js";

const SHORT = /^[ -~]{1,3}$/; // Such a word occurs by chance inside too many others.
const HYPHENS = /[-\u2010\u2011]/g;
const UNUSUAL = /[^\n -~]/gu;
const SIGNS = /[ -/:-@[-`{-~]/g; // In ASCII, and neither letters nor digits.

const plainForms = new Map<string, string>();

/** Given a place's name, and its details `other_names` and `brand`. */
export type NameTest = (name: string, otherNames?: string, brand?: string) => boolean;

/** The test for the typed name. It turns most names down by their letters alone, which is quick. */
export function nameTest(question: Question): NameTest {
  const text = typedText(question);
  if (text === "") return () => true;
  const needles = needlesOf(question);
  const mayHold = (names: string) => {
    const letters = lettersOf(names);
    return letters.includes("\n") || needles.every((needle) => letters.includes(needle));
  };
  if (question.exact) return (name) => mayHold(name) && folded(name).includes(text);
  const patterns = text.split(" ").map(wordPattern);
  return (name, otherNames, brand) => {
    const names = otherNames || brand ? [name, otherNames, brand].filter(Boolean).join(";") : name;
    if (!mayHold(names)) return false;
    const unbroken = names.replace(HYPHENS, "");
    const searched = ` ${loose(unbroken === names ? names : `${names};${unbroken}`)} `;
    return searched.includes(text) || patterns.every((pattern) => pattern.test(searched));
  };
}

/** The plain letters and digits of `text`, and its line ends, so that it can be a whole column. */
export function lettersOf(text: string): string {
  const plain = text.normalize("NFKD").replace(UNUSUAL, plainForm);
  return plain.toLowerCase().replace(/&/g, "and").replace(SIGNS, "");
}

/** If a place goes by the typed name, each of these occurs in `lettersOf` one of its names. */
export function needlesOf(question: Question): string[] {
  return typedText(question).split(" ").map(lettersOf).filter(Boolean);
}

function typedText({ name, exact }: Question): string {
  return exact ? folded(name) : loose(name);
}

function plainForm(character: string): string {
  const form = plainForms.get(character) ?? loose(character).normalize("NFKD");
  plainForms.set(character, form);
  return form;
}

function wordPattern(word: string, at: number, words: readonly string[]): RegExp {
  const alone = SHORT.test(word) ? ` ${word}${word.length > 1 ? "" : " "}` : word;
  const joined = [words.slice(Math.max(at - 1, 0), at + 1), words.slice(at, at + 2)]
    .filter((pair) => pair.length === 2 && !pair.includes("and"))
    .map((pair) => pair.join(""));
  const forms = [alone, ...joined].map((form) => literal(form));
  return new RegExp([...forms, ` ${literal(word, " ?")}s? `].join("|"));
}

/** A pattern for the characters of `text`, with the pattern `between` between each two. */
function literal(text: string, between = ""): string {
  return [...text].map((each) => each.replace(/[$()*+.?[\\\]^{|}]/, "\\$&")).join(between);
}
