"""The rule of the report memory, through the pure decision, with draws that the test dictates."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.searching import at, metres

from nearish.optimal.cache.entry import Summary
from nearish.optimal.decision import decide
from nearish.optimal.query import Query, Terms


class Person:
    """One user's memory, in a list. Positions are metres from the area's centre."""

    def __init__(self, area):
        self.area, self.remembered = area, []

    def search(self, x, y, drawn, *, covered=False, accuracy_m=None, within_m=200, **terms):
        position = at(self.area, x, y)
        terms = Terms.checked(self.area, within_m=within_m, **terms)
        query = Query.checked(terms, **position._asdict(), accuracy_m=accuracy_m)
        strategy = SimpleNamespace(
            cell_at=lambda _: 0,
            draw=lambda *_, **__: at(self.area, *drawn),
            game=SimpleNamespace(covered=np.array([covered, True])),
            warnings=(),
            baseline=None,
        )
        entries = [Summary(position, 5000, 5000, 0, 1)] if covered else []
        choice = decide(strategy, query, entries, self.remembered, uniform=0.5)
        self.remembered += [choice.remember] if choice.remember else []
        return choice

    def send(self, x, y, towards, **options):
        """The report of an uncovered user whose fresh draw lies 180 m away, at this angle."""
        drawn = x + 180 * np.cos(towards), y + 180 * np.sin(towards)
        return self.search(x, y, drawn, **options).report


@pytest.fixture
def person(area):
    return Person(area)


def test_a_far_report_gives_way_once_and_for_all_to_one_that_serves(area, person):
    steps = [(700, True), (-700, True), (-150, True), (150, False), (-700, True), (-150, False)]
    choices = [person.search(0, 0, (x, 0), covered=covered) for x, covered in steps]
    assert [choice.report for choice in choices] == [at(area, 700, 0)] * 3 + [at(area, 150, 0)] * 3
    assert [choice.near for choice in choices] == [False] * 3 + [True] * 3


@pytest.mark.parametrize(
    ("moved_m", "resent"), [(-60, True), (-100, False), (100, True), (130, False)]
)
def test_past_the_spot_a_report_is_resent_only_if_it_still_serves(person, moved_m, resent):
    person.search(0, 0, (180, 0))
    assert person.search(moved_m, 0, (moved_m + 180, 0)).resent == resent


metres_off = st.floats(-150, 150)


@given(st.lists(st.tuples(metres_off, metres_off, st.floats(0, 6.28)), min_size=2, max_size=8))
def test_no_search_nearby_changes_the_report_of_a_position(area, searches):
    person = Person(area)
    sent = [person.send(*each) for each in searches]
    assert [person.send(x, y, 1 + angle) for x, y, angle in searches] == sent
    for (x, y, _), report in zip(searches, sent, strict=True):
        assert metres(at(area, x, y), report) <= 200 + 62


@pytest.mark.parametrize("neighbour_m", [50, 110])
def test_a_spot_keeps_the_report_that_it_took_over_from_next_door(person, neighbour_m):
    theirs = person.send(neighbour_m, 0, np.pi)
    fixes = [(0, 0), (-55, 0), (-30, 45), (-30, -45)]
    assert {person.send(x, y, 2) for x, y in fixes} == {theirs}


@pytest.mark.parametrize("covered", [True, False])
@pytest.mark.parametrize(("far_report_from_m", "warned"), [(0, 0), (100, 1)])
def test_no_warning_tells_whether_the_user_was_covered(person, covered, far_report_from_m, warned):
    person.search(far_report_from_m, 0, (700, 0), covered=True)
    person.search(0, 0, (300, 0), within_m=400)
    choice = person.search(0, 0, (150, 0), covered=covered)
    assert choice.resent == covered
    assert len(choice.warnings) == warned


@pytest.mark.parametrize("covered_after", [True, False])
@pytest.mark.parametrize(("drawn", "covered"), [((700, 0), True), ((150, 0), False)])
@pytest.mark.parametrize("moved_m", [0, -60])
def test_widening_warns_everybody_alike_and_once(person, drawn, covered, covered_after, moved_m):
    def warnings(x, within_m, covered):
        options = {"covered": covered, "within_m": within_m, "flexibility_m": 200}
        return person.search(x, 0, drawn if covered else (x + 150, 0), **options).warnings

    assert not warnings(0, 200, covered)
    assert not warnings(moved_m, 100, covered)
    assert not warnings(moved_m, 230, covered)  # The same reach.
    (warning,) = warnings(moved_m, 600, covered_after)
    assert "smaller radius" in warning
    assert not warnings(moved_m, 600, covered_after)


fix = st.tuples(st.sampled_from([30, 80, 150]), st.floats(0, 1), st.floats(0, 6.28))


@given(st.lists(fix, min_size=2, max_size=12))
def test_fixes_within_their_accuracy_send_one_report_that_reaches_around_each(area, fixes):
    person, reports = Person(area), set()
    for accuracy_m, share, angle in fixes:
        x, y = accuracy_m * share * np.cos(angle), accuracy_m * share * np.sin(angle)
        drawn = x + 199 * np.cos(angle), y + 199 * np.sin(angle)
        choice = person.search(x, y, drawn, accuracy_m=accuracy_m)
        assert metres(at(area, x, y), choice.report) + 200 <= choice.reach_m
        reports.add(choice.report)
    assert len(reports) == 1


def test_a_radius_of_the_same_step_resends_with_no_warning(person):
    first = person.search(0, 0, (150, 0), within_m=205)
    for options in ({"within_m": 200}, {"within_m": 211}, {"within_m": 90, "flexibility_m": 205}):
        again = person.search(0, 0, (-150, 0), **options)
        assert (again.report, again.warnings) == (first.report, ())
