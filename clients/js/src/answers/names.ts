/** Whether a place goes by the name that someone typed. docs/reference/asking.md has the rules. */

import type { Question } from "./question.js";
import { folded, loose } from "./spelling.js";

const SHORT = /^[ -~]{1,3}$/; // Such a word occurs by chance inside too many others.
const HYPHENS = /[-\u2010\u2011]/g;
const BEYOND_ASCII = /[^ -~]/gu;
const SIGN = "[ -/:-@[-`{-~]"; // In ASCII, and neither a letter nor a digit.

/** Given a place's name, and its details `other_names` and `brand`. */
export type NameTest = (name: string, otherNames?: string, brand?: string) => boolean;

/** The test for the typed name. It turns most names down at a glance, so it needs no index. */
export function nameTest({ name: typed, exact }: Question): NameTest {
  const text = exact ? folded(typed) : loose(typed);
  if (text === "") return () => true;
  const words = text.split(" ");
  const mayHold = glance(words.reduce((a, b) => (b.length > a.length ? b : a)));
  if (exact) return (name) => mayHold(name) && folded(name).includes(text);
  const patterns = words.map(wordPattern);
  return (name, otherNames, brand) => {
    const names = otherNames || brand ? [name, otherNames, brand].filter(Boolean).join(";") : name;
    if (!mayHold(names)) return false;
    const unbroken = names.replace(HYPHENS, "");
    const searched = ` ${loose(unbroken === names ? names : `${names};${unbroken}`)} `;
    return searched.includes(text) || patterns.every((pattern) => pattern.test(searched));
  };
}

function wordPattern(word: string, at: number, words: readonly string[]): RegExp {
  const alone = SHORT.test(word) ? ` ${word}${word.length > 1 ? "" : " "}` : word;
  const joined = [words.slice(Math.max(at - 1, 0), at + 1), words.slice(at, at + 2)]
    .filter((pair) => pair.length === 2 && !pair.includes("and"))
    .map((pair) => pair.join(""));
  const forms = [alone, ...joined].map((form) => literal(form));
  return new RegExp([...forms, ` ${literal(word, " ?")}s? `].join("|"));
}

/** A quick test that passes every name with the letters of `word` in a row, and few others. */
function glance(word: string): (name: string) => boolean {
  const known = new Map<string, string>();
  const plain = (letter: string) => {
    if (!known.has(letter)) known.set(letter, loose(letter).normalize("NFKD"));
    return known.get(letter)!;
  };
  const inPlainLetters = (text: string) => text.normalize("NFKD").replace(BEYOND_ASCII, plain);
  const letters = inPlainLetters(word).replace(new RegExp(SIGN, "g"), "");
  const pattern = new RegExp(`${literal(letters, `${SIGN}*`)}|&`, "i");
  return (name) => pattern.test(/[^ -~]/.test(name) ? inPlainLetters(name) : name);
}

/** A pattern for the characters of `text`, with the pattern `between` between each two. */
function literal(text: string, between = ""): string {
  return [...text].map((each) => each.replace(/[$()*+.?[\\\]^{|}]/, "\\$&")).join(between);
}
