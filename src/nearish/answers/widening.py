"""Looking for the nearest few, in ever wider circles."""

from collections.abc import Iterator, Sequence

from nearish.answers.match import Match

_FIRST_RADIUS_M = 100.0
_FAR_M = 1_000.0  # The radius doubles up to here. Beyond, places are sparse, and it grows fourfold.
_HALF_WAY_ROUND_M = 20_100_000.0


def radii_m(
    nearest: int | None, within_m: float, farthest_m: float = _HALF_WAY_ROUND_M
) -> Iterator[float]:
    """The radii to try until one holds the `nearest` few. The last is `within_m`, even if infinite.

    No place is farther than `farthest_m`, so a radius that would pass it is the last.
    """
    radius_m = _FIRST_RADIUS_M
    while nearest is not None and radius_m < min(within_m, farthest_m):
        yield radius_m
        radius_m *= 2 if radius_m < _FAR_M else 4
    yield within_m


def needed_m(matches: Sequence[Match], nearest: int | None, within_m: float) -> float:
    """How far around the ground must be known, for `matches` to be the complete answer."""
    return matches[-1].distance_m if len(matches) == nearest else within_m
