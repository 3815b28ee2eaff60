"""`nearish replay`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from nearish.cli import options
from nearish.cli.output import note, progress, say, say_json, say_table, warn
from nearish.cli.study_options import SeedOption, split
from nearish.errors import InputError

if TYPE_CHECKING:
    from nearish.study.replay.result import Replay

_SERVER = "The server and its provider"
_SCORING = "Who is attacked"
_MADE_UP = "Made-up people"
_OUTPUT = "Output"


def _option(metavar: str | None, text: str, panel: str | None = None) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def _of_file(metavar: str | None, text: str) -> Any:
    return _option(metavar, text, options.FILE_PANEL)


def command(
    files: Annotated[
        list[Path] | None,
        # Typer would print its Python type, so the command's own text describes it.
        Argument(metavar="FILE", hidden=True),
    ] = None,
    *,
    within: options.WithinOption,
    area: Annotated[
        str | None,
        _option(
            "NAME|FILE", "Where the searches are. Default: helsinki; for an atlas alone, anywhere."
        ),
    ] = None,
    scheme: Annotated[
        list[str] | None,
        _option(
            "NAME,...",
            "Any of blend, optimal, hiding, optimal-hiding, four-point, laplace, disc, snap, none "
            "and atlas. Default: blend,optimal,disc.",
        ),
    ] = None,
    atlas: Annotated[str | None, _option("DIR", "Set this atlas beside the schemes.")] = None,
    never_reveal: Annotated[
        bool,
        Option("--never-reveal", help="Nobody sends their tile, or fetches only their region."),
    ] = False,
    flexibility: options.FlexibilityOption = None,
    budget: Annotated[
        list[str] | None,
        _option(
            "N,...",
            "Provider calls a day that keep blend warm. Default: none, for users alone.",
            _SERVER,
        ),
    ] = None,
    expiry: Annotated[
        list[str] | None,
        _option("DURATION,...", "How old answers normally get. Default: 24h.", _SERVER),
    ] = None,
    keep: Annotated[
        list[str] | None,
        _option(
            "DURATION,...",
            "How long blend uses a tile that was not renewed. Default: 30d, or the expiry.",
            _SERVER,
        ),
    ] = None,
    outage: Annotated[
        list[str] | None,
        _option(
            "START+LENGTH",
            "The provider fails: 30d+2d is from day 30, for two days. Repeatable.",
            _SERVER,
        ),
    ] = None,
    resolution: Annotated[int, _option("5..11", "Of blend's tiles.", _SERVER)] = 8,
    warm_up: Annotated[
        str | None, _option("DURATION", "Play this much first, without scoring it.", _SCORING)
    ] = None,
    regular_searches: Annotated[
        int, _option("N", "Attack those with this many searches or more.", _SCORING)
    ] = 20,
    people: Annotated[
        int | None, _option("N", "Default: 40 to 500, by the area.", _MADE_UP)
    ] = None,
    days: Annotated[int | None, _option("N", "Default: 21.", _MADE_UP)] = None,
    person_column: Annotated[str | None, _of_file("COLUMN", "The file's people.")] = None,
    time_column: Annotated[str | None, _of_file("COLUMN", "The file's times.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _of_file(None, "For dates such as 03/04/2026.")
    ] = None,
    lat_column: Annotated[str | None, _of_file("COLUMN", "The file's latitudes.")] = None,
    lon_column: Annotated[str | None, _of_file("COLUMN", "The file's longitudes.")] = None,
    where: Annotated[
        list[str] | None, _of_file("COLUMN=VALUE", "Replay only such rows. Repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, _of_file("COLUMN=VALUE", "Replay all but such rows. Repeatable.")
    ] = None,
    layer: Annotated[
        str | None, _of_file("NAME", "The layer, sheet or archive member to read.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, _of_file(None, "The file's decimal mark.")
    ] = None,
    crs: options.CrsOption = None,
    encoding: options.EncodingOption = None,
    plot: Annotated[
        Path | None,
        _option("FILE", "Draw people found against calls: .png, .svg or .pdf.", _OUTPUT),
    ] = None,
    log: Annotated[
        Path | None,
        _option("FILE", "Write each search and report as CSV. It holds true positions.", _OUTPUT),
    ] = None,
    seed: SeedOption = 0,
    json: options.JsonOption = False,
) -> None:
    """Count the people found after weeks of searches.

    FILE holds searches: a table with a person, a time and a position, GPX, a Google location
    history, or GeoLife's tracks. With none, the people are made up. It calls no provider, and
    leaves your cache and report memory alone.

    Example: nearish replay searches.csv --area nyc --within 500m --scheme blend --budget none,600
    """
    from nearish.geo.units import parse_distance, parse_duration
    from nearish.study.charts import check_figure_path
    from nearish.study.checks import check_writable
    from nearish.study.replay.run import replay

    if plot is not None:
        check_figure_path(plot)
        check_writable(plot)
    flexibility_m = None if flexibility is None else parse_distance(flexibility, "--flexibility")
    with progress() as show:
        result = replay(
            files or None,
            area=area,
            within_m=parse_distance(within, "--within"),
            flexibility_m=flexibility_m,
            schemes=None if scheme is None else split(scheme),
            atlas=atlas,
            expiry_s=[parse_duration(each, "--expiry") for each in split(expiry or ["24h"])],
            keep_s=[parse_duration(each, "--keep") for each in split(keep)] if keep else None,
            outages=[_parse_outage(each) for each in split(outage or [])],
            budget=[_parse_budget(each) for each in split(budget or ["none"])],
            resolution=resolution,
            never_reveal=never_reveal,
            warm_up_s=0.0 if warm_up is None else parse_duration(warm_up, "--warm-up"),
            regular_searches=regular_searches,
            people=people,
            days=days,
            seed=seed,
            log=log,
            progress=show,
            person_column=person_column,
            time_column=time_column,
            date_order=date_order,
            lat_column=lat_column,
            lon_column=lon_column,
            where=where,
            exclude=exclude,
            layer=layer,
            decimal=decimal,
            crs=crs,
            encoding=encoding,
        )
    if result.understood:
        note("Read " + "; ".join(f"{what}: {how}" for what, how in result.understood.items()))
    if log is not None:
        note(f"Wrote {log}. It holds people's true positions.")
    for line in result.warnings:
        warn(line)
    if json:
        say_json(result.to_dict())
    else:
        _say_replay(result)
    if plot is not None:
        result.plot(plot)
        note(f"Wrote {plot}")


def _parse_budget(text: str) -> int | None:
    if text.lower() == "none":
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 10 and not text.startswith("0")):
        raise InputError(
            "--budget takes calls a day, or none for users alone. Write it like 1000 or none,600."
        )
    return int(text)


def _parse_outage(text: str) -> tuple[float, float]:
    from nearish.geo.units import parse_duration

    start, plus, length = (part.strip() for part in text.partition("+"))
    if not plus:
        raise InputError("--outage takes a start and a length. Write it like 30d+2d.")
    is_zero = re.fullmatch(r"0+ ?(s|min|h|d)?", start)
    start_s = 0.0 if is_zero else parse_duration(start, "The start of --outage")
    return start_s, parse_duration(length, "The length of --outage")


def _say_replay(result: "Replay") -> None:
    from nearish.study.replay import wording

    for line in wording.setting(result):
        say(line)
    tables = [("Reports and answers", wording.cost_table(result), wording.cost_notes(result))]
    if result.regulars:
        found = wording.found_title(result), wording.found_table(result), wording.found_notes()
        tables.insert(0, found)
    for title, (header, *rows), notes in tables:
        say()
        say(title)
        say_table(header, rows)
        say()
        for line in notes:
            say(f"  {line}")
