"""From the word that someone typed to the categories that a source has.

docs/reference/asking.md states the rules. The JavaScript client reads the same two files of data.
"""

import heapq
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from nearish.answers.spelling import KEPT_CATEGORIES, category_key, loose, parts, stem
from nearish.common.recent import Recent

_STRICT_TRADES = ("restaurant", "shop", "store")  # So that `sushi` finds `sushi_restaurant`.
# One alone says little: in OpenStreetMap, `seafood` is a shop.
_LEAST_CUISINES = 2
# A source with one of these says what its places are, so its cuisines are only what they serve.
_VENUES = ("bakery", "bar", "cafe", "fast_food", "food_court", "ice_cream", "pub")
_FIRST_OF_TWO = re.compile(r"(.+) and [^ ]+")

_SUGGESTED = 3
_LEAST_LIKENESS = 0.5
_NEARLY_AS_LIKE = 0.1
_COMPARED_LETTERS = 60  # The start of a text says enough, and a hostile one can be long.
_KEPT_VOCABULARIES = 8


class _Meaning(NamedTuple):
    """An entry of meanings.json, as stems."""

    broad: bool = False  # In a strict search it applies even where the word is itself a category.
    categories: tuple[str, ...] = ()
    endings: tuple[str, ...] = ()  # Last words of a category, each behind a space.
    cuisines: tuple[str, ...] = ()  # For a source that sorts restaurants by their food alone.


class _Kinds(NamedTuple):
    """kinds.json, as stems."""

    trades: set[str]  # Last words that add nothing to what a place offers.
    kinds: dict[str, list[str]]  # Kinds of a thing whose names do not end in its own.
    unlike: dict[str, list[str]]  # What only sounds like a kind of it, as `car park` of `park`.


def _data(name: str) -> Any:
    return json.loads(Path(__file__).with_name(name).read_bytes())


@cache
def _meanings() -> dict[str, _Meaning]:
    meanings: dict[str, _Meaning] = {}
    for entry in _data("meanings.json"):
        meaning = _Meaning(
            broad=entry["broad"],
            categories=tuple(map(stem, entry["categories"])),
            endings=tuple(f" {stem(ending)}" for ending in entry["endings"]),
            cuisines=tuple(map(stem, entry["cuisines"])),
        )
        meanings |= dict.fromkeys(map(stem, entry["words"]), meaning)
    return meanings


@cache
def _kinds() -> _Kinds:
    data = _data("kinds.json")
    kinds, unlike = (
        {stem(thing): list(map(stem, names)) for thing, names in data[table].items()}
        for table in ("kinds", "unlike")
    )
    return _Kinds(set(map(stem, data["trades"])), kinds, unlike)


class Vocabulary:
    """Some categories, indexed. `is_whole` says that the source has no others."""

    def __init__(self, categories: Iterable[str], *, is_whole: bool) -> None:
        self._categories = set(categories)
        self._is_whole = is_whole
        self._by_key: dict[str, set[str]] = defaultdict(set)
        self._by_stem: dict[str, set[str]] = defaultdict(set)
        self._by_part: dict[str, set[str]] = defaultdict(set)
        # The readings of each part, with its category, under the last word of each reading.
        self._by_last_word: dict[str, list[tuple[tuple[str, ...], str]]] = defaultdict(list)
        self._by_meaning: dict[_Meaning, set[str]] = {}
        for category in self._categories:
            self._by_key[category_key(category)].add(category)
            self._by_stem[stem(category)].add(category)
            for part in filter(None, map(stem, parts(category))):
                self._by_part[part].add(category)
            for readings in _readings_of_parts(category):
                for last_word in set(map(_last_word, readings)):
                    self._by_last_word[last_word].append((readings, category))

    def meant_by(self, word: str, *, exact: bool = False) -> tuple[str, ...]:
        """The categories that `word` stands for, sorted. There may be none."""
        found = self._strictly(word)
        return tuple(sorted(found if exact else found | self._kinds_of(stem(loose(word)))))

    def suggestion(self, word: str) -> str:
        """A sentence that offers the few categories most like `word`. There must be some."""
        wanted = _letter_runs(word)
        ranked = ((-_likeness(wanted, category), category) for category in self._categories)
        best = heapq.nsmallest(_SUGGESTED, ranked)
        least = max(_LEAST_LIKENESS, -best[0][0] - _NEARLY_AS_LIKE)
        if alike := [category for against, category in best if -against >= least]:
            return f"Did you mean {' or '.join(map(repr, alike))}?"
        lead = "Choose from" if len(best) == len(self._categories) else "The closest are"
        return f"{lead} {', '.join(repr(category) for _, category in best)}."

    def _strictly(self, word: str) -> set[str]:
        """What the first step that finds anything finds."""
        key, root = category_key(word), stem(word)
        meaning = _meanings().get(root, _Meaning())
        found = _under(self._by_key, [key])
        if meaning.broad or not found:
            found |= _under(self._by_stem, [root] if root else []) | self._covered_by(meaning)
        # Where `Pizza` may merely be out of sight, it must not turn into `Pizza/Italian`.
        if not found and self._is_whole:
            trades = [stem(f"{word} {trade}") for trade in _STRICT_TRADES] if root else []
            found = _under(self._by_part, [root, *trades])
        return found or self._cuisines_of(meaning)

    def _kinds_of(self, root: str) -> set[str]:
        """The categories with a part that ends in `root`, or in another name for it."""
        meaning = _meanings().get(root, _Meaning())
        found = set() if root in self._by_last_word else self._cuisines_of(meaning)
        things = {root, *meaning.categories}
        for thing in things.union(*(_kinds().kinds.get(each, ()) for each in things)):
            others = _lookalikes(root) + _lookalikes(thing)
            for readings, category in self._by_last_word.get(_last_word(thing), ()):
                if _ends_in(readings, [thing]) and not _ends_in(readings, others):
                    found.add(category)
        return found

    def _covered_by(self, meaning: _Meaning) -> set[str]:
        if meaning not in self._by_meaning:
            ending = [part for part in self._by_part if part.endswith(meaning.endings)]
            self._by_meaning[meaning] = _under(self._by_part, [*meaning.categories, *ending])
        return self._by_meaning[meaning]

    def _cuisines_of(self, meaning: _Meaning) -> set[str]:
        cuisines = [each for each in meaning.cuisines if each in self._by_part]
        is_by_food = len(cuisines) >= _LEAST_CUISINES and self._categories.isdisjoint(_VENUES)
        return _under(self._by_part, cuisines if is_by_food else ())


def _under(index: Mapping[str, set[str]], keys: Iterable[str]) -> set[str]:
    return {category for key in keys for category in index.get(key, ())}


@lru_cache(maxsize=KEPT_CATEGORIES)
def _readings_of_parts(category: str) -> list[tuple[str, ...]]:
    return [_readings(text) for part in parts(category) if (text := loose(part))]


def _readings(part: str) -> tuple[str, ...]:
    """As stems: `bar and grill restaurant`, `bar and grill` and `bar`."""
    offer = _without_trade(part)
    two = _FIRST_OF_TWO.fullmatch(offer)
    return tuple(map(stem, {part, offer, two[1] if two else offer}))


def _without_trade(text: str) -> str:
    offer, _, last_word = text.rpartition(" ")
    return offer if offer and stem(last_word) in _kinds().trades else text


def _lookalikes(thing: str) -> list[str]:
    return _kinds().unlike.get(_without_trade(thing), [])


def _ends_in(readings: Sequence[str], endings: Sequence[str]) -> bool:
    return any(f" {reading}".endswith(f" {ending}") for ending in endings for reading in readings)


def _last_word(text: str) -> str:
    return text.rpartition(" ")[2]


def _letter_runs(text: str) -> set[str]:
    """The letters of `text`, and the pairs of neighbours among them."""
    padded = f" {loose(text[:_COMPARED_LETTERS])} "
    return {*padded, *map(str.__add__, padded, padded[1:])}


def _likeness(wanted: set[str], category: str) -> float:
    """Dice's coefficient, from 0 to 1."""
    runs = _letter_runs(category)
    return 2 * len(wanted & runs) / (len(wanted) + len(runs))


# By identity first, since even hashing thousands of categories would show in a search's time.
# Each value holds on to its tuple, so that no other object can take the same id.
_by_identity: Recent[int, tuple[tuple[str, ...], Vocabulary]] = Recent(_KEPT_VOCABULARIES)


def vocabulary_of(known: Sequence[str]) -> Vocabulary:
    """The vocabulary of a source that lists all its categories. It is indexed once."""
    known = tuple(known)
    kept = _by_identity.get(id(known)) or _by_identity.put(id(known), (known, _indexed(known)))
    return kept[1]


@lru_cache(maxsize=_KEPT_VOCABULARIES)
def _indexed(known: tuple[str, ...]) -> Vocabulary:
    return Vocabulary(known, is_whole=True)
