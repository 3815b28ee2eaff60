"""Every name, argument, flag and route of each release still works.

Each file in `released/` is what `support/surface.py` printed at that commit, less the constructor
of `Plan` and its fields of private types: only `solve` can make one.
"""

import json
from pathlib import Path

import pytest
from support import surface

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).with_name("released").glob("*.json"))
}
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, current):
    """The ways in which a call written for the `released` arguments could fail now."""
    now = {name: (kind, required) for name, kind, required in current}
    by_position = [name for name, kind, _ in current if kind in BY_POSITION]
    takes_any_keyword = any(kind == "VAR_KEYWORD" for kind, _ in now.values())
    found = []
    for index, (name, kind, _) in enumerate(released):
        if kind in BY_POSITION and by_position[index : index + 1] != [name]:
            found.append(f"{name} moved")
        if kind == "KEYWORD_ONLY" and name not in now and not takes_any_keyword:
            found.append(f"{name} is gone")
    were_required = {name for name, _, required in released if required}
    found += [f"{n} is required" for n, (_, must) in now.items() if must and n not in were_required]
    return found


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, []),
        (lambda a, c=2, b=1, *, d=3: 0, ["b moved"]),
        (lambda a, b=1: 0, ["d is gone"]),
        (lambda a, b, *, d=3: 0, ["b is required"]),
    ],
)
def test_the_comparison_finds_each_kind_of_break(changed, expected):
    released = surface.arguments(lambda a, b=1, *, d=3: 0)
    assert breaks(released, surface.arguments(changed)) == expected


@pytest.fixture(scope="module")
def names():
    return surface.names()


@pytest.mark.parametrize(
    ("commit", "name"),
    [(commit, name) for commit in RELEASES for name in RELEASES[commit]["names"]],
)
def test_a_released_name_keeps_its_arguments_members_and_bases(names, commit, name):
    released, current = RELEASES[commit]["names"][name], names[name]
    if released["arguments"] is not None:
        assert breaks(released["arguments"], current["arguments"]) == []
    assert set(released.get("bases", ())) <= set(current.get("bases", ()))
    for member, arguments in released.get("members", {}).items():
        assert breaks(arguments, current["members"][member]) == [], member


@pytest.mark.parametrize("commit", RELEASES)
def test_released_commands_keep_their_flags_and_need_no_new_one(commit):
    current = surface.flags()
    for command, flags in RELEASES[commit]["flags"].items():
        assert flags.keys() <= current[command].keys(), command
        required = {flag for flag, must in current[command].items() if must}
        assert required <= {flag for flag, must in flags.items() if must}, command


@pytest.mark.parametrize("commit", RELEASES)
def test_released_routes_keep_their_fields(commit):
    current = surface.routes()
    for route, fields in RELEASES[commit]["routes"].items():
        assert fields["takes"] == current[route]["takes"], route
        assert set(fields["gives"]) <= set(current[route]["gives"]), route
