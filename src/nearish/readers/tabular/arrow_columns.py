"""Arrow's nested columns as flat ones, named as those of JSON are: "names.primary"."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nearish.common.types import Floats

_MOST_LEVELS = 3


class Leaf(NamedTuple):
    """A column of plain values, or of lists of them."""

    path: tuple[str, ...]  # The top-level column, then the members that lead to the values.
    is_number: bool

    @property
    def name(self) -> str:
        """The path, joined with dots."""
        return ".".join(self.path)

    def values(self, batch: Any) -> Any:
        """Its values in `batch`, as an Arrow array."""
        return _follow(batch.column(self.path[0]), self.path[1:])

    def cells(self, batch: Any) -> list[object]:
        """Its values in `batch`, as Python's own."""
        cells: list[object] = self.values(batch).to_pylist()
        return cells

    def numbers(self, batch: Any) -> Floats:
        """Its numbers in `batch`; NaN where there is none."""
        return np.asarray(self.values(batch).to_numpy(zero_copy_only=False), np.float64)


def leaves_of(schema: Any) -> list[Leaf]:
    """Every flat column of an Arrow schema. A map is one, whose cells are lists of pairs."""
    return [leaf for field in schema for leaf in _leaves(field.type, (field.name,), False)]


def _leaves(kind: Any, path: tuple[str, ...], in_list: bool) -> Iterator[Leaf]:
    if isinstance(kind, pa.BaseExtensionType):
        kind = kind.storage_type
    if pa.types.is_struct(kind):
        if len(path) < _MOST_LEVELS:
            for member in kind:
                yield from _leaves(member.type, (*path, member.name), in_list)
    elif _is_list(kind):
        yield from _leaves(kind.value_type, path, True)
    else:
        is_number = pa.types.is_floating(kind) or pa.types.is_integer(kind)
        yield Leaf(path, (is_number or pa.types.is_decimal(kind)) and not in_list)


def _is_list(kind: Any) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind))


def _follow(values: Any, members: Sequence[str]) -> Any:
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    if _is_list(values.type):
        return type(values).from_arrays(values.offsets, _follow(values.values, members))
    if members:
        return _follow(pc.struct_field(values, [members[0]]), members[1:])
    if pa.types.is_decimal(values.type):
        return values.cast(pa.string()).cast(pa.float64())  # The direct cast is a digit off.
    # Python's own dates cannot hold every time that Arrow's can.
    return values.cast(pa.string()) if pa.types.is_temporal(values.type) else values
