"""One round of warming, for cron."""

from contextlib import closing
from dataclasses import dataclass
from typing import Unpack

from nearish.blend.cache.declaration import declared_terms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.upkeep.costs import cost_lines
from nearish.blend.upkeep.declaring import declare_origin
from nearish.blend.upkeep.status import overfull_warning
from nearish.blend.upkeep.terms import (
    AskedTerms,
    changes,
    choose_terms,
    no_keep_warning,
    why_not_warmed,
)
from nearish.blend.upkeep.warmer import Warmer
from nearish.blend.warming import WarmingPlan
from nearish.common.files import home_dir
from nearish.common.types import Progress, StrPath, quiet
from nearish.errors import InputError, StorageError
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.providers.choice import Places, choose_provider, describe_columns
from nearish.providers.protocol import Provider
from nearish.readers.options import FileOptions
from nearish.storage.budget import DAY_S
from nearish.storage.ledger import drop_old_calls
from nearish.storage.opening import database_at, require_provider


@dataclass(frozen=True)
class WarmRound:
    """What one round did."""

    calls: int  # Requests to the provider, pages and retries included.
    covered_share: float  # Of the prior, afterwards.
    covered_ground_share: float  # Of the area's tiles.
    cost_lines: tuple[str, ...]  # How a file was read, what the area needs, what is covered.
    warnings: tuple[str, ...]


def warm(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    cache: StrPath | None = None,
    places: Places | None = None,
    provider: Provider | str | None = None,
    provider_url: str | None = None,
    provider_rate: float | None = None,
    resolution: int | None = None,
    expiry_s: float | None = None,
    keep_s: float | None = None,
    budget: int | None = None,
    home: StrPath | None = None,
    progress: Progress | None = None,
    **file_options: Unpack[FileOptions],
) -> WarmRound:
    """Declare `blend` in a file or a database, and fetch the ground that is missing or due.

    `resolution`, `expiry_s` and `keep_s` stay as declared unless given, and start as 8, 24 hours
    and 30 days. `budget` is the most requests in any 24 hours, and a live provider needs one.
    `provider_rate` is the most in a second.
    """
    progress, folder = progress or quiet, home_dir(home)
    asked = AskedTerms(resolution=resolution, expiry_s=expiry_s, keep_s=keep_s, budget=budget)
    loaded = load_area(area, home=folder)
    with closing(database_at(cache, folder)) as database:
        chosen, file_warnings = choose_provider(
            loaded, places=places, provider=provider, provider_url=provider_url, **file_options
        )
        source = require_provider(chosen, loaded)
        if refusal := why_not_warmed(source, budget):
            raise InputError(refusal)
        declared = declared_terms(database, loaded.grid_id)
        terms = choose_terms(loaded, source.source, declared, asked)
        origin = LocalOrigin(database, loaded, terms, source, provider_rate=provider_rate)
        if declared is None or declared.tiles_id == terms.tiles_id:
            declare_origin(origin, loaded, declared)
        warmer = Warmer(origin)
        try:
            warmer.one_round(lambda: progress(f"Warming: {warmer.patches:,} patches fetched"))
        finally:
            if isinstance(provider, str) and (close := getattr(source, "close", None)):
                close()
        for error in warmer.errors:
            if isinstance(error, StorageError) or not warmer.patches:
                raise error
        # Other tiles are declared only now, so that devices stay on the old ones meanwhile.
        declare_origin(origin, loaded, declared)
        origin.store.purge()
        drop_old_calls(database, origin.now())
        held, now = origin.store.contents(), origin.now()
        state, plan = origin.state(held), origin.plan(held, budget)
    warnings = [*file_warnings, *changes(declared, terms), *overfull_warning(origin.tiling, held)]
    warnings += no_keep_warning(terms)
    if warmer.errors:
        warnings.append(f"{len(warmer.errors):,} fetches failed. The last: {warmer.errors[-1]}")
    return WarmRound(
        warmer.requests,
        state.covered_share(now),
        state.covered_ground_share(now),
        tuple(filter(None, (describe_columns(source), *cost_lines(plan)))),
        (*warnings, *_too_tight_for_rounds(plan)),
    )


def _too_tight_for_rounds(plan: WarmingPlan) -> list[str]:
    """A warning if some patches can be renewed only in the moment before they expire."""
    if plan.budget is None or plan.expiry_s > DAY_S:
        return []
    rounds_in_a_day = DAY_S // plan.expiry_s + 1
    if rounds_in_a_day * plan.round_cost <= plan.budget.for_warming:
        return []
    return [
        "On this budget some ground may lapse between rounds for clients of an earlier "
        "release, and go stale for the others. Use an expiry that is over 24h by the time between "
        "two rounds, or let nearish serve do the warming."
    ]
