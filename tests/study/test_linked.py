"""Linked searches, against listing everything that a user can send."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import brute
from support.areas import town

import nearish
from nearish.game.attacker.metrics import measure
from nearish.game.schemes.catalogue import build_scheme
from nearish.optimal.decision import decide
from nearish.optimal.query import Query, Terms
from nearish.optimal.strategy import Strategy
from nearish.study.audit.likelihoods import Likelihoods
from nearish.study.audit.linked import LaterSearches, linked_searches
from nearish.study.audit.resending import sent_with_memory

GAME = brute.lumpy_game((4, 4), 0.3, cached=1, seed=2)
EMPTY = nearish.Game(points=GAME.points, prior=GAME.prior, flexibility=0.3)
RADIUS = 0.26


def remembering(draws, serves, covered, silence):
    """What is sent: a spot gets at most one far report, and one that serves it."""
    far = serving = None
    for drawn in draws:
        stays_far = far is not None and covered
        if drawn != silence and serving is None and not stays_far:
            if serves[drawn]:
                serving = drawn
            elif far is None:
                far = drawn
        yield silence if drawn == silence else far if serving is None else serving


def enumerated(game, first, later, count, *, covered=None, flexibility=None):
    """(points, histories) joint chances. With `covered`, the report memory is on."""
    joint = defaultdict(lambda: np.zeros(game.size))
    apart = cdist(game.points, game.points)
    for user in np.flatnonzero(game.prior):
        rows = [zip(*each.support(user), strict=True) for each in [first] + [later] * (count - 1)]
        for path in itertools.product(*rows):
            sent, chances = zip(*path, strict=True)
            if covered is not None:
                serves = apart[user] <= flexibility
                sent = tuple(remembering(sent, serves, covered[user], game.size))
            joint[sent][user] += game.prior[user] * np.prod(chances)
    return np.array(list(joint.values())).T


def scheme(name, game):
    if name == "erratic":  # Far, serving and silent reports alike.
        matrix = np.random.default_rng(0).random((16, 17)) ** 6
        return nearish.Mechanism.from_matrix(matrix / matrix.sum(axis=1, keepdims=True))
    return build_scheme(name, game, spread=0.1)


@pytest.mark.parametrize(
    ("name", "memory", "lapses"),
    [
        ("optimal", False, False),
        ("hiding", False, False),
        ("disc", False, False),
        ("optimal", True, True),
        ("hiding", True, True),
        ("erratic", True, True),
        ("erratic", True, False),
    ],
)
def test_sampled_searches_agree_with_listing_every_sequence_of_reports(name, memory, lapses):
    later_game = EMPTY if lapses else GAME
    first, later = scheme(name, GAME), scheme(name, later_game)
    once = measure(GAME, first, radius=RADIUS)
    case = LaterSearches(Likelihoods(GAME, later, 0.3), later_game.covered, memory)
    (found,) = linked_searches(
        Likelihoods(GAME, first, 0.3),
        [case],
        (2, 3),
        once=once,
        hit_radius=RADIUS,
        trials=600,
        rng=np.random.default_rng(0),
    )
    rule = {"covered": later_game.covered, "flexibility": 0.3} if memory else {}
    for count, figures in zip((2, 3), found, strict=True):
        joint = enumerated(GAME, first, later, count, **rule)
        error = brute.error(GAME.points, joint)
        exact = error, joint.max(axis=0).sum(), brute.hit_rate(GAME.points, joint, RADIUS)
        for estimate, truth in zip(figures, exact, strict=True):
            assert estimate.mean == pytest.approx(truth, abs=2 * estimate.margin + 1e-6)
        # The figure of one search would fail the test above.
        assert error + 3 * figures.expected_error.margin < once.expected_error


@pytest.mark.parametrize("name", ["four-point", "optimal"])
def test_an_audit_scores_the_far_report_together_with_the_serving_one(name):
    def audit(**options):
        return nearish.audit(town(columns=8, rows=6), within_m=100, schemes=name, **options)

    result, empty = audit(users=2, seed=3, trials=600), audit(trials=30)
    game, found = result.game, result.schemes[name]
    first, later = found.mechanism, empty.schemes[name].mechanism
    joint = enumerated(game, first, later, 2, covered=empty.game.covered, flexibility=100)
    error_m = brute.error(game.points, joint)
    for linked in found.linked[1:]:
        pair = linked.with_memory
        assert pair.expected_error_m == pytest.approx(error_m, abs=2 * pair.expected_error_margin_m)
        assert pair.expected_error_m + 3 * pair.expected_error_margin_m < found.expected_error_m
        assert pair.hit_rate == pytest.approx(1)
        assert linked.cache_unchanged.expected_error_m == pytest.approx(found.expected_error_m)


def test_the_audit_resends_what_a_clients_own_decision_resends():
    terms = Terms.checked(town(columns=8, rows=6), within_m=100)
    board, rng = terms.board, np.random.default_rng(0)
    game, size = board.game(), board.grid.size
    anywhere = nearish.Mechanism.from_matrix(np.full((size, size + 1), 1 / (size + 1)))
    strategy, draws = Strategy(board, game, anywhere), Likelihoods(game, anywhere, 100)
    numbers = {board.grid.report(cell): cell for cell in range(size)} | {None: size}
    distinct = set()
    for user in range(size):
        query, uniforms = Query(terms, board.grid.report(user)), rng.random(6)
        memory, sent = [], []
        for uniform in uniforms:
            choice = decide(strategy, query, [], memory, uniform=uniform)
            memory += [] if choice.remember is None else [choice.remember]
            sent.append(numbers[choice.report])
        first, *later = (uniforms * (size + 1)).astype(int)
        assert [first, *sent_with_memory(draws, game.covered, user, first, np.array(later))] == sent
        distinct.add(len(set(sent) - {size}))
    assert distinct == {1, 2}
