"""The figures that stand for a report which is sent more than once."""

from typing import NamedTuple

from nearish.answers.results import Privacy


class Standing(NamedTuple):
    """A report's figures, and which kind of user they count its sender as."""

    privacy: Privacy
    counted_covered: bool


def worse(then: Privacy, now: Privacy) -> Privacy:
    """Each figure at its worse.

    A cache that has filled does not make the attacker forget, and one that has emptied tells them
    more. Only the upper bound is today's: it says what could be achieved, not what is.
    """
    uncovered = [m for m in (then.uncovered_error_m, now.uncovered_error_m) if m is not None]
    covered_error_m = None  # If nobody was covered at one of the times, that figure is for nobody.
    if then.covered_error_m is not None and now.covered_error_m is not None:
        covered_error_m = min(then.covered_error_m, now.covered_error_m)
    # The higher chance bounds both chances only at the smaller of the two sizes.
    return Privacy(
        expected_error_m=min(then.expected_error_m, now.expected_error_m),
        upper_bound_m=now.upper_bound_m,
        covered_error_m=covered_error_m,
        uncovered_error_m=min(uncovered, default=None),
        cell_hit_rate=max(then.cell_hit_rate, now.cell_hit_rate),
        cell_m=min(then.cell_m, now.cell_m),
        hit_rate=max(then.hit_rate, now.hit_rate),
        hit_radius_m=min(then.hit_radius_m, now.hit_radius_m),
        entropy_bits=min(then.entropy_bits, now.entropy_bits),
        covered_share=min(then.covered_share, now.covered_share),
    )
