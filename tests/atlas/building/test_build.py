import errno
import json
import os
import subprocess
import sys
import threading
from collections import Counter

import httpx
import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from support.atlas_files import index_of, region_places
from support.atlas_host import write_places

import nearish
from nearish import Place
from nearish.atlas.building.folder import writing_to
from nearish.atlas.preview import preview_server


@pytest.fixture
def listed(tmp_path, places):
    return write_places(tmp_path / "places.csv", places)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def borders(site):
    return [(r["south"], r["west"], r["north"], r["east"]) for r in index_of(site)["regions"]]


def is_in(place, region):
    lon = -180 if place.lon == 180 else place.lon
    rows = region["south"] <= place.lat < region["north"] or place.lat == region["north"] == 90
    return rows and region["west"] <= lon < region["east"]


def test_a_list_that_fits_is_one_region_with_every_place(one_region, places):
    (region,) = index_of(one_region)["regions"]
    held = region_places(one_region, region)
    assert borders(one_region) == [(-90, -180, 90, 180)]
    assert Counter((*p, p.details["opening_hours"]) for p in held) == Counter(
        (*p, p.details["opening_hours"]) for p in places
    )


def test_each_place_is_in_one_region_and_in_the_margin_of_those_near_it(regions, places):
    listed = index_of(regions)["regions"]
    assert len(listed) > 3
    assert all(sum(is_in(place, region) for region in listed) == 1 for place in places)
    in_margins = 0
    for region in listed:
        held = {place.name for place in region_places(regions, region)}
        assert region["places"] == sum(is_in(place, region) for place in places)
        for place in places[::3]:
            lat = np.clip(place.lat, region["south"], region["north"])
            lons = [np.clip(place.lon, region["west"], region["east"]), 180]
            lons = lons if 180 in (-region["west"], region["east"]) else lons[:1]
            apart_m = min(Geodesic.WGS84.Inverse(*place[2:4], lat, lon)["s12"] for lon in lons)
            assert apart_m > 3000 or place.name in held
            in_margins += 0 < apart_m <= 3000
    assert in_margins


def test_a_town_is_left_whole_and_the_build_says_so(tmp_path):
    rng = np.random.default_rng(1)
    spots = rng.normal((48, 11), 0.02, (3000, 2)).round(6).tolist()
    town = [Place(f"Shop {number}", "shop", *spot) for number, spot in enumerate(spots)]
    file = write_places(tmp_path / "town.csv", town)
    built = nearish.build_atlas(file, out=tmp_path / "site", download_bytes=4000, page=False)
    assert built.regions == 1
    assert "The region -90,-180,90,180 takes" in built.warnings[0]
    assert "--where" in built.warnings[-1]


def test_the_same_list_gives_the_same_files(build, places, regions):
    again = build(places, download_bytes=6000)
    assert contents(again / "atlas-files") == contents(regions / "atlas-files")


def test_a_rebuild_keeps_its_borders_and_the_files_of_unchanged_regions(tmp_path, listed, places):
    site = tmp_path / "site"
    nearish.build_atlas(listed, out=site, download_bytes=6000, page=False)
    before, old_borders = set(contents(site)), borders(site)
    more = [Place(f"New {n}", "cafe", 41 + n / 1000, -87) for n in range(60)]
    nearish.build_atlas(
        write_places(listed, places + more), out=site, download_bytes=6000, page=False
    )
    after = set(contents(site))
    assert borders(site) == old_borders
    assert 0 < len(after - before) == len(before - after) <= 3


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("failing_file", [".bin", "atlas.json"])
def test_a_stopped_build_leaves_the_last_atlas_whole(
    tmp_path, listed, places, monkeypatch, failure, failing_file
):
    site = tmp_path / "site"
    nearish.build_atlas(write_places(tmp_path / "old.csv", places[:50]), out=site, page=False)
    (site / "atlas-files" / "notes.txt").write_text("mine")
    before, replace, calls = contents(site), os.replace, []

    def failing(source, target):
        calls.append(target)
        if str(target).endswith(failing_file) and len(calls) > 2:
            raise failure
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises((KeyboardInterrupt, nearish.StorageError)):
        nearish.build_atlas(listed, out=site, download_bytes=6000, page=False)
    assert contents(site) == before


def test_a_build_touches_only_its_own_files(tmp_path, listed):
    site = tmp_path / "site"
    (site / "atlas-files").mkdir(parents=True)
    theirs = ["index.html", "_headers", "atlas-files/logo.bin", "nearish-theme.css"]
    for name in theirs:
        (site / name).write_text("mine")
    built = nearish.build_atlas(listed, out=site)
    assert [(site / name).read_text() for name in theirs] == ["mine"] * len(theirs)
    assert any("Left index.html as it is" in line for line in built.warnings)


def test_two_builds_cannot_share_a_folder(tmp_path, listed):
    with writing_to(tmp_path / "site"), pytest.raises(nearish.StorageError, match="Another build"):
        nearish.build_atlas(listed, out=tmp_path / "site")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("name,lat,lon\n", {}, "no data"),
        ("name,lat,lon,status\nA,48.1,11.1,CLOSED\n", {}, "nothing is usable"),
        ("name,lat,lon\nA,48.1,11.1\n", {"box": (0, 0, 1, 1)}, "No place is in the box"),
        ("name,lat,lon\nA,48.1,11.1\n", {"box": (1, 0, 0, 1)}, "south below north"),
        ("name,lat,lon\nA,48.1,11.1\n", {"download_bytes": 5}, "The download must be"),
    ],
)
def test_a_refused_list_leaves_no_folder(tmp_path, text, options, cause):
    (tmp_path / "places.csv").write_text(text)
    with pytest.raises(nearish.InputError, match=cause):
        nearish.build_atlas(tmp_path / "places.csv", out=tmp_path / "site", **options)
    assert not (tmp_path / "site").exists()


def test_a_box_may_cross_the_antimeridian(tmp_path, listed, places):
    built = nearish.build_atlas(listed, out=tmp_path / "site", box=(-20, 179, -10, -179))
    assert (built.places, built.skipped) == (250, {"outside --box": len(places) - 250})


def test_the_command_says_what_it_read_and_what_the_host_learns(cli, tmp_path, listed):
    osm = tmp_path / "osm.csv"
    osm.write_text("osm_id,name,lat,lon,status\n1,A,48.1,11.1,open\n2,B,48.2,11.2,closed\n")
    site = tmp_path / "site"
    said = cli("atlas", "build", listed, osm, "-o", site, "--credit", "Our survey").out
    assert "Read 3,001 places, and skipped 1:" in said
    assert "The host learns nothing" in said
    assert "Credit: Our survey; © OpenStreetMap contributors" in said
    cut = cli("atlas", "build", listed, "-o", site, "--download", "6kB", "--json").out
    assert json.loads(cut)["regions"] == len(borders(site)) > 1


def test_show_counts_the_people_of_each_region(cli, tmp_path, regions):
    (tmp_path / "people.csv").write_text("lat,lon,population\n48.01,11.01,700\n41.1,-87.1,50\n")
    said = cli("atlas", "show", regions, "--population", tmp_path / "people.csv", "--json").out
    shown = json.loads(said)
    for region in shown["regions"]:
        homes = [(Place("", "", 48.01, 11.01), 700), (Place("", "", 41.1, -87.1), 50)]
        assert region["people"] == sum(people for home, people in homes if is_in(home, region))
    assert sum(region["places"] for region in shown["regions"]) == shown["places"] == 3000
    assert "The host learns which region" in cli("atlas", "show", regions).out


def test_the_preview_serves_the_site_and_nothing_hidden(tmp_path, listed):
    nearish.build_atlas(listed, out=tmp_path / "site")
    (tmp_path / "site" / ".env").write_text("secret")
    (tmp_path / "site" / "link").symlink_to(listed)
    with preview_server(tmp_path / "site", 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with httpx.Client(
            base_url=f"http://127.0.0.1:{server.server_port}", trust_env=False
        ) as web:
            paths = ["/", "/atlas.json", "/.env", "/link", "/atlas-files/"]
            assert [web.get(path).status_code for path in paths] == [200, 200, 404, 404, 404]
            assert web.get("/", headers={"Host": "other.example"}).status_code == 403
        server.shutdown()


def test_building_a_table_loads_no_solver_database_or_extra(tmp_path):
    rows = [
        f'Shop {n},{40 + n % 9}.5,-80.5,"1 Main St, {"Troy" if n % 9 else "Avon"}, OH"'
        for n in range(90)
    ]
    (tmp_path / "places.csv").write_text("\n".join(["name,lat,lon,address", *rows]))
    code = "import sys, nearish; nearish.build_atlas('places.csv', out='site'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    heavy = {"scipy", "sqlalchemy", "numba", "duckdb", "pyarrow", "nearish.game", "nearish.blend"}
    assert not heavy & set(loaded)
