"""The decision on a device: made under the memory's lock, announced, and then remembered."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from nearish.answers.consent import Announce
from nearish.answers.results import Privacy
from nearish.game.sampling import secure_uniform
from nearish.optimal.cache.entry import Summary
from nearish.optimal.client.memory import Memory, Standing, open_memory, worse
from nearish.optimal.client.planning import Scored
from nearish.optimal.decision import Choice, decide
from nearish.optimal.query import Query


class Settled(NamedTuple):
    """A choice that is safe to send, and the figures to show for it."""

    choice: Choice
    standing: Standing


def settle(
    scored: Scored,
    query: Query,
    summaries: Sequence[Summary],
    *,
    home: Path,
    user: str,
    announce: Announce,
    warnings: Sequence[str] = (),
    check_reach: Callable[[float], None] | None = None,
) -> Settled:
    """Decide for the user with this `user_key`, and have it on disk before anything is sent.

    So neither a crash nor a retry can cause a new draw. And a search that is refused on its
    warnings leaves nothing behind, so that a retry is refused too.
    """
    announced: set[str] = set()
    while True:
        with open_memory(home, user) as memory:
            remembered = memory.around(query)
            choice = decide(scored.strategy, query, summaries, remembered, uniform=secure_uniform())
            choice = choice._replace(warnings=(*warnings, *choice.warnings))
            if check_reach is not None:
                check_reach(choice.reach_m)
            if announced.issuperset(choice.warnings):
                return Settled(choice, _record(memory, choice, scored.privacy))
        # A person may take their time over this, so the memory is unlocked, and then read again.
        announce([warning for warning in choice.warnings if warning not in announced])
        announced.update(choice.warnings)


def _record(memory: Memory, choice: Choice, today: Privacy) -> Standing:
    fresh = Standing(today, choice.counted_covered)
    if choice.report is None or choice.settings is None:
        return fresh
    if choice.remember is not None:
        memory.add(choice.remember)
    kept = fresh
    if (then := memory.standing(choice.settings, choice.report)) is not None:
        # A far report stays a covered user's. A near one is not, once its sender is uncovered.
        still_covered = then.counted_covered and (choice.counted_covered or not choice.near)
        kept = Standing(worse(then.privacy, today), still_covered)
    memory.set_standing(choice.settings, choice.report, kept)
    return kept if choice.resent else fresh
