"""From the word that someone typed to the categories that a source has."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from nearish.answers.spelling import category_key, part_stems, stem
from nearish.common.recent import Recent

_TRADES = ("restaurant", "shop", "store")  # So that `sushi` finds `sushi_restaurant`.
# One alone says little: in OpenStreetMap, `seafood` is a shop.
_LEAST_CUISINES = 2
_KEPT_VOCABULARIES = 8


class _Meaning(NamedTuple):
    """An entry of meanings.json, as stems. The JavaScript client reads the same file."""

    broad: bool = False  # It applies even where the word is itself a category.
    categories: tuple[str, ...] = ()
    endings: tuple[str, ...] = ()  # Last words of a category, each behind a space.
    cuisines: tuple[str, ...] = ()  # For a source that sorts restaurants by their food alone.


@cache
def _meanings() -> dict[str, _Meaning]:
    meanings: dict[str, _Meaning] = {}
    for entry in json.loads(Path(__file__).with_name("meanings.json").read_bytes()):
        meaning = _Meaning(
            broad=entry["broad"],
            categories=tuple(map(stem, entry["categories"])),
            endings=tuple(f" {stem(ending)}" for ending in entry["endings"]),
            cuisines=tuple(map(stem, entry["cuisines"])),
        )
        meanings |= dict.fromkeys(map(stem, entry["words"]), meaning)
    return meanings


class Vocabulary:
    """Some categories, indexed. `is_whole` says that the source has no others."""

    def __init__(self, categories: Iterable[str], *, is_whole: bool) -> None:
        self._is_whole = is_whole
        self._by_key: dict[str, set[str]] = defaultdict(set)
        self._by_stem: dict[str, set[str]] = defaultdict(set)
        self._by_part: dict[str, set[str]] = defaultdict(set)
        self._by_meaning: dict[_Meaning, set[str]] = {}
        for category in categories:
            self._by_key[category_key(category)].add(category)
            self._by_stem[stem(category)].add(category)
            for part in part_stems(category):
                self._by_part[part].add(category)

    def meant_by(self, word: str, *, exact: bool = False) -> tuple[str, ...]:
        """The categories that `word` stands for, sorted. There may be none."""
        key, root = category_key(word), stem(word)
        meaning = _meanings().get(root, _Meaning())
        found = _under(self._by_key, [key])
        if meaning.broad or not found:
            found |= _under(self._by_stem, [root] if root else []) | self._covered_by(meaning)
        # Where `Pizza` may merely be out of sight, it must not turn into `Pizza/Italian`.
        if not found and self._is_whole:
            trades = [stem(f"{word} {trade}") for trade in _TRADES] if root else []
            found = _under(self._by_part, [root, *trades])
        if not found:
            cuisines = [each for each in meaning.cuisines if each in self._by_part]
            if len(cuisines) >= _LEAST_CUISINES:
                found = _under(self._by_part, cuisines)
        return tuple(sorted(found))

    def _covered_by(self, meaning: _Meaning) -> set[str]:
        if meaning not in self._by_meaning:
            ending = [part for part in self._by_part if part.endswith(meaning.endings)]
            self._by_meaning[meaning] = _under(self._by_part, [*meaning.categories, *ending])
        return self._by_meaning[meaning]


def _under(index: Mapping[str, set[str]], keys: Iterable[str]) -> set[str]:
    return {category for key in keys for category in index.get(key, ())}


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
