"""When two pieces of text count as the same.

Every step has an exact twin in JavaScript, which has no `casefold`. docs/reference/asking.md
states the rules, and every client must follow them.
"""

import re
import unicodedata
from functools import lru_cache

# Only the marks of Latin, Greek and Cyrillic: in kana or Devanagari, a mark makes another letter.
_ACCENTS = re.compile("[\u0300-\u036f]")
# Letters that Unicode does not take apart into a plain one and an accent.
_PLAIN_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "þ": "th"}
)
_APOSTROPHES = re.compile("['`\u2018\u2019\u02bc]")
_GAPS = re.compile("[\x00-\x20_.,\\-\u2010-\u2015]+")
_BETWEEN_PARTS = re.compile(r"[/,;.|>()]")

# Dropped first, since Unicode takes some of them apart into a space and an accent.
_OTHER_APOSTROPHES = re.compile("[\xb4\u02b9-\u02bf\u05f3\u201b\u2032]")
# Invisible characters, then the vowel marks of Hebrew and Arabic, and the stroke that stretches.
_UNWRITTEN = re.compile(
    "[\xad\u200b-\u200f\ufeff\u0591-\u05bd\u05bf-\u05c7\u0640\u064b-\u065f\u0670]"
)
_LOOSER = str.maketrans(
    # Forms of alef, yeh, kaf and heh that people type for each other, then Arabic digits.
    dict(
        zip(
            "\u0671\u0649\u06cc\u06a9\u0629\u06d5",
            "\u0627\u064a\u064a\u0643\u0647\u0647",
            strict=True,
        )
    )
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
    | dict.fromkeys('!"():?/|\xab\xb7\xbb\u05be\u060c\u201c\u201d\u201e\u30fb', " ")
    | {"&": " and ", ";": " ; "}
)

_PLURAL_S = re.compile(r"(?<=[^su ])s$")
_E_OF_A_PLURAL = re.compile(r"(s|x|ch|sh)e$")

KEPT_CATEGORIES = 16_384  # Several times what the largest vocabularies hold.


def _caseless(text: str) -> str:
    # Through capitals, so that ß is ss. Lower case picks the form of a sigma by its neighbours.
    return text.lower().upper().lower().replace("ς", "σ")


@lru_cache(maxsize=KEPT_CATEGORIES)
def category_key(category: str) -> str:
    """Equal for two ways to write exactly one category, such as `fast_food` and `Fast food`."""
    return _caseless(unicodedata.normalize("NFKC", category).strip()).replace("_", " ")


def folded(text: str) -> str:
    """`text` without case, accents or apostrophes, and with single spaces between its words."""
    if text.isascii():
        text = text.lower()
    else:
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", _caseless(text).translate(_PLAIN_LETTERS))
    return _GAPS.sub(" ", _APOSTROPHES.sub("", text)).strip(" ")


def loose(text: str) -> str:
    """`text` folded, and blind to more that people type in several ways, such as `&` and `and`."""
    if not text.isascii():
        text = _UNWRITTEN.sub("", unicodedata.normalize("NFKD", _OTHER_APOSTROPHES.sub("", text)))
    return folded(text.translate(_LOOSER))


@lru_cache(maxsize=KEPT_CATEGORIES)
def stem(text: str) -> str:
    """Equal for an English singular and its plural, such as `Bakery` and `bakeries`."""
    text = _PLURAL_S.sub("", folded(text))
    text = _E_OF_A_PLURAL.sub(r"\1", text)
    return text.removesuffix("ie") + "y" if text.endswith("ie") else text


def parts(category: str) -> list[str]:
    """The pieces of a category such as `Café/Coffee/Tea` or `catering.cafe`."""
    return _BETWEEN_PARTS.split(category)
