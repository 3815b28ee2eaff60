"""The page's heat maps, coverage and figures, against Bayes' rule by hand and against the audit."""

import base64
import io
import time

import h3
import numpy as np
import pytest
import shapely
from PIL import Image
from support.areas import town
from support.searching import Recorder, at, brute_force

from nearish import Client, audit
from nearish.blend.decision import decoys
from nearish.common.types import quiet
from nearish.game.arguments import SPREAD
from nearish.web.live import Live
from nearish.web.question import SandboxQuestion, SearchQuestion
from nearish.web.sandbox import Sandbox


def asked(x, y):
    return SearchQuestion(at=(x, y), within="200m")


def assert_shows(attacker, points, likelihood_times_prior):
    chance = likelihood_times_prior / likelihood_times_prior.sum()
    png = base64.b64decode(attacker["picture"]["url"].partition(",")[2])
    bands = np.asarray(Image.open(io.BytesIO(png)))[::-1].ravel()
    for band, level in enumerate((0.5, 0.9, 0.99)):
        inside = chance[bands <= band]
        assert inside.sum() - inside.min() - 0.01 < level < inside.sum() + 0.01
        assert inside.min() > 0.9 * chance[bands > band].max()

    def error(xy):
        return chance @ np.hypot(*(points - xy).T)

    assert error(attacker["guess"]) <= 1.002 * min(map(error, points))


@pytest.fixture
def client(area):
    with Client(area) as opened:
        yield opened


@pytest.fixture(scope="module")
def city():
    """Wide enough for one report to leave most of its tiles uncovered."""
    return town(cell_m=200, columns=36, rows=30, places=2000)


class Hosted:
    """Stands for a live provider: unlike a file, it does not cover everything at once."""

    def __init__(self, places):
        self.file = Recorder(places)
        self.source, self.nearby = self.file.source, self.file.nearby


def test_under_optimal_the_heat_map_follows_from_bayes_rule(client, area):
    live, question = Live(client), asked(300, -200)
    live.search(asked(-300, 300), quiet)
    _, (strategy, _) = client.schemes.optimal.plan(question.terms(area))
    scene = live.search(question, quiet)

    game, report = strategy.game, strategy.board.grid.cells_at(*scene["sent"]["xy"])
    rows = map(strategy.support, range(game.size))
    likelihood = [shares[reports == report].sum() for reports, shares in rows]
    assert_shows(scene["attacker"], game.points, game.prior * likelihood)
    assert not scene["attacker"]["is_blind"]


def test_a_resent_decoy_is_never_shown_under_a_later_plan(client):
    live, question = Live(client), asked(300, -200)
    first = live.search(question, quiet)
    for x in (-500, -100, 300):
        live.search(asked(x, 350), quiet)
    again, restarted = live.search(question, quiet), Live(client).search(question, quiet)
    assert again["resent"]
    assert again["attacker"] == first["attacker"]
    assert "earlier plan" in restarted["attacker"]["warning"]
    assert restarted["figures"] == first["figures"]


def test_under_blend_the_heat_map_follows_from_bayes_rule(city):
    provider, points = Hosted(city.places), city.grid.centres()
    lat, lon = city.grid.projection.to_lat_lon(*points.T)
    tiles = np.array([h3.latlng_to_cell(*pair, 8) for pair in zip(lat, lon, strict=True)])
    revealed = []
    with Client(city, provider=provider, scheme="blend") as client:
        live = Live(client)
        for x, y in [(900, 900), (-2200, 1500), (900, 900)]:
            state = client.schemes.blend.snapshot().state
            numbers = np.array([state.tiling.numbers[tile] for tile in tiles])
            covered, choices = state.covered(time.time())[numbers], decoys(state, time.time())
            rings = live.cache(asked(x, y))["coverage"]["rings"]
            depth = sum(shapely.contains_xy(shapely.Polygon(ring), *points.T) for ring in rings)
            assert (depth % 2 == covered).all()

            scene = live.search(asked(x, y), quiet)
            sent = h3.latlng_to_cell(*map(float, scene["sent"]["text"].split(",")), 8)
            as_decoy = choices.shares[choices.tiles == state.tiling.numbers[sent]].sum()
            likelihood = np.where(covered, as_decoy, tiles == sent)
            assert_shows(scene["attacker"], points, city.weights.ravel() * likelihood)
            assert len(scene["places"]) == brute_force(city.places, at(city, x, y), 200).total()
            if scene["revealed"]:
                assert shapely.contains_xy(shapely.Polygon(scene["sent"]["tile"]), x, y)
            revealed.append(scene["revealed"])
    assert revealed == [True, True, False]


def test_with_never_reveal_the_attacker_stays_blind(city):
    with Client(city, provider=Hosted(city.places), never_reveal=True) as client:
        scene = Live(client, never_reveal=True).search(asked(900, 900), quiet)
    assert (scene["covered"], scene["revealed"]) == (False, False)
    assert scene["sent"]["tile"]
    assert_shows(scene["attacker"], city.grid.centres(), city.weights.ravel().astype(float))
    assert scene["attacker"]["is_blind"]


def test_the_sandbox_scores_blend_as_the_audit_does(city):
    names = ["blend", "blend-warm"]
    audited = audit(city, within_m=900, users=6, schemes=names, trials=30).schemes
    alone, warm = (
        Sandbox(city, SPREAD).search(
            SandboxQuestion(at=(0, 0), within="900m", scheme=name, users=6), quiet
        )
        for name in names
    )
    assert [alone["error_m"], warm["error_m"]] == pytest.approx(
        [audited[name].expected_error_m for name in names], rel=1e-3
    )
    assert 0 < alone["coverage"]["share"] < warm["coverage"]["share"] == 1
    assert (warm["sent"], warm["attacker"]["is_blind"]) == (None, True)


def test_blend_is_not_offered_where_it_would_need_too_many_tiles():
    country = town(cell_m=20_000, columns=40, rows=30)
    offered = Sandbox(country, SPREAD).schemes()
    assert "optimal" in offered
    assert not [name for name in offered if "blend" in name]
