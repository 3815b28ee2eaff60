"""A server that runs on while its places file, or the cache's declaration, changes."""

import httpx
import pytest
from support.service import ServeProcess, wait_for

import nearish

HERE = {"lat": 48.2, "lon": 16.37, "within_m": 300}


@pytest.fixture
def names(area, tmp_path):
    """The names that a new device finds at a server."""
    nearish.save_area(area, tmp_path / "town.area")
    homes = (tmp_path / f"home {number}" for number in range(10_000))

    def names(url):
        with nearish.Client(area, cache=url, home=next(homes), scheme="blend") as client:
            result = client.search(**HERE)
        assert (result.complete, result.revealed) == (True, False)
        return [place.name for place in result.places]

    return names


def write(path, name, lat=48.2):
    path.write_text(f"name,category,lat,lon\n{name},cafe,{lat},16.37\n")
    return path


def test_a_server_follows_an_edited_file_and_outlives_a_broken_one(tmp_path, names):
    file = write(tmp_path / "places.csv", "Old")
    options = ("--area", tmp_path / "town.area", "--scheme", "blend", "--places", file)
    with ServeProcess(tmp_path / "log", *options) as server:
        assert names(server.url) == ["Old"]
        for count, spoil in enumerate((file.unlink, lambda: write(file, "Far", lat=10)), start=1):
            spoil()
            wait_for(lambda n=count: server.log.read_text().count("are still served") == n, 20)
            assert names(server.url) == ["Old"]
        write(file, "New")
        wait_for(lambda: names(server.url) == ["New"], 20)
    assert "Traceback" not in server.log.read_text()


def test_a_server_of_optimal_follows_an_edited_file_and_keeps_its_entries(tmp_path, area, names):
    file = write(tmp_path / "places.csv", "Old")
    with ServeProcess(
        tmp_path / "log", "--area", tmp_path / "town.area", "--places", file
    ) as server:
        report = area.grid.report(620)._asdict() | {"reach_m": 400}
        httpx.post(f"{server.url}/v1/reports", json=report, trust_env=False).raise_for_status()

        def page(cursor=""):
            url = f"{server.url}/v1/changes?cursor={cursor}"
            return httpx.get(url, trust_env=False, verify=False).json()

        first = page()
        write(file, "New")
        wait_for(lambda: page()["places"]["name"] == ["New"], 20)
        assert (first["places"]["name"], page(first["cursor"])["restart"]) == (["Old"], True)


def test_a_server_that_reads_a_cache_follows_what_cron_warms(tmp_path, area, names):
    file, cache = write(tmp_path / "places.csv", "Old"), tmp_path / "cache"
    nearish.warm(area, cache=cache, places=file)
    with ServeProcess(
        tmp_path / "log", "--area", tmp_path / "town.area", "--cache", cache
    ) as server:
        assert names(server.url) == ["Old"]
        nearish.warm(area, cache=cache, places=write(file, "New"))
        wait_for(lambda: names(server.url) == ["New"], 20)
        nearish.warm(area, cache=cache, places=file, keep_s=5 * 86_400)
        wait_for(lambda: nearish.cache_status(area, cache=server.url).keep_s == 5 * 86_400, 20)
