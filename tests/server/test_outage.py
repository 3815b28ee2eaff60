"""A real server and real clients, while the provider fails, hangs or goes empty."""

import json
import shutil
import subprocess
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

import h3
import httpx
import pytest
from support.service import metric, serving, wait_for, within
from support.tiles import Moody

import nearish
from nearish.blend.area_tiling import tiling_of
from nearish.blend.cache.origin import LocalOrigin

EXPIRY_S = 2.0
PACKAGE = Path(__file__).parents[2] / "clients" / "js" / "dist" / "index.js"
SEARCH = """
const [module, url, lat, lon] = process.argv.slice(1);
const { Client } = await import(module);
const result = await new Client(url).search({ lat: +lat, lon: +lon, withinM: 400 });
console.log(JSON.stringify(result));
"""


def in_python(area, url, home, lat, lon):
    with nearish.Client(area, cache=url, home=home / str(time.monotonic_ns())) as client:
        return client.search(lat=lat, lon=lon, within_m=400).to_dict()


def in_typescript(_area, url, _home, lat, lon):
    command = ["node", "--input-type=module", "-e", SEARCH, PACKAGE.as_uri(), url, lat, lon]
    result = json.loads(subprocess.check_output(list(map(str, command))))
    return result | {"as_of": result["asOf"]}


def places_of(result):
    keys = ("name", "category", "lat", "lon")
    return Counter(tuple(place[key] for key in keys) for place in result["places"])


@pytest.fixture
def reported(monkeypatch):
    """Every tile that a server in this process is sent."""
    tiles, check = [], LocalOrigin.reported_number
    monkeypatch.setattr(
        LocalOrigin, "reported_number", lambda self, tile: tiles.append(tile) or check(self, tile)
    )
    return tiles


@pytest.mark.parametrize("mood", ["fails", "hangs", "empty"])
@pytest.mark.parametrize(
    "search", [in_python, in_typescript], ids=lambda search: search.__name__[3:]
)
@pytest.mark.parametrize("warms", [True, False], ids=["warming", "users alone"])
def test_an_outage_of_two_expiries_reveals_nobody_and_ends_by_itself(
    tmp_path, area, reported, caplog, warms, search, mood
):
    if search is in_typescript and not (shutil.which("node") and PACKAGE.exists()):
        pytest.skip("No JavaScript client: run `npm ci && npm run build` in clients/js.")
    provider, tiling = Moody(area.places), tiling_of(area)
    centres = [tiling.tiles[number] for number in tiling.family_centres]
    # A decoy names the centre of a family, so any other tile that arrives is the user's own.
    here = next(p[2:] for p in area.places if h3.latlng_to_cell(*p[2:], 8) not in centres)
    terms = {"expiry_s": EXPIRY_S, "budget": 10**7} if warms else {"expiry_s": EXPIRY_S}
    with (
        serving(tmp_path / "cache", area, provider, scheme="blend", warm=warms, **terms) as url,
        httpx.Client(base_url=url, trust_env=False, verify=False) as http,
    ):

        def renew_all():
            for tile in () if warms else centres:
                http.post("/blend/1/reports", json={"tile": tile}).raise_for_status()

        def takes_reports():
            return http.get("/blend/1/manifest.json").json()["takes_reports"]

        renew_all()
        wait_for(lambda: metric(url, "nearish_covered_ground_share") == 1)
        provider.mood, began = mood, time.time()
        time.sleep(EXPIRY_S)
        results = [search(area, url, tmp_path, *here)]
        time.sleep(EXPIRY_S)
        wait_for(lambda: not takes_reports())
        sent_before = len(reported)
        results.append(search(area, url, tmp_path, *here))
        assert (len(reported), metric(url, "nearish_stale_ground_share")) == (sent_before, 1)
        for result in results:
            assert places_of(result) == within(area.places, here, 400) != {}
            assert (result["complete"], result["stale"], result["revealed"]) == (True, True, False)
            as_of = datetime.fromisoformat(result["as_of"]).timestamp()
            assert provider.times[0] - 2 <= as_of <= began + 0.5
            assert result["warnings"]
        assert "provider" in caplog.text.lower() or "It is down" in caplog.text

        provider.change(changed := [*area.places, nearish.Place("New", "cafe", *here)])
        provider.mood = "well"
        wait_for(takes_reports)  # With no report to prompt it.
        renew_all()
        wait_for(
            lambda: places_of(search(area, url, tmp_path, *here)) == within(changed, here, 400)
        )
    provider.released.set()
    assert set(reported) <= set(centres)
