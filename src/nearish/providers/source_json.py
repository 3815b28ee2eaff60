"""The description of a provider as JSON, wherever it is stored, published or served."""

from dataclasses import asdict, astuple, dataclass
from typing import Self, TypeVar

import msgspec

from nearish.geo.place import Box
from nearish.providers.protocol import Source

T = TypeVar("T")


@dataclass(frozen=True)
class BoxJson:
    """Degrees. If `west` is greater than `east`, the box crosses the antimeridian."""

    south: float
    west: float
    north: float
    east: float


@dataclass(frozen=True)
class SourceJson:
    """A provider. `categories` is empty if they are not known in advance.

    The `extent` of an extract is where no place is missing.
    """

    id: str
    attribution: str
    categories: tuple[str, ...]
    extent: BoxJson | None = None

    @classmethod
    def of(cls, source: Source) -> Self:
        """`source`, in the shape of its JSON."""
        extent = None if source.extent is None else BoxJson(*source.extent)
        return cls(source.id, source.attribution, source.categories, extent)

    def checked(self) -> Source:
        """The source that it describes; `ValueError` if its extent is not on the globe."""
        box = None if self.extent is None else Box(*astuple(self.extent))
        if box is not None and not (
            -90 <= box.south <= box.north <= 90 and abs(box.west) <= 180 and abs(box.east) <= 180
        ):
            raise ValueError("no such extent")
        return Source(self.id, self.categories, self.attribution, box)


def as_shape(body: object, shape: type[T]) -> T:
    """Decoded JSON as `shape`; `ValueError` if it has another. The error never quotes `body`."""
    try:
        return msgspec.convert(body, shape)
    except msgspec.ValidationError:
        raise ValueError("another shape") from None


def source_as_json(source: Source) -> dict[str, object]:
    """The description of a provider, as plain values."""
    return asdict(SourceJson.of(source))


def source_from_json(body: object) -> Source:
    """The description that `source_as_json` gave; `ValueError` for anything else."""
    return as_shape(body, SourceJson).checked()
