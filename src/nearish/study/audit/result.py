"""What an audit found. Distances are metres on the ground."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from nearish.blend.state import CacheState
from nearish.common.types import Bools, Floats, Ints
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.geo.board import Board
from nearish.optimal.street import Street


@dataclass(frozen=True)
class Leak:
    """Three figures. A margin is half the width of a 95% interval: 0 unless it was sampled."""

    expected_error_m: float
    cell_hit_rate: float
    expected_error_margin_m: float = 0.0
    cell_hit_rate_margin: float = 0.0
    hit_rate: float = field(kw_only=True)
    hit_rate_margin: float = 0.0


@dataclass(frozen=True)
class Linked:
    """What a number of searches from one spot reveal together.

    `blend` has no report memory and needs none, so it draws afresh in all three cases.
    """

    searches: int
    # The cache lapses after the first search, so a far report is followed by one that serves.
    with_memory: Leak
    without_memory: Leak  # Every search draws afresh, and the cache stays as it is.
    cache_unchanged: Leak  # With the report memory, while the cache stays as it is.


@dataclass(frozen=True)
class BlendSetup:
    """How `blend` was audited."""

    resolution: int
    tile_side_m: float
    reach_m: float  # The radius that the provider is asked for, around the busiest tile.
    users: int | None  # Whose searches filled the cache; None for a real cache.
    expiry_s: float
    warming_budget: int  # The provider calls a day that keep the area warm, if no reply is cut.


class TileCache(NamedTuple):
    """The cache of `blend` at the audited moment."""

    state: CacheState
    now: float
    tile_of_cell: Ints


@dataclass(frozen=True)
class Ceiling:
    """The figures of an attacker who sees no report. No scheme does better on any of them."""

    expected_error_m: float
    cell_hit_rate: float
    hit_rate: float
    entropy_bits: float


@dataclass(frozen=True, eq=False)
class SchemeAudit:
    """One scheme's figures, as in `Metrics`."""

    expected_error_m: float
    covered_error_m: float | None
    uncovered_error_m: float | None
    cell_hit_rate: float
    hit_rate: float
    entropy_bits: float
    unserved_rate: float
    linked: tuple[Linked, ...]
    dropped: tuple[str, ...]
    mechanism: Mechanism = field(repr=False)
    covered_share: float  # `blend` has a cache of its own, so this can differ from the audit's.
    covered: Bools = field(repr=False)  # By cell.
    tile_cache: TileCache | None = field(repr=False)  # Of `blend` only.

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return plain | {"linked": list(map(asdict, self.linked)), "dropped": list(self.dropped)}


@dataclass(frozen=True, eq=False)
class Audit:
    """Schemes side by side, for one area, flexibility and cache."""

    within_m: float
    hit_radius_m: float
    attacker: str  # "median" or "mean"
    other_prior: bool  # The figures hold under the attacker's prior, which is not the area's.
    epsilon_per_m: float | None  # Of `laplace`, if it was scored.
    spread: float | None  # Of the solved schemes, if one was scored.
    seed: int
    trials: int
    cached_reports: int
    covered_share: float
    ceiling: Ceiling
    # No scheme that keeps the service limit passes it; `blend` does not keep that limit. Known if
    # `optimal` was scored as solved.
    upper_bound_m: float | None
    schemes: Mapping[str, SchemeAudit]
    warnings: tuple[str, ...]
    board: Board = field(repr=False)
    game: Game = field(repr=False)  # One point per cell, with the prior that the figures use.
    reports_xy: Floats = field(repr=False)  # (N, 2) the cache's reports in map metres
    street: Street | None = field(repr=False)
    blend: BlendSetup | None = None  # If it was scored.

    def to_dict(self) -> dict[str, Any]:
        """The settings and figures, as `nearish audit --json` prints them."""
        board = self.board
        return {
            "area": board.area.name,
            "cell_m": board.grid.cell_m,
            "flexibility_m": board.flexibility_m,
            "on_street": self.street is not None,
            **{each.name: getattr(self, each.name) for each in fields(self) if each.repr},
            "ceiling": asdict(self.ceiling),
            "blend": None if self.blend is None else asdict(self.blend),
            "schemes": {name: scheme.to_dict() for name, scheme in self.schemes.items()},
            "warnings": list(self.warnings),
        }
