"""What `Client` asks of a scheme."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from nearish.answers.consent import Announce, issue_warnings
from nearish.answers.results import SearchResult
from nearish.answers.wanted import Wanted
from nearish.common.types import Progress, StrPath, quiet
from nearish.errors import InputError
from nearish.geo.place import Position
from nearish.providers.protocol import Source


@dataclass(frozen=True)
class SearchOptions:
    """The checked settings of one search, as `Client` describes them. A scheme reads its own."""

    # Of `blend`.
    never_reveal: bool = False
    max_age_s: float | None = None
    # Of `optimal`, and of the baselines that it plays.
    scheme: str = "optimal"
    flexibility_m: float | None = None
    max_within_m: float | None = None
    accuracy_m: float | None = field(default=None, repr=False)
    user: str | int | None = field(default=None, repr=False)
    street: StrPath | None = None
    epsilon_per_m: float | None = None
    # Of any scheme.
    warnings: Sequence[str] = ()  # The caller's own about privacy, announced with the search's.
    announce: Announce = issue_warnings
    progress: Progress = quiet


DEFAULT_OPTIONS = SearchOptions()


class Scheme(Protocol):
    """One way to search through a cache. Safe for threads. A radius may be infinite."""

    def source(self) -> Source:
        """The description of the provider behind the cache."""
        ...

    def prepare(self, within_m: float, options: SearchOptions) -> None:
        """Do all that a search needs which does not depend on the user. Nothing is reported."""
        ...

    def search(
        self, position: Position, wanted: Wanted, within_m: float, options: SearchOptions
    ) -> SearchResult:
        """The answer at a true position.

        `wanted` is first looked at after the last request. A server writes the list of categories,
        and could otherwise see who asks for one by who falls silent, or pauses.
        """
        ...

    def close(self) -> None:
        """Release connections."""
        ...


def check_user(user: object) -> None:
    """Refuse what cannot name one person."""
    if user is not None and (
        isinstance(user, bool) or not isinstance(user, str | int) or user == ""
    ):
        raise InputError("The user must be text or a whole number that names one person, or None.")
