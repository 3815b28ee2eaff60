"""The ways to ask, through a `Client`: in both schemes, and never changing a request."""

import asyncio
import csv
import socket
from decimal import Decimal

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support.searching import anywhere, at, metres
from support.service import serving

import nearish
from nearish.optimal.cache.entry import Summary
from nearish.optimal.client.gather import known_within_m
from nearish.providers.choice import choose_provider


def nearest_by_brute_force(places, position, count, categories, name=""):
    kept = [p for p in places if p.category in categories and name in p.name.lower()]
    return sorted(kept, key=lambda place: metres(position, place))[:count]


@pytest.mark.parametrize("scheme", ["optimal", "blend"])
def test_the_nearest_few_equal_brute_force_wherever_they_claim_to(area, device, scheme):
    client, claims = device(scheme=scheme, flexibility_m=130), set()
    for number, position in enumerate(anywhere(area, 30)):
        count, name = (1, 4, 25)[number % 3], ("", "1")[number % 2]
        result = client.search(
            ["cafes", "pharmacy"], **position._asdict(), nearest=count, name=name, user=number
        )
        expected = nearest_by_brute_force(area.places, position, count, ("cafe", "pharmacy"), name)
        sure = [place for place in expected if metres(position, place) <= result.complete_within_m]
        assert [match[:4] for match in result.places[: len(sure)]] == sure
        assert len(set(result.places)) == len(result.places) <= count
        assert result.complete == (len(sure) == count)
        assert result.complete == (not result.warnings)
        assert result.understood == {"cafes": ("cafe",), "pharmacy": ("pharmacy",)}
        claims.add(result.complete)
    assert claims == {True, False} or scheme == "blend"


def test_under_optimal_nothing_that_is_asked_changes_the_request(area, device, provider):
    client, here = device(), at(area, 0, 0)._asdict()
    client.search(**here, within_m=200)
    client.search(["cafe", "restaurant"], **here, within_m=200, name="7", nearest=2)
    for count in (1, 300):
        client.search(**here, nearest=count, flexibility_m=200)
    exact = {key: Decimal(str(value)) for key, value in here.items()}
    asyncio.run(client.search_async("cafe", **exact, within_m=Decimal(200), nearest=1, name="p"))
    assert provider.requests == provider.requests[:1] * 5
    assert device("other").search(**here, nearest=1).reach_m == 1100  # As for 500 m.


def test_the_nearest_come_from_all_entries_and_say_what_is_unknown(area, device):
    lone = nearish.Place("Lone", "atm", *at(area, 700, 0))
    client, here = device(provider=None, places=[lone], flexibility_m=130), at(area, -700, 0)
    before = client.search(**here._asdict(), nearest=1)
    assert (before.places, before.complete) == ((), False)
    client.search(**at(area, 700, 0)._asdict(), within_m=100, user="other")
    after = client.search(**here._asdict(), nearest=1)
    assert (after.places[0].name, after.complete) == ("Lone", False)
    assert "could hold a nearer place" in after.warnings[0]


def test_a_place_that_a_newer_entry_lacks_is_gone_from_the_nearest(area, device, provider):
    here, client = at(area, 0, 0), device(flexibility_m=130)
    closed = client.search(**here._asdict(), nearest=1, within_m=400).places[0]
    provider.tamper = lambda reply, _: nearish.Reply(
        [place for place in reply.places if place.name != closed.name], reply.reach_m
    )
    result = client.search(**here._asdict(), nearest=300)
    assert max(match.distance_m for match in result.places) > result.reach_m + 130
    assert closed not in result.places


disc = st.tuples(st.integers(-400, 400), st.integers(-400, 400), st.integers(50, 500))


@given(st.lists(disc, max_size=10))
def test_known_ground_is_the_largest_circle_inside_the_entries(area, discs):
    summaries = [Summary(at(area, x, y), 500, reach_m, 0, 1) for x, y, reach_m in discs]
    union = shapely.union_all([shapely.Point(x, y).buffer(m, quad_segs=200) for x, y, m in discs])
    here = shapely.Point(0, 0)
    expected = union.boundary.distance(here) if union.contains(here) else 0
    assert known_within_m(at(area, 0, 0), summaries) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("scheme", ["optimal", "blend"])
@pytest.mark.parametrize("through", ["a file", "a server"])
def test_an_address_and_hours_arrive_with_the_search_and_need_no_request_after_it(
    area, tmp_path, monkeypatch, scheme, through
):
    path, here = tmp_path / "places.csv", at(area, 0, 0)
    details = {"address": "Ringstraße 1, Wien", "opening_hours": "Tu-Su 11:30-22:00"}
    with path.open("w", encoding="utf-8", newline="") as stream:
        header = ["name", "category", "lat", "lon", *details, "owner"]
        row = ["Reiher", "restaurant", *at(area, 40, 30), *details.values(), "kept private"]
        csv.writer(stream).writerows([header, row])
    written, sendall, send = [], socket.socket.sendall, socket.socket.send
    monkeypatch.setattr(socket.socket, "send", lambda s, b: written.append(bytes(b)) or send(s, b))
    monkeypatch.setattr(
        socket.socket, "sendall", lambda s, b: written.append(bytes(b)) or sendall(s, b)
    )

    def requests():
        return [data for data in written if data.startswith((b"GET ", b"POST "))]

    provider = choose_provider(area, places=path)[0]
    with serving(tmp_path / "server.sqlite", area, provider, scheme=scheme) as url:
        options = {"cache": url} if through == "a server" else {"places": path, "scheme": scheme}
        with nearish.Client(area, **options) as client:
            result = client.search("restaurants", **here._asdict(), within_m=200)
            during = requests()
            (match,) = result.places
            shown = [
                match.details,
                result.to_dict()["places"][0]["details"],
                result.to_geojson()["features"][0]["properties"]["details"],
            ]
    assert (result.scheme, shown) == (scheme, [details] * 3)
    assert bool(during) == (through == "a server")
    assert requests() == during
    assert not any(word in request for request in during for word in (b"restaurant", b"Reiher"))
