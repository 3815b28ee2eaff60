"""Audit a mechanism of your own, here "round to three decimals", beside the optimal one."""

import math

import nearish


def rounded(spot: nearish.Spot) -> nearish.Position:
    """What a user at `spot` sends. A list would mean equal chances, and a dict weights."""
    return nearish.Position(round(spot.lat, 3), round(spot.lon, 3))


if __name__ == "__main__":
    found = nearish.audit(
        "helsinki", within_m=200, users=5, schemes=["optimal"], mechanisms={"rounded": rounded}
    )
    for name, scheme in found.schemes.items():
        print(f"{math.floor(scheme.expected_error_m):3} m  of expected error with {name}")
