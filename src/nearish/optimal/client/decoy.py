"""Only the decoy, for a provider whose replies may not be shared."""

import time

from nearish.answers.consent import Confirm, announcer
from nearish.answers.results import Decoy
from nearish.common.files import check_home, home_dir
from nearish.common.types import Progress, StrPath
from nearish.game.arguments import SPREAD, progress_or_quiet
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.geo.units import Number
from nearish.optimal.client.memory import user_key
from nearish.optimal.client.planning import Strategies
from nearish.optimal.client.remembered_decision import settle
from nearish.optimal.query import Query, Terms


def decoy(
    *,
    lat: Number,
    lon: Number,
    within_m: Number,
    flexibility_m: Number | None = None,
    max_within_m: Number | None = None,
    accuracy_m: Number | None = None,
    user: str | int | None = None,
    area: StrPath | Area = DEFAULT_AREA,
    spread: float = SPREAD,
    home: StrPath | None = None,
    confirm: Confirm | None = None,
    progress: Progress | None = None,
) -> Decoy:
    """Where to ask a provider of your own. Nothing is sent, and no cache is used.

    Ask for all places within the decoy's `reach_m`, then filter them with `places_within`.
    With no cache nobody is covered, so the attacker's error is at most the flexibility.
    The arguments mean what they do for `Client` and its `search`.
    """
    folder, key, announce = home_dir(home), user_key(user), announcer(confirm)
    terms = Terms.checked(
        load_area(area, home=folder),
        within_m=within_m,
        flexibility_m=flexibility_m,
        max_within_m=max_within_m,
    )
    query = Query.checked(terms, lat=lat, lon=lon, accuracy_m=accuracy_m)
    strategies = Strategies(folder, spread)
    check_home(folder)
    scored = strategies.scored(terms, (), time.time(), "", progress_or_quiet(progress))
    choice, standing = settle(scored, query, (), home=folder, user=key, announce=announce)
    assert choice.report is not None  # The optimal strategy is never silent.
    return Decoy(*choice.report, choice.reach_m, choice.resent, standing.privacy, choice.warnings)
