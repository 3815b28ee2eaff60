/** Whether a place goes by the name that someone typed. docs/reference/asking.md has the rules. */

import type { Question } from "./question.js";
import { folded, loose } from "./spelling.js";

const SHORT = /^[ -~]{1,3}$/; // Such a word occurs by chance inside too many others.
const HYPHENS = /[-\u2010\u2011]/g;

/** Given a place's name, and its details `other_names` and `brand`. */
export type NameTest = (name: string, otherNames?: string, brand?: string) => boolean;

export function nameTest({ name: typed, exact }: Question): NameTest {
  const text = exact ? folded(typed) : loose(typed);
  if (text === "") return () => true;
  if (exact) return (name) => folded(name).includes(text);
  const patterns = text.split(" ").map(wordPattern);
  return (name, otherNames, brand) => {
    const names = otherNames || brand ? [name, otherNames, brand].filter(Boolean).join(";") : name;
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

/** A pattern for the characters of `text`, with the pattern `between` between each two. */
function literal(text: string, between = ""): string {
  return [...text].map((each) => each.replace(/[$()*+.?[\\\]^{|}]/, "\\$&")).join(between);
}
