"""An atlas in a replay, and the attackers who see every download."""

import csv
import json

import numpy as np
import pytest
from support.atlas_files import index_of

from nearish import InputError
from nearish.atlas.building.build import build_atlas
from nearish.study.replay.run import replay

# Three towns, each in a square of its own, and all over 3 km from its edges.
WEST, MIDDLE, EAST = (48.1, 15.6), (48.1, 16.1), (48.1, 16.6)
SETTING = {"within_m": 300, "schemes": "atlas", "regular_searches": 3}


@pytest.fixture(scope="module")
def atlases(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("atlases"), np.random.default_rng(0)
    spots = np.repeat([WEST, MIDDLE, EAST], 250, axis=0) + rng.uniform(-0.02, 0.02, (750, 2))
    lines = [f"Shop {rng.integers(10**9)},{lat:.6f},{lon:.6f}\n" for lat, lon in spots]
    (folder / "shops.csv").write_text("name,lat,lon\n" + "".join(lines))
    for name, size in (("whole", 10**6), ("cut", 4000)):
        build_atlas(folder / "shops.csv", out=folder / name, download_bytes=size, page=False)
    assert [len(index_of(folder / name)["regions"]) for name in ("whole", "cut")] == [1, 3]
    return folder


def people(*habits):
    """For each habit, so many people who search from each of its places in turn."""
    everybody = [places for count, places in habits for _ in range(count)]
    return [
        (person, 1.7e9 + 3600 * turn + person, *place)
        for person, places in enumerate(everybody)
        for turn, place in enumerate(places)
    ]


SUBURB = (48.13, 16.13)
TOWNS = people((8, [MIDDLE] * 4), (5, [SUBURB] * 3 + [EAST]), (4, [WEST] * 4), (3, [EAST] * 4))


def test_one_region_tells_no_more_than_the_blind_guess(atlases):
    result = replay(TOWNS, atlas=atlases / "whole", **SETTING)
    figures = result.schemes["atlas"]
    assert set(figures.attacks.values()) == {result.blind_found} == {8 / 20}
    assert (figures.regions, figures.sent_share, figures.complete_share) == (1, 0, 1)


def test_the_top_region_tells_the_town_and_the_other_regions_the_suburb(atlases):
    figures = replay(TOWNS, atlas=atlases / "cut", **SETTING).schemes["atlas"]
    assert figures.attacks["top-region"] == 15 / 20
    assert figures.attacks["all-regions"] == figures.top_place_found == 1
    assert (figures.regions, figures.sent_share) == (3, 25 / 80)


def test_nobody_is_guessed_from_their_own_searches_by_all_regions(atlases):
    loners = people((1, [WEST] * 9), (1, [MIDDLE] * 9), (1, [SUBURB] * 3))
    figures = replay(loners, atlas=atlases / "cut", **SETTING).schemes["atlas"]
    assert figures.attacks == {"top-region": 2 / 3, "all-regions": 0}


def test_never_reveal_fetches_everything_and_tells_nothing(atlases):
    result = replay(TOWNS, atlas=atlases / "cut", never_reveal=True, **SETTING)
    figures = result.schemes["atlas"]
    assert figures.top_place_found == result.blind_found
    assert figures.most_bytes == sum(f.stat().st_size for f in (atlases / "cut").glob("*/*.bin"))


def test_a_search_past_the_margin_is_incomplete(atlases):
    border = min(region["east"] for region in index_of(atlases / "cut")["regions"])
    rows = people((1, [(48.1, border - 0.01), (48.1, border - 0.05)]))  # 745 m and 3.7 km off.
    result = replay(rows, atlas=atlases / "cut", **SETTING | {"within_m": 4000})
    assert result.schemes["atlas"].complete_share == 0.5


def test_with_no_area_nobody_is_outside_and_far_people_are_warned_of(atlases):
    result = replay([*TOWNS, *[("far", 1.7e9, -33.9, 151.2)] * 3], atlas=atlases / "cut", **SETTING)
    assert (result.outside, result.regulars) == (0, 21)
    assert "For 1 of the regulars" in result.warnings[0]


def test_the_command_sets_an_atlas_beside_the_schemes(cli, atlases, tmp_path):
    flags = ["--within", "200m", "--days", "12", "--scheme", "blend", "--atlas", atlases / "cut"]
    assert "regions that the host can tell apart: 1." in cli("replay", *flags).out
    run = cli(
        "replay", *flags, "--json", "--log", tmp_path / "log.csv", "--plot", tmp_path / "a.svg"
    )
    result = json.loads(run.out)
    assert list(result["schemes"]) == ["blend", "atlas"]
    with (tmp_path / "log.csv").open() as stream:
        fetches = [
            row for row in csv.DictReader(stream) if row["scheme"] == "atlas" and row["sent_lat"]
        ]
    assert len(fetches) == result["people"]


@pytest.mark.parametrize(
    ("atlas", "message"),
    [
        (None, "--atlas"),
        ("nowhere", "atlas build"),
        ("https://example.org", "folder"),
        (3, "folder"),
    ],
)
def test_a_missing_atlas_is_refused(atlas, message):
    with pytest.raises(InputError, match=message):
        replay(TOWNS, atlas=atlas, **SETTING)
