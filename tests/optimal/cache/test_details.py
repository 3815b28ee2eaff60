"""Details and further categories, through a store, a server and a replica."""

from contextlib import closing
from dataclasses import replace

import pytest
from support.service import replica_in, serving
from support.stand_in import StandIn, relay

from nearish.errors import ServerError, StorageError
from nearish.geo.place import Box, Place, whole
from nearish.optimal.cache import changes
from nearish.optimal.cache.opening import open_cache
from nearish.storage import schema

pytestmark = pytest.mark.usefixtures("no_pauses")

DETAILS = {"address": "1 Rue de l'Été 🍣", "opening_hours": "24/7"}


@pytest.fixture
def report(area):
    return area.grid.report(620)


@pytest.fixture
def heron(world, report):
    world.places = [Place("Heron", "cafe", *report, DETAILS, ["bar"]), Place("", "atm", *report)]
    return world.places[0]


@pytest.fixture
def url(tmp_path, area, world, heron):
    world.source = replace(world.source, extent=Box(48.1, 16.3, 48.3, 16.4))
    with serving(tmp_path / "server", area, world) as url:
        yield url


@pytest.fixture
def connect(area, home):
    return lambda url, provider=None: closing(
        open_cache(url, area=area, provider=provider, home=home)
    )


def same(places, expected):
    return sorted(map(whole, places)) == sorted(map(whole, expected))


def as_released(_request, reply):
    """Leaves out all that the first release's server does not send."""
    reply.get("source", {}).pop("extent", None)
    for column in ("details", "other_categories"):
        reply.get("places", {}).pop(column, None)
    return reply


def test_a_store_keeps_details_and_notices_a_changed_one(connect, location, world, heron, report):
    with connect(location, world) as cache:
        for hours in ("24/7", "Mo-Fr"):
            world.places[0] = heron._replace(details={"opening_hours": hours})
            assert same(cache.read(cache.send(report, 100).summary).places, world.places)


def test_a_providers_long_detail_is_cut_and_costs_no_reply(connect, location, world, report):
    details = {"address": "x" * 9000, "website": "https://" + "x" * 9000, "k" * 99: "1", "n": None}
    details |= {f"z{number}": "1" for number in range(99)}
    world.places = [Place("Heron", "cafe", *report, details, map(str, range(99)))]
    with connect(location, world) as cache:
        (place,) = cache.read(cache.send(report, 100).summary).places
    assert (len(place.details), len(place.categories)) == (27, 16)
    assert (place.details["address"], "website" in place.details) == ("x" * 499 + "…", False)


def test_damaged_details_are_a_clear_error(connect, tmp_path, world, heron, report):
    with connect(tmp_path / "cache", world) as cache:
        summary = cache.send(report, 100).summary
        with cache._store.database.write() as connection:
            connection.execute(schema.places.update().values(extra=b'[{"a": 1}, []]'))
        with pytest.raises(StorageError, match="damaged"):
            cache.read(summary)


def test_details_the_extent_and_a_changed_detail_reach_a_replica(
    url, connect, world, heron, report
):
    with connect(url) as cache:
        assert cache.source().extent == world.source.extent
        assert same(cache.send(report, 100).places, world.places)
        world.places[0] = heron._replace(details={"opening_hours": "closed"})
        assert same(cache.send(report, 200).places, world.places)


def test_a_server_that_knows_no_details_still_answers(url, connect, world, report):
    with StandIn(relay(url, as_released)) as old, connect(old.url) as cache:
        assert cache.source().extent is None
        assert same(cache.send(report, 100).places, [Place(*place) for place in world.places])


def test_a_replica_that_passed_details_by_gets_them_after_an_upgrade(
    url, connect, area, home, world, report
):
    with StandIn(relay(url, as_released)) as server:
        with connect(server.url) as cache:
            cache.send(report, 100)
        replica = replica_in(home, area)
        cursor = changes.followed(replica)
        with closing(replica.database), replica.locked() as (connection, _):
            replica.update(connection, cursor=cursor)  # As the first release stored it.
        server.answer = relay(url)
        with connect(server.url) as cache:
            assert same(cache.read(*cache.sync()).places, world.places)


@pytest.mark.parametrize(
    "columns",
    [
        {"details": [{}]},
        {"details": [{"a": 1}, {}]},
        {"details": [{"a": "x" * 9000}, {}]},
        {"other_categories": ["bar", []]},
    ],
)
def test_a_servers_unsound_details_are_refused(url, connect, report, columns):
    def spoil(_request, reply):
        if reply.get("places", {}).get("born"):
            reply["places"] |= columns
        return reply

    with (
        StandIn(relay(url, spoil)) as liar,
        connect(liar.url) as cache,
        pytest.raises(ServerError, match="invalid reply"),
    ):
        cache.send(report, 100)
