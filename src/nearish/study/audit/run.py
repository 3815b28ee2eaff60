"""Every scheme against one attacker, in a real area."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearish.blend.area_tiling import check_resolution, tiling_of
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.files import home_dir
from nearish.common.types import Bools, Floats, Ints, Progress, StrPath
from nearish.errors import InputError, LimitError
from nearish.game.arguments import SPREAD, check_spread, progress_or_quiet
from nearish.game.attacker.attack import Guess
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.game.schemes.catalogue import SCHEMES, applicable
from nearish.game.schemes.plain import epsilon_for
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.geo.board import Board
from nearish.geo.units import check_distance
from nearish.optimal.baselines import check_settings, street_game
from nearish.optimal.coverage import covered_cells, reports_xy
from nearish.optimal.query import Terms
from nearish.optimal.street import load_street
from nearish.study.audit.blend_candidates import BlendBuilder
from nearish.study.audit.candidates import CandidateBuilder
from nearish.study.audit.own_mechanism import OwnRule
from nearish.study.audit.own_prior import other_prior
from nearish.study.audit.result import Audit, SchemeAudit
from nearish.study.audit.scoring import Candidate, Scorer
from nearish.study.blend_cache import BLEND_SUMMARIES
from nearish.study.checks import check_attacker, checked_path, scheme_names, whole_number

if TYPE_CHECKING:
    from nearish.study.audit.real_cache import RealCache

TRIALS = 400
LEAST_TRIALS, MOST_TRIALS = 30, 100_000
MOST_USERS = 1_000_000


def audit(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    within_m: float,
    flexibility_m: float | None = None,
    users: int | None = None,
    cache: StrPath | None = None,
    street: StrPath | None = None,
    schemes: Iterable[str] | None = None,
    mechanisms: Mapping[str, OwnRule | Mechanism | ArrayLike] | None = None,
    attacker: Guess = "median",
    attacker_prior: StrPath | Area | ArrayLike | None = None,
    hit_radius_m: float | None = None,
    epsilon_per_m: float | None = None,
    laplace_radius_m: float | None = None,
    spread: float = SPREAD,
    trials: int = TRIALS,
    seed: int = 0,
    home: StrPath | None = None,
    resolution: int = DEFAULT_RESOLUTION,
    progress: Progress | None = None,
) -> Audit:
    """Score schemes side by side. No report is sent and no search is affected.

    Args:
        users: fill the cache with this many reports, drawn from the prior. Default: it is empty.
            For `blend`, the same users search in turn.
        cache: take what this file, database, server or static host holds instead.
        street: a GeoJSON line. Users are then on it, and `binary` applies.
        schemes: the built-in ones to score. Default: all that apply.
        mechanisms: your own, by name: each a function from a spot to its reports, or a matrix.
        attacker: `"mean"` is the paper's, who overstates privacy.
        attacker_prior: where users really are, which the attacker knows and the schemes do not.
        hit_radius_m: how near a guess counts as a hit. Default: `within_m`.
        epsilon_per_m: of `laplace`. Default: 95% of its reports serve.
        laplace_radius_m: instead of an epsilon, the radius that holds 95% of its noise.
        spread: of `optimal` and `optimal-hiding`, as for `solve`.
        trials: sampled users for each scheme's linked searches.
        resolution: of the tiles of `blend`.
        progress: called with a line of text now and then.
    """
    progress = progress_or_quiet(progress)
    within_m = check_distance(within_m, "within_m")
    hit_radius_m = check_distance(
        within_m if hit_radius_m is None else hit_radius_m, "hit_radius_m"
    )
    trials = whole_number(trials, "trials", LEAST_TRIALS, MOST_TRIALS)
    seed = whole_number(seed, "seed", 0)
    check_spread(spread)
    if laplace_radius_m is not None:
        if epsilon_per_m is not None:
            raise InputError("Give laplace an epsilon or a radius, not both.")
        epsilon_per_m = epsilon_for(check_distance(laplace_radius_m, "laplace_radius_m"))
    check_attacker(attacker)
    check_resolution(resolution, "resolution")
    for argument, path in (("cache", cache), ("street", street), ("home", home)):
        if path is not None:
            checked_path(path, argument)
    own = _checked_mechanisms(mechanisms)

    board, served_within_m = _as_a_search(load_area(area, home=home), within_m, flexibility_m)
    warnings = [board.warning]
    line = None if street is None else load_street(street, board)
    empty = street_game(board, np.zeros(board.grid.size, bool), line)
    real = _real_cache(cache, users, board.area, home)
    real_tiles = None if real is None else real.tiles
    if real_tiles is not None:
        resolution = real_tiles.tiling.resolution
    if schemes is None:
        optimal, *baselines = applicable(empty, line.route if line else None)
        blends = [name for name in BLEND_SUMMARIES if name not in own]
        try:
            tiling_of(board.area, resolution)
        except LimitError as error:
            blends = []
            warnings.append(f"blend is left out. {error}")
        names = [optimal, *blends, *baselines]
    else:
        names = scheme_names(schemes, [*SCHEMES, *BLEND_SUMMARIES])
    _check_choice(names, own, on_street=line is not None, epsilon_per_m=epsilon_per_m)
    if "laplace" in names and epsilon_per_m is None:
        epsilon_per_m = epsilon_for(board.radius_m)

    if real is None:
        cached, covered = simulated_cache(board, empty, 0 if users is None else users, seed)
    else:
        cached = reports_xy(board, real.entries)
        covered = covered_cells(board, real.entries, served_within_m)
    game = street_game(board, covered, line)
    if attacker_prior is not None:
        prior = other_prior(attacker_prior, board, home)
        prior = line.prior(prior) if line else prior
        game = Game(points=game.points, prior=prior, covered=covered, flexibility=game.flexibility)
    builder = CandidateBuilder(board, game, line, epsilon_per_m, attacker, spread, progress)
    blend = None
    if BLEND_SUMMARIES.keys() & names:
        if real is not None and real_tiles is not None:
            blend = BlendBuilder.of_real_cache(board, real_tiles, real.now)
        else:
            searchers = simulated_users(empty, len(cached), seed)
            blend = BlendBuilder.of_users(board, resolution, searchers, seed, progress)
        warnings.append(blend.warning)

    def candidate(name: str) -> Candidate:
        if name in own:
            return builder.own(name, own[name])
        if blend is not None and name in BLEND_SUMMARIES:
            return blend.candidate(name, game, within_m)
        return builder.built_in(name)

    scorer = Scorer(board, hit_radius_m, attacker, trials, seed)
    scored: dict[str, SchemeAudit] = {}
    # The caller's own come first, so that a mistake in one shows before the long work.
    for name in (*own, *names):
        progress(f"Building {name}")
        built = candidate(name)
        progress(f"Attacking {name}")
        scored[name] = scorer.score(built)
    scored_as_solved = attacker_prior is None and attacker == "median"
    return Audit(
        within_m=within_m,
        hit_radius_m=hit_radius_m,
        attacker=attacker,
        other_prior=attacker_prior is not None,
        epsilon_per_m=epsilon_per_m,
        spread=spread if {"optimal", "optimal-hiding"} & set(names) else None,
        seed=seed,
        trials=trials,
        cached_reports=len(cached),
        covered_share=game.covered_share,
        ceiling=scorer.ceiling(game),
        upper_bound_m=builder.upper_bound_m if scored_as_solved else None,
        schemes={name: scored[name] for name in (*names, *own)},
        warnings=tuple(filter(None, (*warnings, *builder.warnings))),
        board=board,
        game=game,
        reports_xy=cached,
        street=line,
        blend=None if blend is None else blend.setup(),
    )


def simulated_users(game: Game, users: int, seed: int) -> Ints:
    """The cells of the `users` people who searched earlier, drawn from the game's prior."""
    count = whole_number(users, "users", 0, MOST_USERS)
    return np.random.default_rng(seed).choice(game.size, count, p=game.prior)


def simulated_cache(board: Board, game: Game, users: int, seed: int) -> tuple[Floats, Bools]:
    """`users` reports drawn from the game's prior, in map metres, and the cells that they cover."""
    cells = simulated_users(game, users, seed)
    return game.points[cells], board.coverage(game.points[np.unique(cells)])


def _checked_mechanisms(
    mechanisms: Mapping[str, OwnRule | Mechanism | ArrayLike] | None,
) -> Mapping[str, OwnRule | Mechanism | ArrayLike]:
    if mechanisms is None:
        return {}
    if not isinstance(mechanisms, Mapping) or not all(isinstance(name, str) for name in mechanisms):
        raise InputError("Give mechanisms by name, like {'mine': function}.")
    return mechanisms


def _check_choice(
    names: list[str], own: Mapping[str, object], *, on_street: bool, epsilon_per_m: float | None
) -> None:
    on_cells = [name for name in names if name in SCHEMES]
    check_settings(on_cells, on_street=on_street, epsilon_per_m=epsilon_per_m)
    # A mechanism may be called "blend", as long as the built-in one is not asked for as well.
    if taken := own.keys() & {*SCHEMES, *names}:
        raise InputError(f"{min(taken)!r} is a built-in scheme. Give your mechanism another name.")
    if not (names or own):
        raise InputError("There is nothing to audit. Name a scheme, or give a mechanism.")


def _as_a_search(area: Area, within_m: float, flexibility_m: float | None) -> tuple[Board, float]:
    """The board of a search with these distances, and the radius that its coverage goes by."""
    try:
        terms = Terms.checked(area, within_m=within_m, flexibility_m=flexibility_m)
    except LimitError:
        # No search may ask a provider for so wide a circle, but an audit asks nobody.
        return Board.choose(area, flexibility_m or within_m), within_m
    return terms.board, terms.planned_within_m


def _real_cache(
    cache: StrPath | None, users: int | None, area: Area, home: StrPath | None
) -> "RealCache | None":
    if cache is None:
        return None
    if users is not None:
        raise InputError("Give a number of users or a real cache, not both.")
    from nearish.study.audit.real_cache import read_cache  # It loads SQLAlchemy.

    return read_cache(cache, area, home_dir(home))
