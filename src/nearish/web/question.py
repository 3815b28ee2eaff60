"""What the page asks. It sends text as typed, so that it is read just as on the command line."""

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from nearish.errors import OutsideAreaError
from nearish.geo.area import Area
from nearish.geo.coordinates import Fix, parse_fix
from nearish.geo.place import Position
from nearish.geo.units import parse_distance
from nearish.optimal.query import Terms

# A click is rounded to what the page then shows, so `nearish search --at` can repeat it exactly.
DECIMALS = 6


class Distances(BaseModel):
    """The public part of every question. Reading one that is wrong raises an `InputError`."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    within: str
    flexibility: str = ""

    @property
    def within_m(self) -> float:
        """The radius of the results."""
        return parse_distance(self.within, "The distance")

    @property
    def flexibility_m(self) -> float | None:
        """None if it is to follow the radius."""
        if not self.flexibility.strip():
            return None
        return parse_distance(self.flexibility, "The flexibility")

    def terms(self, area: Area) -> Terms:
        """The terms of a search under `optimal`."""
        return Terms.checked(area, within_m=self.within_m, flexibility_m=self.flexibility_m)


class Question(Distances):
    """Also a position, as text or as a click in map metres."""

    at: str | tuple[FiniteFloat, FiniteFloat] = Field(repr=False)

    def fix(self, area: Area) -> Fix:
        """The position, which is inside the area."""
        fix = parse_fix(self.at) if isinstance(self.at, str) else Fix(clicked(area, *self.at))
        area.locate(fix.position)
        return fix


class SearchQuestion(Question):
    """Also the keys of the warnings that the user has seen and accepted for this search."""

    accepted: frozenset[str] = frozenset()


class SandboxQuestion(Question):
    """Also the scheme, and the number of simulated users who searched before."""

    scheme: str
    users: int


class StoryQuestion(Distances):
    """Also the scheme, the number of commuters, and the seed that makes them up."""

    scheme: str
    commuters: int
    seed: int = Field(ge=0)


def clicked(area: Area, x: float, y: float) -> Position:
    """The position at these map coordinates."""
    if area.grid.cells_at(x, y) < 0:
        raise OutsideAreaError(
            "That point is outside the area, so nothing was sent. Choose one inside the frame."
        )
    lat, lon = area.grid.projection.to_lat_lon(x, y)
    return Position(round(float(lat), DECIMALS), round(float(lon), DECIMALS))
