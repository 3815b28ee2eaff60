"""What is kept of a provider's reply."""

import math
from types import SimpleNamespace

import pytest

from nearish import Place, Position, ProviderError
from nearish.providers.fetch import fetch_disc
from nearish.providers.protocol import Reply

REPORT = Position(60.17, 24.94)
GOOD = [Place(f"Cafe {number}", "cafe", 60.17, 24.94 + number / 1e4) for number in range(3)]
BAD = [
    None,
    ("Short", "cafe"),
    Place(None, "cafe", *REPORT),
    Place("No latitude", "cafe", math.nan, 24.94),
    Place("Off the globe", "cafe", 91.0, 24.94),
    Place("Text", "cafe", "60.17", "24.94"),
    Place("x" * 70_000, "cafe", *REPORT),
]


def fetched(places):
    provider = SimpleNamespace(nearby=lambda lat, lon, reach_m: Reply(places, reach_m))
    return list(fetch_disc(provider, REPORT, 500).places)


def test_a_place_that_a_reply_repeats_counts_once():
    assert fetched(GOOD + GOOD[::-1]) == GOOD


def test_places_that_differ_only_in_their_ids_stay_two():
    boxes = [Place("", "post_box", *REPORT, {"id": f"node/{number}"}) for number in (1, 2)]
    assert [place.details for place in fetched(boxes)] == [{"id": "node/1"}, {"id": "node/2"}]


@pytest.mark.parametrize("bad", BAD, ids=range(len(BAD)))
def test_one_bad_place_loses_no_other(bad):
    assert fetched([GOOD[0], bad, *GOOD[1:]]) == GOOD


@pytest.mark.parametrize("places", [BAD[:1], GOOD + BAD, None, "text"], ids=range(4))
def test_a_reply_that_is_mostly_bad_is_a_failure_and_not_empty_ground(places):
    with pytest.raises(ProviderError, match="not usable"):
        fetched(places)
