"""The `nearish` program: finds the command, and turns every error into one line."""

import gc
import importlib
import pkgutil
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from nearish import __version__
from nearish.cli import commands
from nearish.cli.help_layout import GroupedCommand, GroupedProgram
from nearish.cli.output import complain, warn
from nearish.errors import InputError, NearishError

_COORDINATE = re.compile(r"-?\d+[.,°][\d.,°'\"]+")
_PLAIN_WORD = re.compile(r"[A-Za-z_-]*")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"nearish {__version__}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Search for places near you without telling anyone where you are.

    Example: nearish search restaurant --at 60.1699,24.9440 --within 200m
    """


def build_app(first_argument: str = "") -> typer.Typer:
    """The program; with only the named command loaded, if there is one, for a quick start."""
    # Typer's own tracebacks can print local variables, and those hold true positions.
    app = typer.Typer(
        cls=GroupedProgram,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [first_argument] if first_argument in names else names:
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            for each in command.registered_commands:
                each.cls = GroupedCommand
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=GroupedCommand)(command)
    return app


def _rejoined(arguments: Sequence[str]) -> list[str]:
    """Undo the shell's splitting of an unquoted `--at 60.17, 24.94`."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-2:-1] == ["--at"] and joined[-1].endswith(",") and _COORDINATE.match(argument):
            joined[-1] += argument
        else:
            joined.append(argument)
    return joined


def _without_positions(message: str, arguments: Sequence[str]) -> str:
    """The parser repeats what it did not expect, and that may be a misplaced position.

    So of all that the user typed, only plain words and flags stay in `message`.
    """
    typed = " ".join([*arguments, *map(repr, arguments)]).casefold()

    def hidden(word: re.Match[str]) -> str:
        bare = word[0].strip("'\"().,:?")
        is_safe = _PLAIN_WORD.fullmatch(bare) or bare.casefold() not in typed
        return word[0] if is_safe else "…"

    return re.sub(r"…(?: …)+", "…", re.sub(r"\S+", hidden, message))


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status: 2 for bad input, 1 for other failures."""
    arguments = _rejoined(arguments) or ["--help"]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            status = build_app(arguments[0])(arguments, prog_name="nearish", standalone_mode=False)
    except NearishError as error:
        complain(str(error))
        return 2 if isinstance(error, InputError) else 1
    except (typer.Abort, KeyboardInterrupt):
        return 130
    except typer.TyperException as error:
        cause = _without_positions(error.format_message(), arguments)
        complain(f"{cause}{'' if cause.endswith(('.', '?')) else '.'} See --help.")
        return 2
    return status if isinstance(status, int) else 0


def main() -> None:
    """The entry point."""
    # A search is mostly imports, which make no garbage. Collecting among them, and once more at
    # exit, would take a fifth of its time.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
