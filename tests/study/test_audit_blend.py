"""`blend` in an audit, against the rows of `decide` and the ground that a client knows."""

from contextlib import closing
from dataclasses import replace

import h3
import numpy as np
import pytest
from support import brute
from support.areas import town
from support.origin import MemoryOrigin, hosted
from support.tiles import Counting

import nearish
from nearish.blend import area_tiling
from nearish.blend.cache.declaration import CacheTerms, declare
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.decision import decide, decoys
from nearish.blend.frontier import Frontier
from nearish.geo.sphere import unit_vector
from nearish.storage.database import open_database
from nearish.study import blend_cache

CITY = town(cell_m=200, columns=30, rows=24)
USERS = 8


def audit(area=CITY, **options):
    usual = {"within_m": 900, "users": USERS, "trials": 30, "schemes": ["blend", "blend-warm"]}
    return nearish.audit(area, **usual | options)


@pytest.fixture(scope="module")
def result():
    return audit(trials=500)


def rows_by_cell(result):
    """(cells, reports): the chance that each cell reports each tile, with nothing merged."""
    state, now, _ = result.schemes["blend"].tile_cache
    choices, grid = decoys(state, now), result.board.grid
    rows = np.zeros((grid.size, state.tiling.size))
    for cell in range(grid.size):
        tile = state.tiling.numbers[h3.latlng_to_cell(*grid.report(cell), 8)]
        if decide(state, now, tile, uniform=0).revealed:
            rows[cell, tile] = 1
        else:
            np.add.at(rows[cell], choices.tiles, choices.shares)
    return rows[:, rows.any(axis=0)]


def test_one_search_is_scored_as_brute_force_scores_the_tiles_that_are_sent(result):
    found, points = result.schemes["blend"], result.game.points
    joint = result.game.prior[:, None] * rows_by_cell(result)
    assert 0.1 < found.covered_share < 0.9
    assert found.expected_error_m == pytest.approx(brute.error(points, joint), rel=2e-3)
    assert found.hit_rate == pytest.approx(brute.hit_rate(points, joint, 900.001))
    assert found.cell_hit_rate == pytest.approx(joint.max(axis=0).sum())
    assert found.entropy_bits == pytest.approx(brute.entropy(joint))


def test_two_linked_searches_agree_with_listing_every_pair_of_tiles(result):
    rows, prior, points = rows_by_cell(result), result.game.prior, result.game.points
    pairs = prior[:, None] * (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
    # Pairs of different tiles all say "covered", and no more.
    same = np.eye(rows.shape[1], dtype=bool).ravel()
    joint = np.column_stack([pairs[:, same], pairs[:, ~same].sum(axis=1)])
    found = result.schemes["blend"].linked[1].cache_unchanged
    margin = 2 * found.expected_error_margin_m
    assert found.expected_error_m == pytest.approx(brute.error(points, joint), abs=margin)
    assert found.expected_error_m + margin < result.schemes["blend"].expected_error_m


def test_a_lapse_gives_the_tile_away_and_a_warm_cache_gives_nothing(result):
    _, _, tiles = result.schemes["blend"].tile_cache
    joint = result.game.prior[:, None] * (tiles[:, None] == np.unique(tiles))
    lapsed = result.schemes["blend"].linked[-1].with_memory
    exact_m = brute.error(result.game.points, joint)
    assert lapsed.expected_error_m == pytest.approx(exact_m, abs=2 * lapsed.expected_error_margin_m)
    for linked in result.schemes["blend-warm"].linked:
        leak = linked.with_memory
        assert leak.expected_error_m == pytest.approx(result.ceiling.expected_error_m, rel=1e-4)
        assert leak.hit_rate == pytest.approx(result.ceiling.hit_rate)


def test_the_users_who_fill_the_other_schemes_cache_search_through_decide(monkeypatch):
    tiles = []
    monkeypatch.setattr(
        blend_cache, "decide", lambda *a, **k: tiles.append(a[2]) or decide(*a, **k)
    )
    found = audit(schemes="blend", seed=5)
    lat, lon = found.board.grid.projection.to_lat_lon(*found.reports_xy.T)
    names = [found.schemes["blend"].tile_cache.state.tiling.tiles[tile] for tile in tiles]
    assert names == [h3.latlng_to_cell(*each, 8) for each in zip(lat, lon, strict=True)]
    assert len(names) == found.blend.users == USERS


def test_unserved_users_are_those_whom_a_client_would_tell_of_missing_places(result):
    state, now, tiles = result.schemes["blend"].tile_cache
    short = 0.0
    for tile in np.unique(tiles):
        live = state.live(now)
        live[state.tiling.patches[:, tile]] = True
        frontier = Frontier(state.tiling, live)
        for cell in np.flatnonzero(tiles == tile):
            clear_m = frontier.clear_m(unit_vector(*result.board.grid.report(cell)))
            short += result.game.prior[cell] * (clear_m < 900)
    assert 0.2 < short == pytest.approx(result.schemes["blend"].unserved_rate, abs=0.02)
    assert (
        audit(schemes="blend", within_m=300, flexibility_m=900).schemes["blend"].unserved_rate == 0
    )


def test_blend_may_pass_the_upper_bound_and_the_audit_says_why(cli, tmp_path):
    found = audit(schemes=["optimal", "blend-warm"], users=0)
    assert found.schemes["blend-warm"].expected_error_m > 2 * found.upper_bound_m
    nearish.save_area(CITY, tmp_path / "city.area")
    flags = ("--within", "900m", "--scheme", "blend", "--resolution", 7, "--trials", 30)
    text = cli("audit", "--area", tmp_path / "city.area", *flags).out
    assert "upper bound does not bind it" in text
    assert f"about {audit(resolution=7).blend.reach_m:,.0f} m around a report" in text


def test_a_real_cache_of_tiles_is_audited_as_it_is(tmp_path):
    cache, provider = tmp_path / "cache.sqlite", Counting(CITY.places)
    terms, sent = CacheTerms(provider.source, 7, 3600.0), h3.latlng_to_cell(48.2, 16.37, 7)
    with closing(open_database(cache)) as database:
        declare(database, CITY.grid_id, terms)
        LocalOrigin(database, CITY, terms, provider).report(sent)
    found = audit(cache=cache, users=None)
    tiles = np.array([h3.latlng_to_cell(*CITY.grid.report(i), 7) for i in range(CITY.grid.size)])
    covered = tiles == sent
    assert (found.blend.resolution, found.blend.users, len(provider.times)) == (7, None, 1)
    assert found.schemes["blend"].covered_share == pytest.approx(found.game.prior[covered].sum())
    assert found.schemes["blend"].expected_error_m < 0.8 * found.ceiling.expected_error_m


def test_a_static_host_reveals_nobody_and_leaves_the_uncovered_unserved():
    origin = MemoryOrigin(CITY)
    origin.state = replace(origin.state, takes_reports=False)
    with hosted(origin) as host:
        found = audit(cache=host.url, users=None)
    assert {method for method, *_ in host.seen} == {"GET"}
    blend = found.schemes["blend"]
    assert (blend.covered_share, blend.unserved_rate) == pytest.approx((0, 1))
    for leak in (blend.linked[0].with_memory, blend.linked[-1].with_memory):
        assert leak.expected_error_m == pytest.approx(found.ceiling.expected_error_m, rel=1e-4)


def test_an_area_with_too_many_tiles_is_audited_without_blend(monkeypatch):
    monkeypatch.setattr(area_tiling, "MAX_TILES", 10)
    small = town(columns=8, rows=6)
    found = audit(small, within_m=150, schemes=None)
    assert ("blend" in found.schemes, found.blend) == (False, None)
    assert found.warnings[0].startswith("blend is left out")
    with pytest.raises(nearish.LimitError, match="tiles"):
        audit(small, within_m=150)


def test_cells_that_are_larger_than_tiles_are_warned_of(result):
    assert result.warnings == ()
    assert "rough" in audit(schemes="blend-warm", resolution=10).warnings[0]


def test_a_mechanism_of_ones_own_may_still_be_called_blend():
    own = {"blend": lambda spot: spot.moved()}
    found = audit(town(columns=8, rows=6), within_m=150, schemes=None, mechanisms=own)
    assert found.schemes["blend"].cell_hit_rate == pytest.approx(1)
    with pytest.raises(nearish.InputError, match="built-in"):
        audit(mechanisms=own)
