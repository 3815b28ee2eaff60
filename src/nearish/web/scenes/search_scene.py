"""One search, real or simulated: the user, the report, and the attacker's view of it."""

from nearish.answers.results import Privacy
from nearish.blend.tiles import corners_of
from nearish.common.rounding import round_down
from nearish.geo.coordinates import Fix
from nearish.geo.geodesy import distance_m
from nearish.geo.grid import Grid
from nearish.geo.place import Position
from nearish.geo.units import format_chance, format_distance
from nearish.optimal.query import JITTER_M
from nearish.web import pictures
from nearish.web.belief import Belief
from nearish.web.scenes.parts import Json, map_xy, overlay, position_text

_NO_POSTERIOR = (
    "The attacker's prior has nobody who would send this, so there is no heat map. It can tell "
    "that you are somewhere it thought empty, and may look close to what was sent."
)


def search_scene(grid: Grid, fix: Fix, within_m: float, privacy: Privacy) -> Json:
    """The user and the figures."""
    return {
        "you": {"xy": map_xy(grid, [fix.position])[0].tolist(), "text": _fix_text(fix)},
        "within_m": within_m,
        "within": format_distance(within_m),
        "error_m": privacy.expected_error_m,
        "figures": _figures(privacy),
    }


def report_scene(
    grid: Grid, you: Position, sent: Position | None, tile: str | None = None
) -> Json | None:
    """What was sent: a point, or the `tile` of which it is the centre."""
    if sent is None:
        return None
    return {
        "xy": map_xy(grid, [sent])[0].tolist(),
        "text": f"{sent.lat:.7f}, {sent.lon:.7f}",
        "away": format_distance(float(distance_m(you, lat=sent.lat, lon=sent.lon))),
        "tile": None if tile is None else map_xy(grid, corners_of(tile)).tolist(),
    }


def attacker_scene(grid: Grid, you: Position, belief: Belief | None) -> Json:
    """The heat map and the best guess, or a warning that says why there is none."""
    if belief is None:
        return {"warning": _NO_POSTERIOR}
    lat, lon = grid.projection.to_lat_lon(*belief.guess_xy)
    return {
        "picture": overlay(pictures.belief_picture(grid, belief), grid),
        "box": belief.box(grid).tolist(),
        "guess": belief.guess_xy.tolist(),
        "is_blind": belief.is_blind,
        "miss": format_distance(float(distance_m(you, lat=lat, lon=lon))),
    }


def _fix_text(fix: Fix) -> str:
    """For the form, so that the next search is from the same fix."""
    text = position_text(fix.position)
    if fix.accuracy_m is None or fix.accuracy_m <= JITTER_M:
        return text
    return f"geo:{text.replace(' ', '')};u={fix.accuracy_m:g}"


def _figures(privacy: Privacy) -> list[tuple[str, str]]:
    def error(metres: float | None) -> str:
        return "–" if metres is None else format_distance(metres)

    return [
        ("Its guess is off by", error(privacy.expected_error_m)),
        ("… for covered users", error(privacy.covered_error_m)),
        ("… for the rest", error(privacy.uncovered_error_m)),
        (f"Gets within {format_distance(privacy.hit_radius_m)}", format_chance(privacy.hit_rate)),
        (
            f"Names the right {format_distance(privacy.cell_m)} cell",
            format_chance(privacy.cell_hit_rate),
        ),
        ("Doubt left about the cell", f"{round_down(privacy.entropy_bits, 1):.1f} bits"),
    ]
