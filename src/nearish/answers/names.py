"""Whether a place goes by the name that someone typed. docs/reference/asking.md has the rules."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from nearish.answers.spelling import folded, loose
from nearish.common.types import Ints
from nearish.geo.place import BRAND, OTHER_NAMES, Place

_SHORT = 3  # A word of up to so many ASCII characters occurs by chance inside too many others.
_HYPHENS = re.compile("[-\u2010\u2011]")
_KEPT_NAMES = 32_768
_END_OF_ROW = b"\xff"  # UTF-8 never uses it.


class NameTest:
    """One typed name, ready to be tried on many places."""

    def __init__(self, typed: str, *, exact: bool = False) -> None:
        self._exact = exact
        self._text = folded(typed) if exact else loose(typed)
        self.words = self._text.split(" ")
        self._word_tests = [_word_test(self.words, at) for at in range(len(self.words))]

    def passes(self, name: str, other_names: str = "", brand: str = "") -> bool:
        """Whether a place with these names is wanted."""
        if self._exact:
            return self._text in folded(name)
        text = _searched(name, other_names, brand)
        return self._text in text or all(test(text) for test in self._word_tests)

    def passes_place(self, place: Place) -> bool:
        """`passes`, for the names of `place`."""
        details = place.details
        return self.passes(place.name, details.get(OTHER_NAMES, ""), details.get(BRAND, ""))


class NameColumn:
    """The names of very many places, in which a rare one is found without trying each."""

    def __init__(
        self, names: Sequence[str], other_names: Sequence[str] = (), brands: Sequence[str] = ()
    ) -> None:
        """The last two are empty, or as long as `names`."""
        self._columns = [column for column in (names, other_names, brands) if len(column)]
        rows = map(";".join, zip(*self._columns, strict=True))
        self._letters = _letters(list(rows) if len(self._columns) > 1 else names)
        self._ends = np.flatnonzero(np.frombuffer(self._letters, np.uint8) == _END_OF_ROW[0])

    def candidates(self, test: NameTest) -> Ints:
        """In order, the rows that hold the letters of every word. No other row passes `test`."""
        rows = np.arange(len(self._ends))
        for word in sorted(set(test.words), key=len, reverse=True):
            if len(rows) and (letters := _letters([word])[:-1]):
                found = re.finditer(re.escape(letters) + b"[^\xff]*", self._letters)
                holding = self._ends.searchsorted([match.start() for match in found])
                rows = np.intersect1d(rows, holding, assume_unique=True)
        return rows


@lru_cache(maxsize=_KEPT_NAMES)
def _searched(*names: str) -> str:
    """All the names as loose words between spaces, and again without their hyphens."""
    text = ";".join(str(name) for name in names if name)
    unbroken = _HYPHENS.sub("", text)
    return f" {loose(text if unbroken == text else f'{text};{unbroken}')} "


def _word_test(words: Sequence[str], at: int) -> Callable[[str], object]:
    word = words[at]
    if not word.isascii() or len(word) > _SHORT:
        forms = [word]
    else:
        forms = [f" {word}" if len(word) > 1 else f" {word} "]
    pairs = (words[max(at - 1, 0) : at + 1], words[at : at + 2])
    forms += ["".join(pair) for pair in pairs if len(pair) == 2 and "and" not in pair]
    spaced_out = f" {' ?'.join(map(re.escape, word))}s? "
    return re.compile("|".join([*map(re.escape, forms), spaced_out])).search


class _LetterTable(dict[int, str]):
    """What is left of each character in a loose name, apart from spaces and marks."""

    def __missing__(self, code: int) -> str:
        parts = unicodedata.normalize("NFKD", loose(chr(code)))
        self[code] = "".join(c for c in parts if c != " " and not unicodedata.combining(c))
        return self[code]


_LETTERS = _LetterTable()
_NO_LETTERS = bytes(code for code in range(128) if not _LETTERS[code])


def _letters(texts: Sequence[str]) -> bytes:
    """The letters of each text, and after each an `_END_OF_ROW`. ASCII is done all at once."""
    rows = [
        text.encode() if text.isascii() else text.translate(_LETTERS).encode(errors="replace")
        for text in texts
    ]
    joined = _END_OF_ROW.join([*rows, b""])
    return joined.lower().translate(None, _NO_LETTERS).replace(b"&", b"and")
