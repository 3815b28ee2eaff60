"""What all commands share: their help, the parser's errors and the file options."""

import functools
import re

import pytest
import typer

from nearish.cli import options
from nearish.cli.main import build_app, run
from nearish.readers.options import FileOptions


def paths(command, path=()):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from paths(inner, (*path, name))


PROGRAM = typer.main.get_command(build_app())
SEARCH = ["search", "--at", "1,2", "--within", "200m"]


def command_at(path):
    return functools.reduce(lambda group, name: group.commands[name], path, PROGRAM)


@pytest.mark.parametrize("path", list(paths(PROGRAM)), ids=" ".join)
def test_help_cuts_no_summary_and_shows_no_python_type(path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert run([*path, "--help"]) == 0
    text = capsys.readouterr().out
    for name in getattr(command_at(path), "commands", {}):
        assert re.search(rf"(?m)^  {name}  +\S.*[^.]\.$", text), name
    assert re.findall(r"<\w+\[.*?\]>", text) == []


@pytest.mark.parametrize("path", list(paths(PROGRAM)), ids=" ".join)
def test_help_lists_every_option_in_short_groups(path, capsys):
    assert run([*path, "--help"]) == 0
    groups = capsys.readouterr().out.split("\n\n")
    counts = [len(re.findall(r"(?m)^  -", group)) for group in groups if ":\n  -" in group]
    flags = [each for each in command_at(path).params if each.param_type_name == "option"]
    assert sum(counts) == len(flags) + 1  # With --help.
    assert max(counts) <= 13


@pytest.mark.parametrize(
    "stray",
    [
        "60.1699,24.9440",
        "-33.8712,151.2112",
        "60°10'12\"N 24°56'24\"E",
        "N 60 10 E 24 56",
        "\u200e60 24",
        "9GG65W9V+XJ",
        "CFGHJMPQ+RV",
        "https://www.google.com/maps/place/Heron/@60,24,17z",
        "geo:60,24",
    ],
)
def test_the_parsers_errors_repeat_no_position(stray, capsys):
    for arguments in (
        [stray],
        ["area", "list", stray],
        ["area", "list", *stray.split()],
        [*SEARCH, "--spread", stray],
        [*SEARCH, f"--decimal={stray}"],
        [*SEARCH, f"--at{stray}"],
    ):
        assert run(arguments) == 2
        error = capsys.readouterr().err
        assert error.startswith("error: ")
        assert not re.search(r"[\d+°]|Heron", error), error


def test_the_parsers_errors_still_name_a_misspelt_flag_and_a_range(capsys):
    run([*SEARCH, "--wihtin"])
    run(["map", "--port", "99999"])
    assert re.search(r"--wihtin.*--within.*\n.*--port.*65535", capsys.readouterr().err)


def test_a_command_gets_every_file_option_that_was_given():
    seen = []

    @options.with_file_options
    def command(area: options.AreaOption = "town", *, file_options: FileOptions) -> None:
        seen.append((area, file_options))

    app = typer.Typer(add_completion=False)
    app.command()(command)
    given = dict.fromkeys(FileOptions.__annotations__, "comma")
    del given["keep_closed"]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
    for arguments in ([], [*flags, "--details", "grade", "--keep-closed"]):
        app(arguments, standalone_mode=False)
    lists = {"details": ["comma", "grade"], "where": ["comma"], "exclude": ["comma"]}
    assert seen == [("town", {}), ("town", given | lists | {"keep_closed": True})]
