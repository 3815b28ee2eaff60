"""Completing a reply that was cut short, against brute force."""

from collections import Counter

import h3
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from support.tiles import Counting

from nearish.blend.cache.completion import complete_patch
from nearish.geo.place import Place
from nearish.providers.fetch import fetch_disc

CENTRES = [
    h3.get_pentagons(8)[0],
    *(h3.latlng_to_cell(*at, 8) for at in ((40.75, -73.99), (78.2, 15.6), (-16.8, 180))),
]


@given(
    centre=st.sampled_from(CENTRES),
    seed=st.integers(0, 1000),
    cap=st.integers(20, 120),
    sorts=st.booleans(),
)
@settings(max_examples=15)
def test_a_completed_patch_holds_exactly_its_places(centre, seed, cap, sorts):
    rng, (lat, lon) = np.random.default_rng(seed), h3.cell_to_latlng(centre)
    # Spread all over, and crowded around a corner that three tiles share.
    corner = h3.cell_to_boundary(centre)[0]
    lats, lons = np.array([(lat, lon)] * 200 + [corner] * 100).T
    away_m = np.append(1600 * np.sqrt(rng.random(200)), 60 * np.sqrt(rng.random(100)))
    lons, lats, _ = Geod(ellps="WGS84").fwd(lons, lats, rng.uniform(0, 360, 300), away_m)
    places = [Place("Same", "cafe", *at) for at in zip(lats.tolist(), lons.tolist(), strict=True)]
    repeated = places + places[::10]  # Each counts once.
    provider, patch = Counting(repeated, cap=cap, sorts=sorts), h3.grid_disk(centre, 1)

    def ask(report, reach_m):
        return fetch_disc(provider, report, reach_m)

    found = {tile: Counter(held) for tile, held in complete_patch(ask, centre, patch)}
    assert found == {
        tile: Counter(p for p in places if h3.latlng_to_cell(p.lat, p.lon, 8) == tile)
        for tile in patch
    }
    assert len(provider.times) > 1
