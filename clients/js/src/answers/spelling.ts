/** When two pieces of text count as the same. docs/reference/asking.md states the rules. */

// Only the marks of Latin, Greek and Cyrillic: in kana or Devanagari, a mark makes another letter.
const ACCENTS = /[\u0300-\u036f]/g;
// Letters that Unicode does not take apart into a plain one and an accent.
const PLAIN_LETTERS: Readonly<Record<string, string>> = {
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ħ: "h",
  þ: "th",
};
const OTHER_LETTERS = new RegExp(`[${Object.keys(PLAIN_LETTERS).join("")}]`, "g");
const BEYOND_ASCII = /[\u0080-\uffff]/;
const APOSTROPHES = /['`\u2018\u2019\u02bc]/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they count as gaps
const GAPS = /[\x00-\x20_.,\-\u2010-\u2015]+/g;
const BETWEEN_PARTS = /[/,;.|>()]/;
// Dropped first, since Unicode takes some of them apart into a space and an accent.
const OTHER_APOSTROPHES = /[\xb4\u02b9-\u02bf\u05f3\u201b\u2032]/g;
// Invisible characters, then the vowel marks of Hebrew and Arabic, and the stroke that stretches.
const UNWRITTEN = /[\u0591-\u05bd\u05bf-\u05c7\u064b-\u065f\u0670\xad\u200b-\u200f\ufeff\u0640]/g;
// Forms of alef, yeh, kaf and heh that people type for each other.
const ARABIC_FORMS = "\u0671\u0649\u06cc\u06a9\u0629\u06d5";
const ARABIC_LETTERS = "\u0627\u064a\u064a\u0643\u0647\u0647";
const ARABIC = new RegExp(`[${ARABIC_FORMS}\u0660-\u0669\u06f0-\u06f9]`, "g");
const PUNCTUATION = /[!"():?/|\xab\xb7\xbb\u05be\u060c\u201c-\u201e\u30fb]/g;

/** Equal for two ways to write exactly one category, such as `fast_food` and `Fast food`. */
export function categoryKey(category: string): string {
  return caseless(category.normalize("NFKC").trim()).replace(/_/g, " ");
}

/** `text` without case, accents or apostrophes, and with single spaces between its words. */
export function folded(text: string): string {
  const plain = BEYOND_ASCII.test(text) ? inPlainLetters(text) : text.toLowerCase();
  return plain.replace(APOSTROPHES, "").replace(GAPS, " ").replace(/^ | $/g, "");
}

/** `text` folded, and blind to more that people type in several ways, such as `&` and `and`. */
export function loose(text: string): string {
  const plain = BEYOND_ASCII.test(text) ? inUsualForms(text) : text;
  return folded(plain.replace(PUNCTUATION, " ").replace(/&/g, " and ").replace(/;/g, " ; "));
}

/** Equal for an English singular and its plural, such as `Bakery` and `bakeries`. */
export function stem(text: string): string {
  return folded(text)
    .replace(/([^su ])s$/, "$1")
    .replace(/(s|x|ch|sh)e$/, "$1")
    .replace(/ie$/, "y");
}

/** The pieces of a category such as `Café/Coffee/Tea` or `catering.cafe`. */
export function parts(category: string): string[] {
  return category.split(BETWEEN_PARTS);
}

/** The order of text by code point. `<` goes by UTF-16 unit, which puts emoji before U+E000. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  let index = 0;
  while (a.codePointAt(index) === b.codePointAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

function inUsualForms(text: string): string {
  const written = text.replace(OTHER_APOSTROPHES, "").normalize("NFKD").replace(UNWRITTEN, "");
  // The last four bits of an Arabic digit are its value.
  const digit = (form: string) => `${form.charCodeAt(0) % 16}`;
  return written.replace(
    ARABIC,
    (form) => ARABIC_LETTERS[ARABIC_FORMS.indexOf(form)] ?? digit(form),
  );
}

function inPlainLetters(text: string): string {
  return caseless(text.normalize("NFKD").replace(ACCENTS, ""))
    .replace(OTHER_LETTERS, (letter) => PLAIN_LETTERS[letter]!)
    .normalize("NFC");
}

/** Through capitals, so that ß is ss. Lower case picks the form of a sigma by its neighbours. */
function caseless(text: string): string {
  return text.toLowerCase().toUpperCase().toLowerCase().replace(/ς/g, "σ");
}
