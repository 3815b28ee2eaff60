"""The schemes other than `optimal`, on a board: for comparison, in a search or an audit."""

from collections.abc import Sequence

from nearish.common.types import Bools, Progress, StrPath, quiet
from nearish.errors import InputError
from nearish.game.arguments import SPREAD
from nearish.game.attacker.attack import Guess
from nearish.game.game import Game
from nearish.game.schemes.catalogue import SCHEMES, build_scheme, check_name
from nearish.game.schemes.plain import check_epsilon
from nearish.geo.board import Board
from nearish.optimal.reuse import GAP
from nearish.optimal.strategy import Baseline
from nearish.optimal.street import Street, load_street


def baseline(
    name: str,
    board: Board,
    covered: Bools,
    *,
    street: StrPath | Street | None = None,
    epsilon_per_m: float | None = None,
    guess: Guess = "median",
    spread: float = SPREAD,
    progress: Progress = quiet,
) -> Baseline:
    """The scheme `name`. With a `street`, the attacker knows that the user is on it."""
    check_settings([name], on_street=street is not None, epsilon_per_m=epsilon_per_m)
    if street is not None and not isinstance(street, Street):
        street = load_street(street, board)
    game = street_game(board, covered, street)
    mechanism = build_scheme(
        name,
        game,
        route=None if street is None else street.route,
        guess=guess,
        epsilon=epsilon_per_m,
        gap=GAP,
        spread=spread,
        progress=progress,
    )
    return Baseline(board, game, mechanism, SCHEMES[name].dropped, street)


def check_settings(names: Sequence[str], *, on_street: bool, epsilon_per_m: float | None) -> None:
    """Refuse unknown schemes, and settings that do not fit the schemes named."""
    for name in names:
        check_name(name)
    if "binary" in names and not on_street:
        raise InputError("The binary scheme needs a line. Give --street, a GeoJSON LineString.")
    if epsilon_per_m is not None:
        if "laplace" not in names:
            raise InputError(
                "Only laplace has an epsilon or a radius. Choose it, or leave that out."
            )
        check_epsilon(epsilon_per_m)


def street_game(board: Board, covered: Bools, street: Street | None) -> Game:
    """The board's game, for users on `street` if there is one."""
    game = board.game(covered)
    if street is None:
        return game
    prior = street.prior(game.prior)
    return Game(points=game.points, prior=prior, covered=covered, flexibility=game.flexibility)
