"""Tiles, patches and the frontier, anywhere on the globe, against H3 and geodesics themselves."""

import h3
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.areas import town
from support.origin import ODD_GROUND
from support.searching import GEOD, anywhere, at, metres

from nearish import InputError, LimitError, Position, load_area
from nearish.blend.area_tiling import tiling_of
from nearish.blend.frontier import Frontier
from nearish.blend.tiles import centre_of, farthest_corner_m, patch_reach_m
from nearish.geo.extent import inside_by_m
from nearish.geo.place import Box
from nearish.geo.sphere import unit_vector

centres = st.sampled_from(list(ODD_GROUND.values())) | st.tuples(
    st.floats(-89, 89), st.floats(-180, 180)
)


def ring(position, radius_m, count=180):
    lon, lat, _ = GEOD.fwd(
        np.full(count, position.lon),
        np.full(count, position.lat),
        np.linspace(0, 360, count, endpoint=False),
        np.full(count, radius_m),
    )
    return list(zip(lat.tolist(), lon.tolist(), strict=True))


@given(centres, st.sampled_from([7, 8, 9]))
def test_every_position_of_an_area_has_a_tile_whose_patch_is_listed(centre, resolution):
    area = town(*centre, cell_m=90.0, places=0)
    tiling, grid = tiling_of(area, resolution), area.grid
    rim = np.linspace(-1, 1, 60) * 0.999999
    positions = anywhere(area, 50)
    positions += [at(area, x * grid.east_m, y * grid.north_m) for x in rim for y in rim[[0, -1]]]
    positions += [at(area, x * grid.east_m, y * grid.north_m) for y in rim for x in rim[[0, -1]]]
    for position in positions:
        number = tiling.number_at(position)
        tile = h3.latlng_to_cell(*position, resolution)
        assert tiling.tiles[number] == tile
        assert {tiling.tiles[each] for each in tiling.patches[:, number]} == {
            *h3.grid_disk(tile, 1)
        }


@given(centres)
def test_the_families_hold_every_tile_exactly_once(centre):
    tiling = tiling_of(town(*centre, cell_m=90.0, places=0))
    members = [set(tiling.patches[:, number].tolist()) for number in tiling.family_centres]
    assert sorted(number for family in members for number in family) == list(range(tiling.size))


@given(centres, st.sampled_from([5, 8, 11]))
def test_a_reports_reach_holds_its_patch_and_little_more(centre, resolution):
    tile = h3.latlng_to_cell(*centre, resolution)
    patch, reach_m = set(h3.grid_disk(tile, 1)), patch_reach_m(tile)

    def tiles_on(radius_m):
        points = ring(centre_of(tile), radius_m, 720)
        return {h3.latlng_to_cell(*point, resolution) for point in points}

    assert not tiles_on(reach_m) & patch
    assert tiles_on(0.98 * reach_m - 11) & patch
    corners = [Position(*corner) for corner in h3.cell_to_boundary(tile)]
    assert max(metres(centre_of(tile), corner) for corner in corners) < farthest_corner_m(
        resolution
    )


@pytest.mark.parametrize(("cell_m", "resolution"), [(20.0, 8), (100.0, 8), (900.0, 9)])
def test_the_prior_by_tile_is_that_of_people_placed_at_random(cell_m, resolution):
    side = round(3600 / cell_m)
    area = town(cell_m=cell_m, columns=side, rows=side, places=0)
    tiling, rng = tiling_of(area, resolution), np.random.default_rng(0)
    weights = area.weights.ravel().astype(float)
    xy = area.grid.centres(rng.choice(len(weights), 60_000, p=weights / weights.sum()))
    lat, lon = area.grid.projection.to_lat_lon(*(xy + rng.uniform(-0.5, 0.5, xy.shape) * cell_m).T)
    numbers = [tiling.number_at(Position(*pair)) for pair in zip(lat, lon, strict=True)]
    sampled = np.bincount(numbers, minlength=tiling.size) / len(numbers)
    assert np.abs(sampled - tiling.prior).sum() / 2 < 0.04


@settings(max_examples=15)
@given(centres, st.integers(0, 1000))
def test_the_clear_distance_is_safe_and_within_two_percent(centre, seed):
    area = town(*centre, cell_m=120.0, places=0)
    tiling = tiling_of(area)
    live = np.random.default_rng(seed).random(tiling.size) < 0.85
    held = {tile for tile, is_live in zip(tiling.tiles, live, strict=True) if is_live}
    frontier = Frontier(tiling, live)
    for position in anywhere(area, 6, seed):
        if not live[tiling.number_at(position)]:
            continue
        clear_m = frontier.clear_m(unit_vector(*position))
        for radius_m in np.linspace(0, clear_m, 6):
            assert {h3.latlng_to_cell(*point, 8) for point in ring(position, radius_m)} <= held
        beyond = ring(position, 1.02 * clear_m + 3, 1440)
        assert {h3.latlng_to_cell(*point, 8) for point in beyond} - held


@given(centres, st.floats(0, 1), st.floats(0, 1))
def test_the_distance_inside_an_extent_is_safe_and_tight(centre, up, across):
    lat, lon = np.clip(centre[0], -80, 80), centre[1]
    box = Box(lat - 0.1, (lon + 179.8) % 360 - 180, lat + 0.1, (lon + 180.2) % 360 - 180)
    position = Position(box.south + 0.2 * up, (box.west + 0.4 * across + 180) % 360 - 180)

    def holds(points):
        return all(
            box.south - 1e-9 <= lat <= box.north + 1e-9 and (lon - box.west + 1e-9) % 360 < 0.400001
            for lat, lon in points
        )

    inside_m = inside_by_m(box, position)
    assert holds(ring(position, inside_m))
    assert not holds(ring(position, 1.02 * inside_m + 2))
    assert inside_by_m(box, Position(lat, (lon + 181) % 360 - 180)) == 0


def test_too_fine_a_resolution_is_refused_with_one_that_works():
    nyc = load_area("nyc")
    with pytest.raises(LimitError, match=r"limit is 100,000\. Use a resolution of 9 or less"):
        tiling_of(nyc, 11)


@pytest.mark.parametrize("resolution", [4, 12, 8.5, "8", True, None])
def test_no_such_resolution_is_refused(resolution):
    with pytest.raises(InputError, match="whole number from 5"):
        tiling_of(town(), resolution)
