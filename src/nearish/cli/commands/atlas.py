"""`nearish atlas`: build, show and preview an atlas."""

import shlex
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from nearish.cli.options import FileOptions, JsonOption, option, parse_box, with_file_options
from nearish.cli.output import progress, say, say_json, say_table, warn
from nearish.errors import InputError

if TYPE_CHECKING:
    from nearish.atlas.building.build import BuiltAtlas
    from nearish.atlas.index import Index
    from nearish.atlas.people import People

command = Typer(
    rich_markup_mode=None,
    help="Turn a list of places into files for any static host.\n\n"
    "Example: nearish atlas build clinics.csv -o site",
)

_PAGE_PANEL, _PEOPLE_PANEL = "The page", "Counting each region's people"


_PopulationOption = Annotated[
    Path | None,
    option("--population", "FILE", "Points or polygons, with their people.", _PEOPLE_PANEL),
]
_WeightOption = Annotated[
    str | None,
    option("--weight", "COLUMN", "Its column of people. Default: worked out.", _PEOPLE_PANEL),
]


@command.command()
@with_file_options
def build(
    files: Annotated[list[Path], Argument(metavar="FILE...", hidden=True)],
    out: Annotated[Path, option("-o --out", "DIR", "The folder. Other files in it are kept.")],
    download: Annotated[
        str, option("--download", "SIZE", "A larger list is cut into regions of about this size.")
    ] = "2MB",
    box: Annotated[str | None, option("--box", "S,W,N,E", "Keep only the places in it.")] = None,
    credit: Annotated[
        list[str] | None, option("--credit", "TEXT", "The data's source and licence; repeatable.")
    ] = None,
    as_json: JsonOption = False,
    title: Annotated[str | None, option("--title", "TEXT", "Its heading.", _PAGE_PANEL)] = None,
    towns: Annotated[
        str | None,
        option("--towns", "geonames|FILE", "Towns to suggest, beside the addresses'.", _PAGE_PANEL),
    ] = None,
    no_page: Annotated[
        bool, Option("--no-page", help="Write the data alone.", rich_help_panel=_PAGE_PANEL)
    ] = False,
    population: _PopulationOption = None,
    weight: _WeightOption = None,
    *,
    file_options: FileOptions,
) -> None:
    """Build an atlas of files of places, with its page.

    Example: nearish atlas build clinics.csv -o site --title "Find a clinic"
    """
    from nearish.atlas.building.build import build_atlas
    from nearish.atlas.summary import parse_size

    download_bytes = parse_size(download, "--download")
    people = _people(population, weight)
    with progress() as show:
        built = build_atlas(
            files,
            out=out,
            download_bytes=download_bytes,
            box=None if box is None else parse_box(box),
            credits=credit or (),
            title=title,
            towns=towns,
            page=not no_page,
            progress=show,
            **file_options,
        )
    for line in built.warnings:
        warn(line)
    counts = people.by_region(built.index) if people else None
    if as_json:
        say_json(
            {
                "places": built.places,
                "skipped": built.skipped,
                "regions": built.regions,
                "largest_region_bytes": built.largest_region_bytes,
                "fewest_people": min(counts) if counts else None,
                "attribution": built.index.attribution,
                "understood": built.understood,
                "warnings": built.warnings,
            }
        )
        return
    _say_read(files, built)
    _say_summary(built.index, counts)
    say()
    folder = shlex.quote(str(out))
    if no_page:
        say(f"Try: nearish search --atlas {folder} --at LAT,LON --nearest 5")
    else:
        say(f"Try: nearish atlas serve {folder}")


def _people(population: Path | None, weight: str | None) -> "People | None":
    if population is None:
        if weight is not None:
            raise InputError("--weight names a column of --population. Give that file too.")
        return None
    from nearish.atlas.people import read_people

    people = read_people(population, weight)
    for line in people.warnings:
        warn(line)
    return people


def _say_read(files: Sequence[Path], built: "BuiltAtlas") -> None:
    said = None
    for file, understood in zip(files, built.understood, strict=True):
        if understood != said:  # The parts of one list are all read alike.
            say_table(("file", file.name), understood.items(), left=2)
            say()
        said = understood
    skipped = sum(built.skipped.values())
    say(f"Read {built.places:,} places, and skipped {f'{skipped:,}:' if skipped else 'none.'}")
    for reason, count in built.skipped.items():
        say(f"  {count:,} {reason}")


def _say_summary(index: "Index", people: Sequence[int] | None) -> None:
    from nearish.atlas.summary import download_lines, privacy_lines

    for line in (*download_lines(index), *privacy_lines(index, people)):
        say(line)
    if index.attribution:
        say(f"Credit: {index.attribution}")
    else:
        say("It credits nobody. If the data's licence asks for credit, build it with --credit.")


@command.command()
def show(
    atlas: Annotated[str, Argument(metavar="DIR|URL")],
    as_json: JsonOption = False,
    population: _PopulationOption = None,
    weight: _WeightOption = None,
) -> None:
    """List an atlas's regions, and say what its host learns.

    Example: nearish atlas show site --population census.csv
    """
    from nearish.atlas.client.host import open_host
    from nearish.atlas.index import decode_index
    from nearish.atlas.summary import format_size

    index = decode_index(open_host(atlas).index())
    people = _people(population, weight)
    counts = people.by_region(index) if people else None
    built_at = datetime.fromtimestamp(index.built_at, UTC)
    regions = zip_longest(index.regions, counts or ())
    if as_json:
        listed = [
            region.box._asdict() | {"places": region.places, "bytes": region.bytes, "people": count}
            for region, count in regions
        ]
        about = {"title": index.title, "attribution": index.attribution}
        say_json(
            {"places": index.places, "built_at": built_at.isoformat(), "regions": listed, **about}
        )
        return
    rows = [
        [
            *(f"{side:.2f}" for side in region.box),
            f"{region.places:,}",
            format_size(region.bytes),
            *([] if count is None else [f"{count:,}"]),
        ]
        for region, count in regions
    ]
    header = ["south", "west", "north", "east", "places", "download", "people"]
    say_table(header[: len(rows[0])], rows, left=0)
    say()
    title = index.title or "The atlas"
    say(f"{title}: {index.places:,} places, built {built_at:%Y-%m-%d %H:%M} UTC.")
    _say_summary(index, counts)


@command.command()
def serve(
    folder: Annotated[Path, Argument(metavar="DIR")],
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes a free one.")] = 8472,
) -> None:
    """Preview an atlas and its page, on this machine only.

    Example: nearish atlas serve site
    """
    from nearish.atlas.preview import HOST, preview_server

    with preview_server(folder, port) as server:
        say(f"The atlas is at http://{HOST}:{server.server_port}/ until you press Ctrl+C.")
        server.serve_forever()
