"""A real street as the line of the binary scheme."""

import json

import numpy as np
import pytest
from support import brute
from support.areas import town
from support.searching import at, metres

import nearish
from nearish.game.attacker.attack import attack
from nearish.geo.board import Board
from nearish.optimal.baselines import baseline
from nearish.optimal.street import load_street

AREA = town()
BOARD = Board.choose(AREA, 200)
NOBODY = np.zeros(BOARD.grid.size, bool)
BEND = [(-700, 100), (0, 150), (100, 500), (700, 400)]


def line(corners):
    return {"type": "LineString", "coordinates": [at(AREA, *xy)[::-1] for xy in corners]}


def features(*geometries, name="High Street"):
    made = [{"type": "Feature", "properties": {"name": name}, "geometry": g} for g in geometries]
    return {"type": "FeatureCollection", "features": made}


@pytest.fixture
def saved(tmp_path):
    def save(document, encoding="utf-8"):
        path = tmp_path / "street.geojson"
        path.write_text(json.dumps(document, ensure_ascii=False), encoding)
        return path

    return save


def test_a_straight_street_gives_the_value_of_the_first_user_on_a_line(saved):
    area = nearish.Area("flat", AREA.grid, np.ones_like(AREA.weights))
    board = Board.choose(area, 200)
    street = load_street(saved(line([(-800, 20), (800, 20)])), board)
    prior = np.isin(np.arange(board.grid.size), street.route.stops)
    on_the_line = nearish.Game(points=board.grid.centres(), prior=prior, flexibility=board.radius_m)
    mechanism = baseline("binary", board, NOBODY, street=street).mechanism
    step = 160 / 1600  # Four whole cells, as a share of the street.
    assert attack(on_the_line, mechanism).expected_error == pytest.approx(1600 * (step - step**2))


def test_everybody_beside_a_bent_street_is_served_on_the_ground(saved):
    built = baseline("binary", BOARD, NOBODY, street=saved(line(BEND)))
    rng, corners, away = np.random.default_rng(0), np.array(BEND), []
    for leg in rng.integers(3, size=150):
        xy = corners[leg] + rng.random() * (corners[leg + 1] - corners[leg])
        xy += rng.uniform(-20, 20, 2)
        reports, _ = built.mechanism.support(built.cell(xy))
        assert set(reports) <= set(built.street.route.stops)
        away += [metres(at(AREA, *xy), BOARD.grid.report(report)) for report in reports]
    assert 120 < np.median(away) < max(away) <= 200


def test_covered_users_step_far_along_the_street(saved):
    covered = BOARD.coverage([(-600, 110), (600, 420)])
    built = baseline("binary", BOARD, covered, street=saved(line(BEND)))
    hiding = baseline("hiding", BOARD, NOBODY, street=built.street)
    game = built.game
    error = brute.error(game.points, brute.joint(game, built.mechanism))
    assert 1.5 * attack(hiding.game, hiding.mechanism).expected_error < error
    assert error <= nearish.solve(game).upper_bound


def test_a_position_away_from_the_street_is_refused(saved):
    built = baseline("binary", BOARD, NOBODY, street=saved(line(BEND)))
    with pytest.raises(nearish.InputError, match="too far from the street"):
        built.cell(np.array([0.0, -300.0]))


@pytest.mark.parametrize(
    ("document", "encoding"),
    [
        (features(line(BEND), name="Königstraße"), "cp1252"),
        (features(line(BEND)), "utf-8-sig"),
        (features(line(BEND[2:]), line(BEND[:2]), line(BEND[2:0:-1])), "utf-8"),
        (features(line(BEND), {"type": "Point", "coordinates": [16.37, 48.2]}), "utf-8"),
    ],
    ids=["windows text", "byte-order mark", "pieces in any order", "with a bus stop"],
)
def test_a_street_reads_the_same_however_it_was_saved(saved, document, encoding):
    expected = load_street(saved(line(BEND)), BOARD).route.stops.tolist()
    stops = load_street(saved(document, encoding), BOARD).route.stops.tolist()
    assert stops in (expected, expected[::-1])


def test_only_the_part_inside_the_area_counts(saved):
    street = load_street(saved(line([(-3000, 20), (3000, 20)])), BOARD)
    assert len(street.route.stops) == BOARD.grid.columns


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"type": "Point", "coordinates": [16.37, 48.2]}, "no line"),
        (features(line(BEND[:2]), line(BEND[2:])), "do not join"),
        (features(line(BEND), {"type": "LineString", "coordinates": [[16.37]]}), "would lack"),
        (line([(5000, 0), (6000, 0)]), "outside the area"),
        (line([(0, 0), (0, 900), (300, 900), (300, 0)]), "comes back"),
        (line([(5, 5), (15, 15)]), "single cell"),
        (line([(0, 0), (0, 1_200_000)]), "limit"),
    ],
)
def test_a_file_that_is_no_street_is_refused_with_the_reason(saved, document, message):
    with pytest.raises(nearish.InputError, match=message):
        load_street(saved(document), BOARD)
