"""`--help` in groups: the commands by purpose, and each command's options under headings."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMANDS_BY_PURPOSE = {
    "Search": ("search", "forget"),
    "Publish a list of places": ("atlas",),
    "Run a cache in front of a provider": ("area", "serve", "warm", "status", "publish"),
    "See what an attacker learns": ("map", "audit", "replay"),
    "Study the paper": ("simulate", "order", "reproduce"),
}
_COMMON = "Options"


class GroupedCommand(TyperCommand):
    """Options with no `rich_help_panel` are the common ones, and come first."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write each heading with its rows."""
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list, Arguments=[], Options=[])
        for parameter in self.get_params(ctx):
            if (row := parameter.get_help_record(ctx)) is not None:
                is_argument = parameter.param_type_name == "argument"
                heading = getattr(parameter, "rich_help_panel", None) or _COMMON
                sections["Arguments" if is_argument else heading].append(row)
        _write(sections, formatter)


class GroupedProgram(TyperGroup):
    """The program's own help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write the commands under their purposes."""
        sections = {
            purpose: [
                (name, self.commands[name].get_short_help_str(formatter.width))
                for name in names
                if name in self.commands
            ]
            for purpose, names in COMMANDS_BY_PURPOSE.items()
        }
        _write(sections, formatter)


def _write(sections: dict[str, list[tuple[str, str]]], formatter: Any) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
