"""The towns and postcodes that a list's own addresses name."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nearish.answers.spelling import folded
from nearish.atlas.page.town import Town, in_usual_case, is_postcode, joined
from nearish.common.types import Floats

CELL_DEGREES = 0.25
_COLUMNS = round(360 / CELL_DEGREES) + 1
_CELLS = _COLUMNS * (round(180 / CELL_DEGREES) + 1)
_SAME_TOWN_DEGREES = 0.4  # Of latitude, so about 45 km.
_LEAST_SHARE = 0.01  # A namesake with less of the largest one's places is taken for a slip.
_LONGEST_NAME = 60
# If fewer of the addresses seem to name a town, they are streets, and these are floors or wings.
_LEAST_SHARE_WITH_TOWN = 0.2

# Where a whole postcode names a few houses, only its first part is kept.
_POSTCODE = (
    r"(?:(?P<first>[A-Z]{1,2}\d[A-Z\d]?) ?\d[A-Z][A-Z\d]"  # Britain, Canada
    r"|(?P<digits>\d{5}(?=-\d{3,4})|\d{4}(?= ?[A-Z]{2}\b|-\d{3}))(?:-\d+| ?[A-Z]{2})"  # US, NL, PT
    r"|(?:[A-Z]{1,2}-)?(?P<whole>\d{3} \d\d|\d\d-\d{3}|\d{3}-\d{4}|\d{4,6}))"
)
_TOWN = r"(?P<town>[^\W\d_]\D*?)"
_STATE = r"(?P<state>(?!US|UK)[A-Z]{2}|ACT|NSW|QLD|TAS|VIC)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_STATE}(?: {_POSTCODE})?",
        _POSTCODE,
        rf"{_POSTCODE} {_TOWN}",
        rf"{_TOWN}(?: {_STATE})? {_POSTCODE}",
    )
]
_PLAIN_TOWN = re.compile(_TOWN)


class Locality(NamedTuple):
    """What an address says after its street. Any part may be empty."""

    town: str = ""
    state: str = ""
    postcode: str = ""


@lru_cache(maxsize=1 << 16)
def read_locality(after_street: str) -> Locality:
    """From `Bangor, ME 04401`, `00100 Helsinki` and the like. Floors and countries are ignored."""
    found: dict[str, str] = {}
    parts = [part.strip() for part in after_street.split(",")]
    for part in reversed(parts):
        if match := next(filter(None, (form.fullmatch(part) for form in _FORMS)), None):
            found = {name: text for name, text in match.groupdict().items() if text} | found
        elif found and _PLAIN_TOWN.fullmatch(part):
            found["town"] = part
        if "town" in found:
            break
    if not found and _PLAIN_TOWN.fullmatch(parts[-1]):
        found["town"] = parts[-1]
    town = found.get("town", "")
    return Locality(
        in_usual_case(town) if len(town) <= _LONGEST_NAME else "",
        found.get("state", ""),
        found.get("first") or found.get("digits") or found.get("whole", ""),
    )


@dataclass(slots=True)
class _Heap:
    """Places that lie together, as the sums that give their middle."""

    count: float = 0
    lat_sum: float = 0
    lon_sum: float = 0

    def add(self, other: "_Heap") -> None:
        self.count += other.count
        self.lat_sum += other.lat_sum
        self.lon_sum += other.lon_sum

    @property
    def middle(self) -> tuple[float, float]:
        return self.lat_sum / self.count, self.lon_sum / self.count


class _Named(NamedTuple):
    name: str
    state: str
    heap: _Heap


class AddressTally:
    """Counts places by locality and by cell, so its memory does not grow with the list."""

    def __init__(self) -> None:
        self._heaps: defaultdict[tuple[Locality, int], _Heap] = defaultdict(_Heap)
        self._addresses = 0

    def add(self, lats: Floats, lons: Floats, addresses: Sequence[str | None]) -> None:
        """Count some places. Those without an address still show where the list has places."""
        numbers: dict[str, int] = {}
        texts = [address or "" for address in addresses]
        self._addresses += len(texts) - texts.count("")
        tails = (text.partition(",")[2] for text in texts)
        tail_numbers = np.fromiter((numbers.setdefault(t, len(numbers)) for t in tails), np.int64)
        localities = [read_locality(tail) for tail in numbers]
        cells = (lats + 90) // CELL_DEGREES * _COLUMNS + (lons + 180) // CELL_DEGREES
        keys, group = np.unique(tail_numbers * _CELLS + cells.astype(np.int64), return_inverse=True)
        sums = (np.bincount(group, weights).tolist() for weights in (None, lats, lons))
        for key, *heap in zip(keys.tolist(), *sums, strict=True):
            number, cell = divmod(key, _CELLS)
            self._heaps[localities[number], cell].add(_Heap(*heap))

    def occupied(self) -> Floats:
        """A row for each cell with places: their mean latitude and longitude, and their number."""
        cells: defaultdict[int, _Heap] = defaultdict(_Heap)
        for (_, cell), heap in self._heaps.items():
            cells[cell].add(heap)
        return np.array([(*heap.middle, heap.count) for heap in cells.values()]).reshape(-1, 3)

    def towns(self) -> list[Town]:
        """Each town and postcode, at the middle of its places."""
        named = sum(heap.count for (locality, _), heap in self._heaps.items() if any(locality))
        if named < _LEAST_SHARE_WITH_TOWN * self._addresses:
            return []
        by_name: defaultdict[str, list[_Named]] = defaultdict(list)
        for ((town, state, postcode), _), heap in self._heaps.items():
            if town:
                by_name[folded(town)].append(_Named(town, state, heap))
            if postcode:
                by_name[postcode].append(_Named(postcode, joined(town, state), heap))
        return [town for namesakes in by_name.values() for town in _told_apart(namesakes)]


def are_close(a: tuple[float, float], b: tuple[float, float]) -> bool:
    """Whether two positions with one name are near enough to be one town."""
    east = ((a[1] - b[1] + 180) % 360 - 180) * math.cos(math.radians(a[0]))
    return math.hypot(a[0] - b[0], east) <= _SAME_TOWN_DEGREES


def _told_apart(namesakes: list[_Named]) -> Iterator[Town]:
    """One town for each group of heaps that lie together. The largest heap gives the spelling."""
    groups: list[_Named] = []
    namesakes.sort(key=lambda each: (not each.state, -each.heap.count, each[:2], each.heap.middle))
    for each in namesakes:
        group = next((group for group in groups if _belongs(each, group)), None)
        if group is None:
            groups.append(group := _Named(each.name, each.state, _Heap()))
        group.heap.add(each.heap)
    most: dict[str, float] = {}
    for name, state, heap in sorted(groups, key=lambda group: -group.heap.count):
        if heap.count >= _LEAST_SHARE * most.setdefault(state, heap.count):
            yield Town(name, state, *heap.middle, heap.count)


def _belongs(each: _Named, group: _Named) -> bool:
    # Kansas City is two towns. A postcode is one, whichever town its addresses name.
    is_other_state = each.state not in ("", group.state) and not is_postcode(each.name)
    (_, lon), (_, group_lon) = each.heap.middle, group.heap.middle
    # Longitudes from both sides of the antimeridian have no mean.
    is_other_side = abs(lon - group_lon) > 180
    return not (is_other_state or is_other_side) and are_close(each.heap.middle, group.heap.middle)
