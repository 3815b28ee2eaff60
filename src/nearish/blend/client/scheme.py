"""One search under `blend`: sync, decide, report, answer."""

import math
from functools import partial
from typing import NamedTuple

from nearish.answers.results import Privacy, SearchResult
from nearish.answers.scheme import DEFAULT_OPTIONS, SearchOptions
from nearish.answers.wanted import Wanted
from nearish.blend.client.dating import Clocks, format_duration
from nearish.blend.client.live_ground import Answer, LiveGround
from nearish.blend.client.replica import NoBlendError, Replica, Snapshot
from nearish.blend.client.saved import SavedReplica
from nearish.blend.client.scoring import blend_figures
from nearish.blend.decision import Decision, decide, decoys
from nearish.blend.published.protocol import Origin
from nearish.blend.state import CacheState
from nearish.blend.tiles import DEFAULT_RESOLUTION, centre_of, farthest_corner_m, patch_reach_m
from nearish.errors import OutsideAreaError, ProviderError, ServerError
from nearish.game.sampling import secure_uniform
from nearish.geo.area import Area
from nearish.geo.inside import check_inside
from nearish.geo.place import Position
from nearish.geo.units import format_distance
from nearish.providers.protocol import Source


class Turn(NamedTuple):
    """The requests of one search, and what came of them."""

    state: CacheState  # As the decision saw it.
    now: float
    has_tile: bool  # The user's tile is inside the cache's area.
    decision: Decision
    sent: str | None  # The tile that left the device.
    snapshot: Snapshot  # Afterwards.
    problem: str | None  # Why the sync or the report failed.


class BlendScheme:
    """Safe for threads, and for many people at once: it keeps nothing of any search."""

    def __init__(
        self,
        area: Area | None,
        origin: Origin,
        saved: SavedReplica | None = None,
        *,
        max_resolution: int = DEFAULT_RESOLUTION,
    ) -> None:
        """With no `area` of its own, the device takes the one that the origin publishes."""
        self._area = area
        self._origin = origin
        self._max_resolution = max_resolution
        self._replica = Replica(origin, saved, area, max_resolution)
        self._ground: LiveGround | None = None

    def is_offered(self) -> bool:
        """Whether the origin offers `blend`. If it does, the replica is synced."""
        try:
            self._replica.sync()
        except NoBlendError:
            return False
        return True

    def snapshot(self) -> Snapshot:
        """The whole cache, synced unless the replica is recent."""
        return self._replica.sync()[0]

    def now(self) -> float:
        """The time on the clock that dates the cache's tiles."""
        return self._replica.now()

    def prepare(self, within_m: float, options: SearchOptions) -> None:
        """Sync, and work out all that a search needs which does not depend on the user."""
        snapshot = self.snapshot()
        decoys(snapshot.state, self.now())
        self._live_ground(snapshot, self._replica.clocks(), max_age_s=None)

    def source(self) -> Source:
        """The description of the provider behind the cache."""
        return self.snapshot().area.source

    def search(
        self,
        position: Position,
        wanted: Wanted,
        within_m: float,
        options: SearchOptions = DEFAULT_OPTIONS,
    ) -> SearchResult:
        """The answer for a true `position`. `within_m` may be infinite with `nearest`."""
        never_reveal, max_age_s = options.never_reveal, options.max_age_s
        turn = self.take_turn(position, never_reveal=never_reveal)

        # Only now may anything depend on the question, or be refused on the server's word.
        self._refuse_outside(position, turn, never_reveal=never_reveal)
        source, sent, clocks = turn.snapshot.area.source, turn.sent, self._replica.clocks()
        wanted = wanted.among(source.categories)
        ground = self._live_ground(turn.snapshot, clocks, max_age_s)
        answer = ground.answer(position, wanted, within_m)
        complete = answer.needed_m <= answer.complete_within_m
        age = clocks.age_of(answer.dates, turn.snapshot.state.expiry_s)
        warnings = [f"{turn.problem} This answer is from the replica."] if turn.problem else []
        if not source.categories:
            warnings += wanted.doubts(answer.considered)
        warnings += age.warnings
        if not complete:
            warnings.append(_shortfall(answer, wanted, max_age_s))
        if age.stale or (max_age_s is not None and not complete):
            warnings += clocks.doubts()
        conceals = never_reveal or sent is None
        score = partial(
            blend_figures, self._area, turn.state, turn.now, within_m, never_reveal=conceals
        )
        return SearchResult(
            places=answer.matches,
            sent=None if sent is None else centre_of(sent),
            reach_m=0.0 if sent is None else patch_reach_m(sent),
            covered=turn.decision.covered,
            complete=complete,
            resent=False,
            privacy=Privacy._deferred(score),
            as_of=age.as_of,
            stale=age.stale,
            attribution=source.attribution,
            warnings=tuple(warnings),
            understood=wanted.understood(answer.considered),
            scheme="blend",
            revealed=turn.decision.revealed and sent is not None,
            complete_within_m=answer.complete_within_m,
            _near_m=farthest_corner_m(turn.state.tiling.resolution),
        )

    def take_turn(self, position: Position, *, never_reveal: bool = False) -> Turn:
        """Make all the requests of a search. They cannot depend on what it asks for."""
        snapshot, outage = self._replica.sync()
        state, now = snapshot.state, self._replica.now()
        # All that the requests learn of the position.
        tile = state.tiling.number_at(position, self._max_resolution)
        decision = decide(state, now, tile, uniform=secure_uniform(), never_reveal=never_reveal)
        sent, problem = None, outage
        takes_part = tile is not None or never_reveal or self._area is not None
        may_send = takes_part and outage is None and not self._origin.is_pausing()
        if decision.report is not None and may_send:
            sent = state.tiling.tiles[decision.report]
            try:
                snapshot = self._replica.adopt(self._origin.report(sent))
            except (ProviderError, ServerError) as error:
                # Raised for nobody. If only uncovered users saw an error, only they would try
                # again, and a server could find them by failing on purpose.
                problem = str(error)
        return Turn(state, now, tile is not None, decision, sent, snapshot, problem)

    def close(self) -> None:
        """Release connections."""
        self._origin.close()

    def _refuse_outside(self, position: Position, turn: Turn, *, never_reveal: bool) -> None:
        """Without `never_reveal`, `Client` has held the position to the device's own area."""
        consequence = "nothing was sent" if turn.sent is None else "only a decoy was sent"
        if self._area is None:
            if not turn.has_tile and turn.state.tiling.number_at(position) is None:
                raise OutsideAreaError(
                    f"The position is outside the cache's area, so {consequence}. Check that "
                    "latitude and longitude are not swapped, or use a cache for another area."
                )
        elif never_reveal:
            try:
                check_inside(self._area, position)
            except OutsideAreaError as error:
                text = str(error).replace("nothing was sent", consequence)
                raise OutsideAreaError(text) from None

    def _live_ground(
        self, snapshot: Snapshot, clocks: Clocks, max_age_s: float | None
    ) -> LiveGround:
        if max_age_s is not None:
            young = clocks.younger(snapshot.state.fetched_at, max_age_s)
            return LiveGround(snapshot, clocks.now, young)
        ground = self._ground
        if ground is None or not ground.holds_for(snapshot, clocks.now):
            ground = self._ground = LiveGround(snapshot, clocks.now)
        return ground


def _shortfall(answer: Answer, wanted: Wanted, max_age_s: float | None) -> str:
    known = (
        f"the cache knows all the ground only within {format_distance(answer.complete_within_m)}"
        if answer.complete_within_m
        else "the cache does not know the ground where you are"
    )
    if max_age_s is not None:
        known += f", counting only data under {format_duration(max_age_s)} old"
    if wanted.nearest is not None and math.isfinite(answer.needed_m) and answer.matches:
        return f"Unknown ground could hold a nearer place: {known}."
    return f"Places may be missing: {known}."
