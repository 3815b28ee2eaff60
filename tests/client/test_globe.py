"""The same answer, and a report that serves, anywhere on earth."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.searching import GEOD, brute_force, found, metres

import nearish


def scatter(rng, lat, lon, count, radius_m):
    centre = np.full(count, lon), np.full(count, lat)
    away_m = radius_m * np.sqrt(rng.random(count))
    lons, lats, _ = GEOD.fwd(*centre, rng.uniform(0, 360, count), away_m)
    return [nearish.Position(*pair) for pair in zip(lats.tolist(), lons.tolist(), strict=True)]


@settings(max_examples=12)
@given(st.floats(-90, 90), st.floats(-180, 180), st.sampled_from([150, 9000]))
@example(0, 0.01, 150)
@example(-33.87, 151.21, 150)
@example(78.22, 15.63, 9000)
@example(-16.8, 180, 150)
@example(71.2, -179.99, 9000)
@example(90, 0, 150)
def test_an_area_built_anywhere_keeps_the_promises(lat, lon, within_m):
    rng = np.random.default_rng(0)
    spots = scatter(rng, lat, lon, 250, 3 * within_m)
    places = [nearish.Place(f"Place {i}", "cafe", *spot) for i, spot in enumerate(spots)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "places.csv")
        path.write_text(
            "name,category,lat,lon\n" + "".join(f"{','.join(map(str, p))}\n" for p in places)
        )
        area = nearish.build_area(path, cell_m=within_m / 4).area
        with nearish.Client(area, places=path, home=folder) as client:
            for position in spots[:6]:
                nearish.forget(home=folder)
                result = client.search(**position._asdict(), within_m=within_m)
                assert found(result) == brute_force(places, position, within_m)
                assert result.complete
                assert result.covered or metres(position, result.sent) <= within_m
