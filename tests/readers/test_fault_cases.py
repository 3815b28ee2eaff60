"""Made-up files in the forms of real ones that once gave wrong answers, on the command line."""

import json
from pathlib import Path

import pytest

FAULTS = Path(__file__).with_name("faults")
CASES = json.loads((FAULTS / "cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["file"], *case["args"]]))
def test_a_search_finds_the_right_places_with_their_details(case, cli):
    where = ["--at", "60.1699,24.9440", "--within", "300m", "--scheme", "blend"]
    run = cli("search", *case["args"], "--places", FAULTS / case["file"], *where, "--json")
    assert run.status == 0, run.err
    found = json.loads(run.out)
    assert sorted(place["name"] for place in found["places"]) == sorted(case["names"])
    assert found["complete"]
    details = {place["name"]: place["details"] for place in found["places"]}
    for name, expected in case.get("details", {}).items():
        assert details[name] == expected
