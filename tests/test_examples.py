"""The examples run as their readers would run them."""

import re
import runpy
from pathlib import Path

from support.searching import brute_force, metres

import nearish

EXAMPLES = Path(__file__).parents[1] / "examples"
HERE = nearish.Position(60.1699, 24.9440)


def run(name, capsys):
    """The example's globals, and the (metres, text) of each line of results that it printed."""
    names = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    lines = re.findall(r"^ *(\d+) m  (.*)$", capsys.readouterr().out, re.MULTILINE)
    return names, [(int(distance), text) for distance, text in lines]


def nearest(places, category):
    near = map(nearish.Place._make, brute_force(places, HERE, 200, category).elements())
    return [(round(metres(HERE, p)), p.name) for p in sorted(near, key=lambda p: metres(HERE, p))]


def test_near_me_lists_the_nearest_cafes(capsys):
    names, lines = run("near_me.py", capsys)
    assert lines == nearest(nearish.load_area("helsinki").places, "cafe")[:5]
    assert names["near_me"]("cafe", lat=0, lon=0) == ["We do not cover your part of town yet."]
    names["client"].close()


def test_a_provider_of_ones_own_gives_the_unprotected_answer(capsys):
    names, lines = run("own_provider.py", capsys)
    assert len(lines) == 2
    assert lines == nearest(names["BENCHES"], "bench")


def test_rounding_loses_to_the_optimal_scheme(capsys):
    error_m = {text.split()[-1]: error for error, text in run("own_mechanism.py", capsys)[1]}
    # Three decimals make boxes of 111 m by 55 m here, whose points lie 33 m from their centre.
    assert 25 <= error_m["rounded"] <= 36
    assert error_m["optimal"] > 200
