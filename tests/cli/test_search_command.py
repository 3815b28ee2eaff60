"""`nearish search` and `nearish forget`, as a person runs them."""

import io
import json
import sys
import time

import pytest
from support.origin import MemoryOrigin, hosted
from support.searching import brute_force

import nearish
from nearish.providers.file import FileProvider

HERE = nearish.Position(60.1699, 24.9440)
SEARCH = ("search", "--at", "60.1699,24.9440", "--within", "200m")


def test_json_holds_the_real_restaurants_and_nothing_else_is_on_stdout(cli):
    run = cli(*SEARCH, "restaurant", "--json")
    result = json.loads(run.out)
    expected = brute_force(nearish.load_area("helsinki").places, HERE, 200, "restaurant")
    assert len(expected) > 10
    assert sorted(tuple(p.values())[:4] for p in result["places"]) == sorted(expected.elements())
    assert list(result["places"][0]) == [*nearish.Match._fields, "categories", "details"]
    assert (run.status, result["covered"], result["complete"]) == (0, False, True)
    assert list(result["sent"]) == ["lat", "lon"]
    assert 150 < result["privacy"]["expected_error_m"] <= result["privacy"]["upper_bound_m"] <= 200
    assert "Scoring the plan" in run.err


def test_the_text_says_what_was_found_sent_and_learnt_until_forgotten(cli):
    first, second = cli(*SEARCH, "cafe").out, cli(*SEARCH, "cafe").out
    for words in (
        "places within 200 m",
        "Sent: the decoy 60.",
        "guesses wrong by",
        "OpenStreetMap",
    ):
        assert words in first
    assert "same as before" not in first
    assert "same as before" in second
    assert "is erased" in cli("forget").out
    assert "same as before" not in cli(*SEARCH, "cafe").out


def test_a_position_may_be_split_by_the_shell_or_piped_in(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("geo:60.1699,24.9440\n"))
    answers = [
        json.loads(cli("search", "cafe", "--at", *at, "--within", "200m", "--json").out)["places"]
        for at in (["60.1699,24.9440"], ["60.1699,", "24.9440"], ["-"])
    ]
    assert answers[0]
    assert answers == answers[:1] * 3


def test_a_name_cannot_drive_the_terminal(cli, tmp_path):
    path = tmp_path / "places.csv"
    path.write_text('name,category,lat,lon\n"\x1b[2J[red]A\u202eB",cafe,60.17,24.944\n', "utf-8")
    assert "\ufffd[2J[red]A\ufffdB" in cli(*SEARCH, "--places", path).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--at", "24.9440,60.1699", "--within", "200m"], "swapped"),
        (["--at", "-33.8699,151.9440", "--within", "200m"], "outside the area"),
        (["--at", "nan,24.9440", "--within", "200m"], "NaN"),
        (["--at", "60.1699,24.9440", "--within", "200"], "no unit"),
        (["--at", "60.1699,24.9440", "--within", "60.1699,24.9440"], "--within"),
        ([*SEARCH[1:], "resturant"], "Did you mean 'restaurant'"),
        ([*SEARCH[1:], "60.1699,24.9440"], "Unknown category"),
        ([*SEARCH[1:], "cafe", "60.1699,24.9440"], "Unknown category"),
        (["60.1699,24.9440", "--within", "200m"], "--at"),
        ([*SEARCH[1:], "--area", "nyc"], "no places of its own"),
        ([*SEARCH[1:], "--places", "missing.csv"], "missing.csv"),
        ([*SEARCH[1:], "--provider", "overpas"], "Did you mean 'overpass'"),
        ([*SEARCH[1:], "--spread", "2"], "spread"),
        (SEARCH[1:3], "--nearest"),
        ([*SEARCH[1:], "--json", "--geojson"], "Keep one"),
        ([*SEARCH[1:], "--never-reveal", "--scheme", "optimal"], "Only blend"),
        ([*SEARCH[1:], "--max-within", "100m"], "widest"),
    ],
)
def test_bad_input_gets_one_line_without_the_position(cli, home, arguments, words):
    run = cli("search", *arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err
    assert "699" not in run.err
    assert "944" not in run.err
    assert not home.exists()


def test_a_damaged_cache_is_reported_and_left_alone(cli, home, tmp_path):
    cache = tmp_path / "cache.sqlite"
    cache.write_bytes(b"junk" * 1000)
    run = cli(*SEARCH, "--cache", cache)
    assert (run.status, run.err.count("\n")) == (1, 1)
    assert "damaged" in run.err
    assert cache.read_bytes() == b"junk" * 1000
    assert not home.exists()


MISPLACED = (
    "area places cache street scheme provider provider-url crs encoding layer expiry accuracy"
)


@pytest.mark.parametrize("flag", [*MISPLACED.split(), "nearest", "epsilon", "max-resolution"])
def test_a_position_given_to_another_option_is_not_repeated(cli, tmp_path, monkeypatch, flag):
    monkeypatch.chdir(tmp_path)
    scheme = ["--scheme", "binary"] if flag == "street" else []
    run = cli(*SEARCH, *scheme, f"--{flag}", "60.1699,24.9440")
    assert run.status == 2
    assert "1699" not in run.out + run.err
    assert "9440" not in run.out + run.err


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("typed", "flags", "sends"),
    [("y\n", [], True), ("\n", [], False), ("", [], False), ("n\n", ["--yes"], True)],
)
def test_at_a_terminal_a_warning_stops_the_search_unless_told_to_go_on(
    cli, home, monkeypatch, typed, flags, sends
):
    screen = Terminal()
    monkeypatch.setattr("sys.stdin", Terminal(typed))
    monkeypatch.setattr("sys.stderr", screen)
    run = cli(*SEARCH, "--scheme", "disc", *flags)
    assert screen.getvalue().count("not the optimal scheme") == 1
    assert ("Go on? [y/N]" in screen.getvalue()) == (not flags)
    assert (run.status, (home / "cache.sqlite").exists()) == ((0, True) if sends else (2, False))


def test_a_script_is_warned_before_the_report_is_sent_and_goes_on(cli, monkeypatch):
    def nearby(*arguments, **request):
        print("sending", file=sys.stderr)
        return real(*arguments, **request)

    real = FileProvider.nearby
    monkeypatch.setattr(FileProvider, "nearby", nearby)
    run = cli(*SEARCH, "--scheme", "disc")
    assert run.status == 0
    assert run.err.index("warning: It is not the optimal") < run.err.index("sending")


def test_the_accuracy_of_a_geo_link_makes_its_spot_wider(cli):
    def search(at):
        return json.loads(cli("search", "--at", at, "--within", "200m", "--json").out)

    first, second = search("geo:60.1699,24.9440;u=150"), search("geo:60.1719,24.9440;u=150")
    assert (second["resent"], second["sent"]) == (True, first["sent"])


@pytest.mark.parametrize("scheme", ["optimal", "blend"])
def test_every_way_to_ask_shows_in_each_kind_of_output(cli, tmp_path, scheme):
    path = tmp_path / "places.csv"
    path.write_text(
        "title,kind,lat,lon,address,opening_hours,grade\n"
        "Café Héron,cafe,60.1701,24.944,Kaivokatu 1,Mo-Fr 08:00-17:00,A\n"
        "Heron Bar,bar,60.1703,24.944,,,B\n"
        "Heron Too,bar,60.1705,24.944,,,B\n"
        "Crane,cafe,60.17,24.944,,,A\n"
        "Heron Books,books,60.17,24.944,,,A\n",
        "utf-8",
    )
    asked = ["search", "Cafés", "bar", *SEARCH[1:3], "--nearest", 2, "--name", "heron"]
    asked += ["--places", path, "--name-column", "title", "--details", "grade", "--scheme", scheme]
    text = cli(*asked)
    assert "'title'" in text.err
    assert text.out.startswith("Understood 'Cafés' as 'cafe'.\nThe 2 nearest places\n")
    assert "    Kaivokatu 1 | open: Mo-Fr 08:00-17:00 | grade: A\n" in text.out
    assert text.out.count("Sent: ") == 1

    result = json.loads(cli(*asked, "--json").out)
    assert [place["name"] for place in result["places"]] == ["Café Héron", "Heron Bar"]
    assert result["places"][0]["details"]["address"] == "Kaivokatu 1"
    assert result["understood"] == {"Cafés": ["cafe"], "bar": ["bar"]}
    assert (result["scheme"], result["revealed"]) == (scheme, scheme == "optimal")
    assert result["complete_within_m"] >= result["places"][-1]["distance_m"]
    assert 0 < result["privacy"]["expected_error_m"] <= result["privacy"]["upper_bound_m"]

    features = json.loads(cli(*asked, "--geojson").out)["features"]
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [24.944, 60.1703]}


@pytest.mark.parametrize(
    ("covered", "flags", "words"),
    [
        (False, [], "your own tile"),
        (False, ["--never-reveal"], "tells nothing of where"),
        (True, [], "no report"),
    ],
)
def test_under_blend_one_sentence_says_what_left_the_device(
    cli, monkeypatch, covered, flags, words
):
    monkeypatch.setattr("nearish.blend.client.scheme.blend_figures", lambda *_, **__: 1 / 0)
    origin = MemoryOrigin(nearish.load_area("helsinki"))
    origin.time = float(int(time.time()))
    with hosted(origin.hold() if covered else origin) as host:
        run = cli(*SEARCH, "--cache", host.url, *flags)
    (sentence,) = [line for line in run.out.splitlines() if line.startswith("Sent: ")]
    assert words in sentence


def test_forget_points_to_the_cache_and_erases_it_on_request(cli, home):
    cli(*SEARCH, "--user", "ada")
    assert "no report memory of that user" in cli("forget", "--user", "bo").out
    assert "--cache" in cli("forget", "--user", "ada").out
    assert json.loads(cli("forget", "--cache", "--json").out) == {"erased": True}
    assert not list(home.iterdir())
