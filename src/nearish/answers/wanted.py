"""What a user is looking for, and picking it from the places around them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, TypeAlias

from nearish.answers.match import Match, nearest_first
from nearish.answers.names import NameTest
from nearish.answers.spelling import category_key
from nearish.answers.vocabulary import Vocabulary, vocabulary_of
from nearish.errors import InputError, LimitError
from nearish.geo.coordinates import check_place, check_position
from nearish.geo.place import Place, Position
from nearish.geo.units import Number, check_distance

Categories: TypeAlias = str | Iterable[str] | None
Understood: TypeAlias = Mapping[str, tuple[str, ...]]  # The categories for each word.

MAX_WORDS = 1_000
MAX_LENGTH = 1_000  # Of a word or a name.

_SHOWN_CATEGORIES = 6
# A misplaced position, half of one, a plus code or a link.
_LIKE_A_POSITION = re.compile(r"\d.*\d|[+:°]", re.DOTALL)


@dataclass(frozen=True)
class Wanted:
    """The part of a search that stays on the device. Get one from `checked`."""

    words: tuple[str, ...] = ()  # Categories as they were typed. With none, any will do.
    name: str = ""  # As it was typed.
    nearest: int | None = None
    exact: bool = False  # No kinds of a category, and a name only as one piece of the main name.
    # None if the source lists no categories: then the places at hand are all there is to go by.
    _understood: Understood | None = field(default=None, compare=False)

    @classmethod
    def checked(
        cls,
        category: Categories = None,
        *,
        known: Sequence[str] = (),
        name: str | None = None,
        nearest: int | None = None,
        exact: bool = False,
    ) -> "Wanted":
        """What is wanted from a source with the `known` categories, or an `InputError`."""
        words = _check_words(category)
        if not isinstance(exact, bool):
            raise InputError("exact must be True or False.")
        return cls(words, _check_name(name), _check_nearest(nearest), exact).among(known)

    def among(self, known: Sequence[str]) -> "Wanted":
        """The same, from a source that may list `known` categories; or an `InputError`."""
        if not (known and self.words):
            return self
        vocabulary = vocabulary_of(known)
        understood = {word: vocabulary.meant_by(word, exact=self.exact) for word in self.words}
        for word in self.words:
            if not understood[word]:
                raise InputError(f"Unknown category{_quoted(word)}. {vocabulary.suggestion(word)}")
        return replace(self, _understood=understood)

    @cached_property
    def name_test(self) -> NameTest:
        """The test that a place's names must pass."""
        return NameTest(self.name, exact=self.exact)

    def has_category(self, category: str) -> bool:
        """Whether a place with this one of the `known` categories is of a wanted kind."""
        return not self.words or category_key(category) in self._known_keys

    @cached_property
    def _known_keys(self) -> set[str]:
        return _keys_of(self.understood())

    def understood(self, places: Iterable[Place] = ()) -> dict[str, tuple[str, ...]]:
        """The categories that each word stands for; among `places`, if the source lists none."""
        if self._understood is not None or not self.words:
            return dict(self._understood or {})
        vocabulary = Vocabulary(_categories_of(places), is_whole=False)
        return {word: vocabulary.meant_by(word, exact=self.exact) for word in self.words}

    def select(
        self, places: Iterable[Place], position: Position, within_m: float
    ) -> tuple[Match, ...]:
        """The wanted ones among `places` within `within_m`, nearest first. It may be infinite."""
        chosen = places if isinstance(places, list | tuple) else list(places)
        if self.words:
            is_listed = self._understood is not None
            keys = self._known_keys if is_listed else _keys_of(self.understood(chosen))
            chosen = [
                place
                for place in chosen
                if category_key(place.category) in keys
                or (place._other_categories and _any_in(place._other_categories, keys))
            ]
        if self.name:
            chosen = list(filter(self.name_test.passes_place, chosen))
        return tuple(nearest_first(chosen, position, within_m, self.nearest)) if chosen else ()

    def doubts(self, places: Iterable[Place]) -> list[str]:
        """Warnings for a source that lists no categories, going by the `places` around."""
        places = list(places)
        unknown = [word for word, meant in self.understood(places).items() if not meant]
        if not (places and unknown):
            return []
        vocabulary = Vocabulary(_categories_of(places), is_whole=False)
        return [
            f"No place around here has the category{_quoted(word)}. {vocabulary.suggestion(word)}"
            for word in unknown
        ]


def places_within(
    places: Iterable[Place],
    *,
    lat: Number,
    lon: Number,
    within_m: Number | None = None,
    category: Categories = None,
    name: str | None = None,
    nearest: int | None = None,
    exact: bool = False,
) -> tuple[Match, ...]:
    """Those of `places` within geodesic `within_m` of the true position, nearest first.

    The ways to ask are as in a search. With `nearest`, the radius is optional.
    """
    position = check_position(lat=lat, lon=lon)
    wanted = Wanted.checked(category, name=name, nearest=nearest, exact=exact)
    unbounded = within_m is None and nearest is not None
    radius_m = math.inf if unbounded else check_distance(within_m, "within_m")
    checked = [place if _is_plain(place) else check_place(place) for place in places]
    return wanted.select(checked, position, radius_m)


def describe_understood(understood: Understood) -> list[str]:
    """A sentence for each word that was taken for anything but the one category that it names."""
    sentences = []
    for word, meant in understood.items():
        if any(category_key(category) != category_key(word) for category in meant):
            shown = ", ".join(map(repr, meant[:_SHOWN_CATEGORIES]))
            hidden = len(meant) - _SHOWN_CATEGORIES
            more = f" and {hidden} more" if hidden > 0 else ""
            sentences.append(f"Understood {word!r} as {shown}{more}.")
    return sentences


def _is_plain(place: Place) -> bool:
    return isinstance(place, Place) and type(place.lat) is type(place.lon) is float


def _keys_of(understood: Understood) -> set[str]:
    return {category_key(category) for meant in understood.values() for category in meant}


def _any_in(categories: Iterable[str], keys: set[str]) -> bool:
    return not keys.isdisjoint(map(category_key, categories))


def _categories_of(places: Iterable[Place]) -> set[str]:
    return {category for place in places for category in place.categories}


def _check_words(category: Any) -> tuple[str, ...]:
    if category is None:
        return ()
    is_several = isinstance(category, Iterable) and not isinstance(category, str | bytes | Mapping)
    words = list(category) if is_several else [category]
    if not all(isinstance(word, str) for word in words):
        raise InputError("A category must be text, such as 'cafe', or a list of texts.")
    if len(words) > MAX_WORDS or any(len(word) > MAX_LENGTH for word in words):
        raise LimitError(
            f"A search takes at most {MAX_WORDS:,} categories of {MAX_LENGTH:,} characters each. "
            "Give fewer or shorter ones."
        )
    return tuple(dict.fromkeys(words))


def _check_name(name: object) -> str:
    if name is None:
        return ""
    if not isinstance(name, str):
        raise InputError("The name to look for must be text, such as 'heron'.")
    if len(name) > MAX_LENGTH:
        raise LimitError(f"The name is longer than {MAX_LENGTH:,} characters. Give a part of it.")
    return name


def _check_nearest(nearest: object) -> int | None:
    if nearest is None:
        return None
    if isinstance(nearest, bool) or not isinstance(nearest, Integral) or int(nearest) < 1:
        raise InputError("The number of nearest places must be a whole number, 1 or more.")
    return int(nearest)


def _quoted(word: str) -> str:
    return "" if _LIKE_A_POSITION.search(word) else f" {word!r}"
