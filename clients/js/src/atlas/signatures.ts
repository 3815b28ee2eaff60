/**
 * Turning down most names without reading them.
 *
 * A signature has 64 bits, and each pair of neighbouring letters sets one. Signs, spaces, case and
 * accents do not count. A name that matches holds every typed word, and so all of its bits.
 */

import type { Question } from "../answers/question.js";
import { folded, loose } from "../answers/spelling.js";

const NEWLINE = 10;
const SIGNS = /[^a-z0-9\x80-\uffff]/g;
const UNUSUAL = /[^\n -%'-~]/gu; // All but plain ASCII, and `&`, which is "and".
const GOLDEN = 0x9e3779b1; // Multiplying by it spreads a pair over the highest bits.

/** Each signature is two numbers. Set in `signatures` the bits of each line of `text`. */
export function sign(text: string, signatures: Int32Array): void {
  const known = new Map<string, string>();
  const plain = (letter: string) => {
    if (!known.has(letter)) known.set(letter, loose(letter).normalize("NFKD").replace(SIGNS, ""));
    return known.get(letter)!;
  };
  const letters = text.normalize("NFKD").replace(UNUSUAL, plain).toLowerCase();
  let start = 0;
  let before = 0;
  for (let at = 0; at < letters.length; at++) {
    const code = letters.charCodeAt(at);
    if (code === NEWLINE) {
      start += 2;
      before = 0;
    } else if (code >= 0x80 || (code >= 0x61 && code <= 0x7a) || (code >= 0x30 && code <= 0x39)) {
      const bit = Math.imul((before << 12) ^ code, GOLDEN) >>> 26;
      if (before !== 0) signatures[start + (bit >> 5)]! |= 1 << bit;
      before = code;
    }
  }
}

/** The bits that a place must have, if it is to go by the typed name. */
export function signatureOf({ name, exact }: Question): Int32Array {
  const signature = new Int32Array(2);
  for (const word of (exact ? folded(name) : loose(name)).split(" ")) sign(word, signature);
  return signature;
}
