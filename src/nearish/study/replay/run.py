"""`replay`: read a trace, play it through each scheme, and attack the people in it."""

import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TypeAlias, Unpack

import numpy as np

from nearish.blend.area_tiling import check_resolution
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.types import Progress, StrPath
from nearish.errors import InputError
from nearish.game.arguments import check_kind, is_number, progress_or_quiet
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.geo.units import check_distance
from nearish.readers.options import FileOptions
from nearish.readers.traces.read import TraceOptions, read_trace, trace_of_rows
from nearish.readers.traces.times import DateOrder
from nearish.readers.traces.trace import Trace
from nearish.storage.opening import DEFAULT_EXPIRY_S
from nearish.study.blend_cache import BLEND
from nearish.study.checks import check_writable, whole_number
from nearish.study.replay import commuters
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.regions import found_by_region
from nearish.study.replay.attacks.roster import found_blind, found_by_attack
from nearish.study.replay.lineup import check_outages, line_up
from nearish.study.replay.log import write_log
from nearish.study.replay.measuring import BLIND, measure_downloads, measure_played, scored_days
from nearish.study.replay.playing.atlas_play import ATLAS, play_atlas, read_index
from nearish.study.replay.playing.playable import check_playable, play
from nearish.study.replay.playing.record import Deployment
from nearish.study.replay.result import Replay
from nearish.study.replay.searches import REGULAR_SEARCHES, Regular, Searches, find_regulars

SearchRow: TypeAlias = tuple[object, datetime | float, float, float]  # person, time, lat, lon

_FEW_REGULARS = 20
_TRUE_MAP_M = 1_500_000.0  # Out to here, the map lengthens no distance by over 1%.


def replay(
    trace: StrPath | Iterable[StrPath] | Iterable[SearchRow] | None = None,
    *,
    area: StrPath | Area | None = None,
    within_m: float,
    flexibility_m: float | None = None,
    schemes: str | Sequence[str] | None = None,
    atlas: StrPath | None = None,
    expiry_s: float | Sequence[float] = DEFAULT_EXPIRY_S,
    keep_s: float | Sequence[float] | None = None,
    outages: Iterable[tuple[float, float]] = (),
    budget: int | Sequence[int | None] | None = None,
    resolution: int = DEFAULT_RESOLUTION,
    never_reveal: bool = False,
    warm_up_s: float = 0.0,
    regular_searches: int = REGULAR_SEARCHES,
    people: int | None = None,
    days: int | None = None,
    seed: int = 0,
    log: StrPath | None = None,
    progress: Progress | None = None,
    person_column: str | None = None,
    time_column: str | None = None,
    date_order: DateOrder | None = None,
    **file_options: Unpack[FileOptions],
) -> Replay:
    """Play searches through each scheme, and count the people whom attackers find.

    It calls no provider, and reads and writes no cache, plan or report memory.

    Args:
        trace: a file, several files, or rows of (person, time, lat, lon). None makes up `people`
            commuters who search for `days`.
        area: by default helsinki. An atlas alone needs none, and then no search is outside.
        schemes: by default blend, optimal and disc. "atlas" alone replays only the atlas.
        atlas: the folder of an atlas, to be set beside the schemes.
        expiry_s: how old answers normally get. A list replays each.
        keep_s: how long blend uses a tile that was not renewed; by default 30 days, or the expiry
            if longer. A list replays each.
        outages: when the provider fails: pairs of seconds after the first search, and a length.
        budget: blend's provider calls a day; None for users alone. A list replays each.
        resolution: of blend's tiles.
        never_reveal: for the clients of blend and of the atlas.
        warm_up_s: the start of the trace, which is played but neither scored nor overheard.
        regular_searches: the fewest searches that make somebody a target.
        log: a CSV file for every search and its report.
        person_column, time_column, date_order, file_options: where the file does not say.
    """
    progress = progress_or_quiet(progress)
    seed = whole_number(seed, "The seed", 0)
    regular_searches = whole_number(regular_searches, "The searches of a regular", 1)
    check_kind(never_reveal, bool, "never_reveal")
    if not is_number(warm_up_s):
        raise InputError("The warm-up must be a finite number of seconds, zero or more.")
    base = Deployment(
        scheme=BLEND,
        area=load_area(DEFAULT_AREA if area is None else area),
        within_m=check_distance(within_m, "within_m"),
        flexibility_m=None
        if flexibility_m is None
        else check_distance(flexibility_m, "flexibility_m"),
        expiry_s=DEFAULT_EXPIRY_S,
        resolution=check_resolution(resolution),
        never_reveal=never_reveal,
        outages=check_outages(outages),
    )
    runs = line_up(base, schemes, budget, expiry_s, keep_s, has_atlas=atlas is not None)
    index = None if atlas is None else read_index(atlas)
    if log is not None:
        check_writable(Path(log))

    options = TraceOptions(person_column, time_column, date_order)
    if trace is None:
        _refuse_file_options(options, file_options)
        whole = commuters.make_commuters(base.area, people, days, seed).trace
    elif people is not None or days is not None:
        raise InputError("--people and --days are for made-up commuters. Give them or a file.")
    else:
        whole = _read(trace, options, file_options, log, progress)
    has_area = bool(runs) or area is not None or trace is None
    searches = Searches.inside(base.area, whole) if has_area else Searches.anywhere(whole)
    first = int(np.searchsorted(searches.time, searches.time[0] + warm_up_s))
    if first == len(searches):
        raise InputError("The warm-up is longer than the trace, so nothing is left. Shorten it.")
    if any(each.start_s > searches.time[-1] - searches.time[0] for each in base.outages):
        raise InputError("An outage starts after the last search. Count from the first search.")
    for deployment in runs.values():
        check_playable(deployment, len(searches))

    crowd = CrowdMap(searches.xy, base.hit_radius_m)
    regulars = find_regulars(searches, first, regular_searches)
    blind = found_blind(crowd, regulars)
    figures, sent = {}, {}
    for name, deployment in runs.items():
        played = play(searches, deployment, crowd, seed, _titled(f"Replaying {name}", progress))
        found = found_by_attack(played.evidence, regulars, _titled(f"Attacking {name}", progress))
        figures[name] = measure_played(
            deployment,
            played,
            searches,
            first,
            found={BLIND: blind, **found},
            regulars=len(regulars),
        )
        sent[name] = played.sent
    if index is not None:
        show = _titled("Replaying the atlas", progress)
        downloads = play_atlas(searches, index, base.within_m, show, never_reveal=never_reveal)
        found = {BLIND: blind, **found_by_region(crowd, searches, downloads.region, regulars, show)}
        figures[ATLAS] = measure_downloads(
            downloads, searches, first, found=found, regulars=len(regulars)
        )
        sent[ATLAS] = downloads.sent
    if log is not None:
        progress("Writing the log")
        write_log(log, searches, sent)
    return Replay(
        area=base.area.name if has_area else "the world",
        made_up=trace is None,
        searches=len(searches) - first,
        warm_up_searches=first,
        outside=len(whole.time) - len(searches),
        people=len(np.unique(searches.person[first:])),
        regulars=len(regulars),
        regular_searches=regular_searches,
        days=scored_days(searches, first),
        within_m=base.within_m,
        hit_radius_m=base.hit_radius_m,
        seed=seed,
        blind_found=blind / len(regulars) if regulars else None,
        schemes=figures,
        outages=tuple((start_s, length_s) for start_s, length_s in base.outages),
        understood=dict(whole.understood),
        warnings=(*whole.warnings, *_too_few(len(regulars), regular_searches), *_too_far(regulars)),
    )


def _read(
    trace: object,
    options: TraceOptions,
    file_options: FileOptions,
    log: StrPath | None,
    progress: Progress,
) -> Trace:
    if isinstance(trace, str | os.PathLike):
        trace = [trace]
    if not isinstance(trace, Iterable):
        raise InputError("The trace must be a file, files, or rows of (person, time, lat, lon).")
    items = list(trace)
    if not items or not all(isinstance(each, str | os.PathLike) for each in items):
        _refuse_file_options(options, file_options)
        return trace_of_rows(items)
    if log is not None and Path(log).resolve() in {Path(each).resolve() for each in items}:
        raise InputError("The log would overwrite the trace. Give it another name.")
    return read_trace(items, options, file_options, progress)


def _refuse_file_options(options: TraceOptions, file_options: FileOptions) -> None:
    given = [name for name, value in {**vars(options), **file_options}.items() if value is not None]
    if given:
        raise InputError(f"There is no file for {given[0]!r} to apply to. Give one, or omit that.")


def _titled(title: str, progress: Progress) -> Progress:
    return lambda message: progress(f"{title}: {message}")


def _too_far(regulars: Sequence[Regular]) -> list[str]:
    if far := sum(np.hypot(*each.top_place) > _TRUE_MAP_M for each in regulars):
        return [
            f"For {far:,} of the regulars, who are over {_TRUE_MAP_M / 1000:,.0f} km from the "
            "trace's middle, the map stretches distances and hides some hits. Replay them apart."
        ]
    return []


def _too_few(regulars: int, regular_searches: int) -> list[str]:
    if not regulars:
        return [
            f"Nobody has {regular_searches:,} searches, so nobody was attacked. Replay a longer "
            "period, or lower --regular-searches."
        ]
    if regulars < _FEW_REGULARS:
        return [
            f"With fewer than {_FEW_REGULARS} regulars, the attackers' map of where people search "
            "nearly names them. Compare each scheme with the blind guess."
        ]
    return []
