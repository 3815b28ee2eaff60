"""What a replay is played with, and what it leaves behind."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.types import Bools, Floats, Progress
from nearish.geo.area import Area
from nearish.study.replay.attacks.evidence import Evidence
from nearish.study.replay.searches import SPOT_M

_REPORT_EVERY = 250


class Outage(NamedTuple):
    """A time in which every request to the provider fails."""

    start_s: float  # After the first search.
    length_s: float


@dataclass(frozen=True)
class Deployment:
    """One scheme as an operator would run it."""

    scheme: str
    area: Area
    within_m: float
    flexibility_m: float | None  # None: as a search that names none.
    expiry_s: float
    budget: int | None = None  # Of `blend`, as are the next three. None: users alone.
    resolution: int = DEFAULT_RESOLUTION
    never_reveal: bool = False
    keep_s: float | None = None  # None: the expiry.
    outages: tuple[Outage, ...] = ()

    def is_down(self, elapsed_s: float) -> bool:
        """Whether the provider fails, so long after the first search."""
        return any(0 <= elapsed_s - start_s < length_s for start_s, length_s in self.outages)

    @property
    def hit_radius_m(self) -> float:
        """How near a guess must be: as near as a report that serves any fix of the same spot."""
        return (self.flexibility_m or self.within_m) + SPOT_M


@dataclass(frozen=True, eq=False)
class Playback:
    """What happened, by search. An attacker gets only `evidence`."""

    sent: Floats = field(repr=False)  # (N, 2) latitudes and longitudes; NaN for no report.
    near: Bools = field(repr=False)  # The report was within the hit radius, or revealed a tile.
    age_s: Floats = field(repr=False)  # Of the answer; NaN if the cache lacked some of it.
    call_times: Floats = field(repr=False)  # Of every request to the provider.
    evidence: Evidence = field(repr=False)
    # Under `blend`: the report named a tile that was not covered, as a reveal does.
    names_uncovered: Bools | None = field(default=None, repr=False)
    # And that tile is not a family's centre, so the report was no renewal.
    names_off_centre: Bools | None = field(default=None, repr=False)


def counted(total: int, progress: Progress) -> Iterator[int]:
    """The numbers of the searches, with progress."""
    for search in range(total):
        if not search % _REPORT_EVERY:
            progress(f"search {search + 1:,} of {total:,}")
        yield search
