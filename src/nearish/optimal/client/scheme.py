"""One search under `optimal`: sync, plan, decide, send, answer."""

import math
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from nearish.answers.results import SearchResult
from nearish.answers.scheme import SearchOptions
from nearish.answers.wanted import Wanted
from nearish.common.files import check_home
from nearish.common.types import Progress, quiet
from nearish.game.prepare import load_kernels
from nearish.geo.area import Area
from nearish.geo.extent import inside_by_m
from nearish.geo.place import Position
from nearish.geo.units import format_distance
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.protocol import Cache
from nearish.optimal.client.gather import Gathered, Gathering
from nearish.optimal.client.memory import user_key
from nearish.optimal.client.planning import Scored, Strategies
from nearish.optimal.client.remembered_decision import settle
from nearish.optimal.coverage import is_served
from nearish.optimal.decision import Choice
from nearish.optimal.query import Query, Terms
from nearish.providers.protocol import Source


class OptimalScheme:
    """Safe for threads. It also plays the schemes that are there to be compared with `optimal`."""

    def __init__(self, area: Area, cache: Cache, location: str, home: Path, spread: float) -> None:
        """`location` tells this cache's plans from those of another."""
        self._area = area
        self._cache = cache
        self._location = location
        self._home = home
        self._strategies = Strategies(home, spread)

    def source(self) -> Source:
        """The description of the provider behind the cache."""
        return self._cache.source()

    def summaries(self) -> Sequence[Summary]:
        """Every live entry, after a sync."""
        return self._cache.sync()

    def plan(self, terms: Terms, progress: Progress = quiet) -> tuple[Sequence[Summary], Scored]:
        """The live entries after a sync, and the strategy that a search would now draw from."""
        check_home(self._home)
        cache_id = self._location + self.source().id
        self._cache.check_reach(terms.reach_m)
        summaries = self._cache.sync()
        return summaries, self._strategies.scored(terms, summaries, time.time(), cache_id, progress)

    def prepare(self, within_m: float, options: SearchOptions) -> None:
        """Load the solver, sync, and have a plan ready. Nothing is reported."""
        self.plan(self._terms(within_m, options), options.progress)
        load_kernels(options.progress)  # A stored plan needs none, but the next one will.

    def search(
        self, position: Position, wanted: Wanted, within_m: float, options: SearchOptions
    ) -> SearchResult:
        """The answer at a true position. Of the question, only the radius bears on a request."""
        lat, lon = position
        terms = self._terms(within_m, options)
        query = Query.checked(terms, lat=lat, lon=lon, accuracy_m=options.accuracy_m)
        summaries, scored = self.plan(terms, options.progress)
        choice, standing = settle(
            scored,
            query,
            summaries,
            home=self._home,
            user=user_key(options.user),
            warnings=options.warnings,
            announce=options.announce,
            check_reach=self._cache.check_reach,
        )
        # A failure is raised even if the cache has the answer. Otherwise only uncovered users
        # would try again, and a provider could find them by failing on purpose.
        own = None if choice.report is None else self._cache.send(choice.report, choice.reach_m)

        source = self.source()
        wanted = wanted.among(source.categories)
        found = Gathering(self._cache.read, summaries, own, query.position).answer(wanted, within_m)
        in_extract_m = inside_by_m(source.extent, query.position)
        complete = found.needed_m <= min(found.known_m, in_extract_m)
        warnings = list(choice.warnings)
        if not source.categories:
            warnings += wanted.doubts(found.considered)
        if not complete:
            warnings.append(_shortfall(found, wanted, in_extract_m))
        return SearchResult(
            places=found.matches,
            sent=choice.report,
            reach_m=choice.reach_m,
            covered=_was_covered(query, within_m, summaries, choice),
            complete=complete,
            resent=choice.resent,
            privacy=standing.privacy,
            as_of=datetime.fromtimestamp(found.as_of or time.time(), UTC),
            attribution=source.attribution,
            warnings=tuple(warnings),
            scheme=query.terms.scheme,
            revealed=choice.near,
            complete_within_m=min(found.known_m, in_extract_m),
            counted_covered=standing.counted_covered,
            understood=wanted.understood(found.considered),
            _near_m=query.terms.flexibility_m,
        )

    def close(self) -> None:
        """Release connections."""
        self._cache.close()

    def _terms(self, within_m: float, options: SearchOptions) -> Terms:
        return Terms.checked(
            self._area,
            within_m=within_m if math.isfinite(within_m) else None,
            flexibility_m=options.flexibility_m,
            max_within_m=options.max_within_m,
            scheme=options.scheme,
            street=options.street,
            epsilon_per_m=options.epsilon_per_m,
        )


def _was_covered(
    query: Query, within_m: float, summaries: Sequence[Summary], choice: Choice
) -> bool:
    """Whether the cache could have answered without this search's report."""
    within_m, flexibility_m = min(within_m, query.terms.within_m), query.terms.flexibility_m
    if is_served(query.position, summaries, within_m=within_m, flexibility_m=flexibility_m):
        return True
    # The entry of a resent report serves every fix of its spot that it reaches around.
    same = [summary for summary in summaries if choice.resent and summary.report == choice.report]
    return is_served(query.position, same, within_m=within_m, flexibility_m=choice.reach_m)


def _shortfall(found: Gathered, wanted: Wanted, in_extract_m: float) -> str:
    if in_extract_m < found.known_m:
        cause = "the places come from an extract that " + (
            f"ends {format_distance(in_extract_m)} from you" if in_extract_m else "leaves you out"
        )
    elif found.known_m:
        cause = f"the provider's replies reach only {format_distance(found.known_m)} all around you"
    else:
        cause = "the provider's reply does not reach all around you"
    if wanted.nearest is not None and math.isfinite(found.needed_m) and found.matches:
        return f"Unknown ground could hold a nearer place: {cause}."
    return f"Places may be missing: {cause}."
