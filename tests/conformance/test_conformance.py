"""The Python client against the cases that every client runs. README.md describes them."""

import json
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from nearish.answers.match import is_link
from nearish.answers.scheme import SearchOptions
from nearish.answers.wanted import Wanted
from nearish.blend.client.scheme import BlendScheme
from nearish.blend.decision import decoys
from nearish.blend.tiles import centre_of, patch_of, tile_at
from nearish.errors import InputError, ServerError
from nearish.geo.place import Position

CASES = json.loads(Path(__file__).with_name("cases.json").read_bytes())
NOW = CASES["now"]
AREA = SimpleNamespace(name="town", fingerprint="made-up")


class CaseOrigin:
    label = "The case"

    def __init__(self, case):
        self.text = CASES["caches"][case["cache"]]
        self.reports = []

    def now(self):
        return NOW

    def manifest(self):
        return None if self.text is None else self.text.encode()

    def file(self, digest):
        return CASES["files"][digest].encode() if digest in CASES["files"] else None

    def is_pausing(self):
        return False

    def report(self, tile):
        self.reports.append(tile)
        return self.manifest()


def each(section):
    return pytest.mark.parametrize("case", CASES[section], ids=lambda case: case["cache"])


def flags(mask):
    return "".join(str(int(flag)) for flag in mask)


def test_tiles():
    for case in CASES["tiles"]:
        assert tile_at(Position(case["lat"], case["lon"]), case["resolution"]) == case["tile"]
        assert patch_of(case["tile"]) == case["patch"]
        assert centre_of(case["tile"]) == pytest.approx(case["centre"], abs=1e-7)


def test_links():
    assert {detail: is_link(detail) for detail in CASES["links"]} == CASES["links"]


@each("states")
def test_coverage_and_decoys(case):
    state = BlendScheme(AREA, CaseOrigin(case)).snapshot().state
    assert flags(state.live(NOW)) == case["live"]
    assert flags(state.covered(NOW)) == case["covered"]
    assert flags(state.due_from <= NOW) == case["due"]
    chances = Counter()
    if (choices := decoys(state, NOW)) is not None:
        for number, share in zip(choices.tiles, choices.shares, strict=True):
            chances[state.tiling.tiles[number]] += share
    assert dict(chances) == pytest.approx(case["decoys"], rel=1e-9, abs=0)


@each("answers")
def test_answers(case):
    origin = CaseOrigin(case)
    scheme = BlendScheme(AREA, origin, max_resolution=case.get("max_resolution", 8))
    ask = {key: case.get(key) for key in ("category", "name", "nearest")}
    ask["exact"] = case.get("exact", False)
    if case.get("error"):
        with pytest.raises(InputError, match="Unknown category"):
            Wanted.checked(**ask, known=scheme.source().categories)
        return
    wanted = Wanted.checked(**ask, known=scheme.source().categories)
    position = Position(case["lat"], case["lon"])
    options = SearchOptions(max_age_s=case.get("max_age_s"))
    result = scheme.search(position, wanted, case.get("within_m", float("inf")), options)

    found = [[m.name, list(m.categories), m.details, m.distance_m] for m in result.places]
    assert found == [[*rest, pytest.approx(metres, abs=1e-6)] for *rest, metres in case["places"]]
    understood = wanted.understood(result.places)
    assert {word: list(meant) for word, meant in understood.items()} == case["understood"]
    assert (result.covered, result.complete) == (case["covered"], case["complete"])
    least_m, most_m = case["complete_within_m"]
    assert least_m <= result.complete_within_m <= most_m
    least_s, most_s = case["age_s"]
    assert least_s <= NOW - result.as_of.timestamp() <= most_s
    assert result.stale == case["stale"]
    assert len(origin.reports) == case["sends"]
    assert (origin.reports[0] if result.revealed else None) == case["reveals"]


@each("refusals")
def test_refusals(case):
    origin = CaseOrigin(case)
    scheme = BlendScheme(AREA, origin, max_resolution=case.get("max_resolution", 8))
    search = (Position(case["lat"], case["lon"]), Wanted.checked(), 100.0)
    if case["refused"]:
        with pytest.raises(ServerError):
            scheme.search(*search)
    else:
        scheme.search(*search)
    assert len(origin.reports) == (0 if case["refused"] else 1)
