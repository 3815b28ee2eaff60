"""A source with a new id keeps the cache's coverage."""

from collections import Counter
from contextlib import ExitStack, closing

import pytest
from support.areas import town
from support.service import World, within

from nearish import Geoapify, Overpass, Place
from nearish.optimal.cache.opening import open_cache
from nearish.providers.file import FileProvider


@pytest.fixture
def opened(location, area, home):
    with ExitStack() as stack:
        yield lambda provider, area=area: stack.enter_context(
            closing(open_cache(location, area=area, provider=provider, home=home))
        )


def test_an_edited_file_keeps_every_live_report_with_its_times(opened, area, skip_time):
    before = opened(FileProvider(area.places))
    before.send(area.grid.report(0), 400)
    skip_time(80_000)
    summaries = [before.send(area.grid.report(cell), 400).summary for cell in (615, 620)]
    skip_time(10_000)  # The first has expired.
    edited = [*area.places[9:], Place("New", "cafe", *area.grid.report(620))]
    for _ in range(2):
        after = opened(FileProvider(edited))
        assert after.sync() == summaries
        for summary in summaries:
            assert Counter(after.read(summary).places) == within(edited, summary.report, 400)


def test_no_report_is_carried_to_a_live_provider_or_another_area(opened, area, world):
    opened(FileProvider(area.places)).send(area.grid.report(620), 400)
    assert (opened(world).sync(), world.calls) == ([], [])
    elsewhere = town(10, 10)
    assert opened(FileProvider(elsewhere.places), elsewhere).sync() == []


@pytest.mark.parametrize(
    ("kind", "released_id"),
    [(Overpass, "overpass:127.0.0.1:1:5c0462a1"), (Geoapify, "geoapify:127.0.0.1:1:6bea400a")],
)
def test_the_first_endpoint_of_a_host_takes_over_its_released_entries(
    opened, area, monkeypatch, kind, released_id
):
    monkeypatch.setenv("GEOAPIFY_API_KEY", "key")
    entry = opened(World(area.places, released_id)).send(area.grid.report(620), 400)
    first, second = (opened(kind(f"http://127.0.0.1:1/{path}")) for path in "ab")
    assert (first.sync(), second.sync()) == ([entry.summary], [])
    assert Counter(first.read(entry.summary).places) == Counter(entry.places)
