"""What a user is looking for, and picking it from the places around them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeAlias

from nearish.answers.match import Match, nearest_first
from nearish.answers.spelling import category_key, folded
from nearish.answers.vocabulary import Vocabulary, vocabulary_of
from nearish.common.text import did_you_mean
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
    name: str = ""  # Folded.
    nearest: int | None = None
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
    ) -> "Wanted":
        """What is wanted from a source with the `known` categories, or an `InputError`."""
        words = _check_words(category)
        understood = None
        if known and words:
            vocabulary = vocabulary_of(known)
            understood = {word: vocabulary.meant_by(word) for word in words}
            for word in words:
                if not understood[word]:
                    hint = did_you_mean(word, known)
                    raise InputError(f"Unknown category{_quoted(word)}. {hint}")
        return cls(words, _check_name(name), _check_nearest(nearest), understood)

    def understood(self, places: Iterable[Place] = ()) -> dict[str, tuple[str, ...]]:
        """The categories that each word stands for; among `places`, if the source lists none."""
        if self._understood is not None or not self.words:
            return dict(self._understood or {})
        vocabulary = Vocabulary(_categories_of(places), is_whole=False)
        return {word: vocabulary.meant_by(word) for word in self.words}

    def select(
        self, places: Iterable[Place], position: Position, within_m: float
    ) -> tuple[Match, ...]:
        """The wanted ones among `places` within `within_m`, nearest first. It may be infinite."""
        chosen = places if isinstance(places, list | tuple) else list(places)
        if self.words:
            keys = {category_key(c) for meant in self.understood(chosen).values() for c in meant}
            chosen = [
                place
                for place in chosen
                if category_key(place.category) in keys
                or (place._other_categories and _any_in(place._other_categories, keys))
            ]
        if self.name:
            chosen = [place for place in chosen if self.name in folded(place.name)]
        return tuple(nearest_first(chosen, position, within_m, self.nearest)) if chosen else ()

    def doubts(self, places: Iterable[Place]) -> list[str]:
        """Warnings for a source that lists no categories, going by the `places` around."""
        places = list(places)
        return [
            f"No place around here has the category{_quoted(word)}. "
            + did_you_mean(word, sorted(_categories_of(places)))
            for word, meant in self.understood(places).items()
            if places and not meant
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
) -> tuple[Match, ...]:
    """Those of `places` within geodesic `within_m` of the true position, nearest first.

    `category`, `name` and `nearest` are as in a search. With `nearest`, the radius is optional.
    """
    position = check_position(lat=lat, lon=lon)
    wanted = Wanted.checked(category, name=name, nearest=nearest)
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
    return folded(name)


def _check_nearest(nearest: object) -> int | None:
    if nearest is None:
        return None
    if isinstance(nearest, bool) or not isinstance(nearest, Integral) or int(nearest) < 1:
        raise InputError("The number of nearest places must be a whole number, 1 or more.")
    return int(nearest)


def _quoted(word: str) -> str:
    return "" if _LIKE_A_POSITION.search(word) else f" {word!r}"
