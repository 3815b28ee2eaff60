"""A replay sends what real clients send, given the same clock and the same random numbers."""

import time
import warnings
from collections import defaultdict
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest
from support.areas import town
from support.tiles import Counting, SimulatedClock, origin_at

from nearish import Client, PrivacyWarning, ProviderError
from nearish.blend.client.scheme import BlendScheme
from nearish.blend.outage import next_probe
from nearish.blend.tiles import centre_of
from nearish.blend.upkeep.warmer import Warmer
from nearish.common.types import quiet
from nearish.optimal.coverage import Coverage
from nearish.readers.traces.trace import Trace
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.commuters import make_commuters
from nearish.study.replay.playing.entry_cache import SimulatedEntries
from nearish.study.replay.playing.entry_play import play_entries, terms_of
from nearish.study.replay.playing.record import Deployment, Outage
from nearish.study.replay.playing.tile_play import play_blend
from nearish.study.replay.searches import DAY_S, Searches

WITHIN_M = 200.0
SMALL = town(cell_m=50.0, columns=30, rows=24, places=30)
WIDE = town(cell_m=200.0, columns=40, rows=30, places=30)


def commuting(area, people, days):
    """Every fifth search is made again 20 seconds later, and somebody else's comes between."""
    trace = make_commuters(area, people, days, seed=3).trace
    again = np.arange(0, len(trace.time), 5)
    rows = np.concatenate([np.arange(len(trace.time)), again, (again + 7) % len(trace.time)])
    times = np.concatenate([trace.time, trace.time[again] + 20, trace.time[again] + 10])
    more = Trace(trace.names, trace.person[rows], times, trace.lat[rows], trace.lon[rows])
    return Searches.inside(area, more)


def draws():
    return np.random.default_rng(1).random


def played_by(engine, searches, deployment):
    return engine(searches, deployment, CrowdMap(searches.xy, 261.0), draws(), quiet)


def as_array(positions):
    return np.array([each or (np.nan, np.nan) for each in positions])


@pytest.fixture
def clock(monkeypatch):
    clock = SimulatedClock()
    monkeypatch.setattr(time, "time", clock.now)
    # One number for each search: a client draws again after it has issued a warning.
    by_time = defaultdict(draws())
    for module in ("optimal.client.remembered_decision", "blend.client.scheme"):
        monkeypatch.setattr(f"nearish.{module}.secure_uniform", lambda: by_time[clock.time])
    return clock


@pytest.mark.parametrize(("scheme", "days"), [("optimal", 3), ("laplace", 1), ("hiding", 1)])
def test_entries_are_played_as_a_client_with_several_users_plays_them(
    clock, tmp_path, scheme, days
):
    searches, results = commuting(SMALL, 4, days), []
    provider = Counting(SMALL.places, clock)
    with Client(SMALL, provider=provider, cache=tmp_path / "cache.sqlite") as client:
        for search in range(len(searches)):
            clock.time = float(searches.time[search])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PrivacyWarning)
                where = searches.position(search)._asdict()
                user = int(searches.person[search])
                results.append(client.search(**where, within_m=WITHIN_M, scheme=scheme, user=user))

    played = played_by(play_entries, searches, Deployment(scheme, SMALL, WITHIN_M, None, DAY_S))

    np.testing.assert_array_equal(played.sent, as_array(each.sent for each in results))
    np.testing.assert_array_equal(played.call_times, provider.times)
    ages = [each.as_of.timestamp() if each.complete else np.nan for each in results]
    np.testing.assert_allclose(played.age_s, searches.time - ages, atol=1e-3)
    if scheme == "hiding":
        assert {each.sent is None for each in results} == {True, False}
    else:
        assert {each.resent for each in results} == {True, False}
    if scheme == "optimal":
        assert 0.1 < played.near.mean() < 0.9


def test_a_report_in_an_outage_is_sent_and_makes_no_entry(clock, tmp_path):
    searches, complete = commuting(SMALL, 4, 2), []
    deployment = Deployment("disc", SMALL, WITHIN_M, None, DAY_S, outages=(Outage(0, DAY_S),))
    provider = Counting(SMALL.places, clock)
    provider.before = lambda: fail_in_outages(deployment, clock.time - searches.time[0])
    with Client(SMALL, provider=provider, cache=tmp_path / "cache.sqlite") as client:
        for search in range(len(searches)):
            clock.time = float(searches.time[search])
            where, user = searches.position(search)._asdict(), int(searches.person[search])
            complete.append(False)
            with warnings.catch_warnings(), suppress(ProviderError):
                warnings.simplefilter("ignore", PrivacyWarning)
                complete[-1] = client.search(
                    **where, within_m=WITHIN_M, scheme="disc", user=user
                ).complete

    played = played_by(play_entries, searches, deployment)

    np.testing.assert_array_equal(played.call_times, provider.times)
    assert (~np.isnan(played.age_s)).tolist() == complete
    assert set(complete) == {True, False}


@pytest.mark.parametrize("never_reveal", [False, True])
def test_blend_is_played_as_one_client_for_each_person_plays_it(
    clock, tmp_path, monkeypatch, never_reveal
):
    # These clients have the provider themselves, and only a server fills ground after a report.
    monkeypatch.setattr("nearish.study.replay.playing.tile_server.FILLS_PER_REPORT", 0)
    searches, results = commuting(WIDE, 6, 4), []
    provider = Counting(WIDE.places, clock)
    clock.time = float(searches.time[0])
    settings = {"provider": provider, "cache": tmp_path / "cache.sqlite", "scheme": "blend"}
    with ExitStack() as stack:
        clients = [
            stack.enter_context(Client(WIDE, **settings, never_reveal=never_reveal))
            for _ in searches.names
        ]
        for search in range(len(searches)):
            clock.time = float(searches.time[search])
            where = searches.position(search)._asdict()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PrivacyWarning)
                results.append(clients[searches.person[search]].search(**where, within_m=WITHIN_M))

    deployment = Deployment(
        "blend", WIDE, WITHIN_M, None, DAY_S, never_reveal=never_reveal, keep_s=30 * DAY_S
    )
    played = played_by(play_blend, searches, deployment)

    np.testing.assert_array_equal(played.sent, as_array(each.sent for each in results))
    np.testing.assert_array_equal(played.call_times, provider.times)
    assert played.near.tolist() == [each.revealed for each in results]
    assert played.near.any() != never_reveal


class RealServer:
    """What `serve` does on its threads, done in turn on a simulated clock."""

    def __init__(self, location, clock, deployment, first):
        self.provider = Counting(WIDE.places, clock)
        self.provider.before = lambda: fail_in_outages(deployment, clock.time - first)
        terms = {"budget": deployment.budget, "keep_s": deployment.keep_s}
        self.open = lambda: origin_at(location, WIDE, self.provider, **terms)
        self.origin, self.clock = self.open(), clock
        self.warmer = deployment.budget and Warmer(self.origin)

    def run_until(self, end):
        while True:
            calls, at = len(self.provider.times), end
            if self.warmer:
                self.warmer.undertake()
                fetch, at = self.warmer.begin_next()
                if fetch is not None:
                    self.warmer.finish(fetch)
                    continue
            with suppress(ProviderError):
                self.origin.probe()
            if len(self.provider.times) > calls:
                continue
            if self.clock.time >= end:
                return
            self.clock.time = float(min(at, self._next_probe_at(), end))

    def _next_probe_at(self):
        origin, held = self.origin, self.origin.store.contents()
        failures, budget = held.failures_in(origin.tiling), origin.report_budget(held)
        calls = origin.ledger.calls()
        return next_probe(origin.tried_state(held), failures, budget, calls, origin.now()).at


def fail_in_outages(deployment, elapsed_s):
    if any(start <= elapsed_s < start + length for start, length in deployment.outages):
        raise ProviderError("It is down.")


AT_ONCE, LATER = Outage(0, 0.05 * DAY_S), Outage(1.2 * DAY_S, 1.1 * DAY_S)


@pytest.mark.parametrize(
    ("budget", "keep_days", "outages"),
    [(15, 30, ()), (None, 30, (AT_ONCE, LATER)), (45, 30, (LATER,)),
     (20, 1, (LATER,))],
)  # fmt: skip
def test_the_server_is_played_as_a_real_one_runs(clock, tmp_path, budget, keep_days, outages):
    searches, turns = commuting(WIDE, 6, 3), []
    deployment = Deployment(
        "blend", WIDE, 200.0, None, DAY_S, budget, keep_s=keep_days * DAY_S, outages=outages
    )
    clock.time = searches.time[0] - DAY_S
    server = RealServer(tmp_path / "cache.sqlite", clock, deployment, searches.time[0])
    with ExitStack() as stack:
        stack.callback(server.origin.close)
        origins, owed = [stack.enter_context(closing(server.open())) for _ in searches.names], []
        for origin in origins:
            origin.after_report = lambda: owed.append(server.origin.fill_after_report)
        devices = [BlendScheme(WIDE, origin) for origin in origins]
        for search in range(len(searches)):
            server.run_until(searches.time[search])
            turns.append(devices[searches.person[search]].take_turn(searches.position(search)))
            while owed:
                owed.pop()()

    played = played_by(play_blend, searches, deployment)

    np.testing.assert_allclose(played.call_times, server.provider.times, rtol=0, atol=1)
    sent = [turn.sent and centre_of(turn.sent) for turn in turns]
    np.testing.assert_array_equal(played.sent, as_array(sent))
    states = [turn.snapshot.state for turn in turns]
    tiles = [state.tiling.number_at(searches.position(at)) for at, state in enumerate(states)]
    covered = [s.covered(t)[tile] for s, t, tile in zip(states, searches.time, tiles, strict=True)]
    assert (~np.isnan(played.age_s)).tolist() == covered
    assert not all(turn.state.takes_reports for turn in turns)
    assert (np.nanmax(played.age_s) > DAY_S) == (keep_days > 1)


def test_coverage_kept_step_by_step_is_the_clients_own():
    terms = terms_of(Deployment("optimal", SMALL, 170.0, 230.0, 1000.0))
    entries, summaries, rng = SimulatedEntries(terms, 1000.0), {}, np.random.default_rng(0)
    grid = terms.board.grid
    cells = rng.choice([0, grid.size - 1, *rng.integers(grid.size, size=30)], 80)
    for now, cell in zip(np.cumsum(rng.uniform(0, 150, 80)), cells, strict=True):
        entries.expire(now)
        xy = entries.add(report := grid.report(cell), terms.reach_m, now)
        summaries[report] = next(each for each in entries.around(xy) if each.report == report)
        kept, whole = entries.coverage(now), Coverage.of_entries(terms, [*summaries.values()], now)
        for name in ("covered", "lasting", "report_cells"):
            np.testing.assert_array_equal(getattr(kept, name), getattr(whole, name))
