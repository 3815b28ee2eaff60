"""A `Field` of a batch of Arrow columns, with as few cells as can be made into Python's own.

Plain text stays as it is. Of all other rows, those that are alike are read once.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nearish.common.types import Bools, Ints
from nearish.readers.details import MAX_VALUE_LENGTH, NO_VALUES
from nearish.readers.fields.cells import Field

_T = TypeVar("_T")

# Letters that cleaning never changes, nor joins to the one before: most of Latin, Greek and
# Cyrillic, kana, Han and Hangul.
_LETTERS = "¡-¬®-ɏΑ-Ρά-ώЀ-ҁぁ-ゖァ-ー一-龥가-힣–’"
_PLAIN = rf"\A[!-Z\\-z|-~{_LETTERS}](?:[ -~{_LETTERS}]*[!-~{_LETTERS}])?\z"
_NO_VALUES = pa.array(sorted(NO_VALUES))
_LONGEST_NO_VALUE = max(len(each.encode()) for each in NO_VALUES)
_BETWEEN, _NULL = "\x1f", "\x1e"


def texts_of(
    field: Field[_T],
    columns: Mapping[str, Any],
    rows: int,
    spell: Callable[[_T], str],
) -> Any:
    """The field's value in each of so many `rows`, as text. `spell` leaves plain text as it is."""
    arrays = [_simple(columns[name]) for name in field.columns] or [pa.nulls(rows)]
    first = arrays[0]
    if not (field.keeps_plain and pa.types.is_string(first.type)):
        return _read(field, arrays, spell)
    is_other = pc.invert(_is_plain(first))
    others = _read(field, [each.filter(is_other) for each in arrays], spell)
    return pc.replace_with_mask(first, is_other, others)


def _simple(array: Any) -> Any:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    is_text = pa.types.is_large_string(array.type) or pa.types.is_string_view(array.type)
    return array.cast(pa.string()) if is_text else array


def _is_plain(texts: Any) -> Any:
    lengths = np.asarray(pc.binary_length(texts).fill_null(0))
    is_plain = (lengths > 0) & (lengths <= MAX_VALUE_LENGTH)
    # Each test is made only of the texts that could fail it, which are few.
    if (doubtful := is_plain & ~_is_plain_ascii(texts)).any():
        is_plain[doubtful] = np.asarray(pc.match_substring_regex(texts.filter(doubtful), _PLAIN))
    if (short := is_plain & (lengths <= _LONGEST_NO_VALUE)).any():
        is_plain[short] = ~np.asarray(pc.is_in(pc.utf8_lower(texts.filter(short)), _NO_VALUES))
    return pa.array(is_plain)


def _is_plain_ascii(texts: Any) -> Bools:
    """Of the texts that are not empty, some that surely match `_PLAIN`."""
    _, offset_buffer, content_buffer = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32)[texts.offset :][: len(texts) + 1]
    if offsets[0] == offsets[-1]:
        return np.zeros(len(texts), bool)
    content = np.frombuffer(content_buffer, np.uint8)
    first, last = (content.take(at, mode="clip") for at in (offsets[:-1], offsets[1:] - 1))
    is_printable = np.asarray(pc.ascii_is_printable(texts).fill_null(False))
    return np.asarray(is_printable & ~np.isin(first, list(b" [{")) & (last != ord(" ")))


def _read(field: Field[_T], arrays: Sequence[Any], spell: Callable[[_T], str]) -> Any:
    if not len(arrays[0]):
        return pa.array([], pa.string())
    firsts, groups = _alike(arrays)
    values = field.read(*(each.take(firsts).to_pylist() for each in arrays))
    return pa.array(map(spell, values), pa.string(), size=len(values)).take(groups)


def _alike(arrays: Sequence[Any]) -> tuple[Ints, Ints]:
    """One row of each group of equal rows, and the group of each row."""
    groups = np.zeros(len(arrays[0]), np.int64)
    for array in arrays:
        groups = _numbered(pa.array(groups * len(groups) + _numbered(array)))
    firsts = np.zeros(groups.max() + 1, np.int64)
    firsts[groups] = np.arange(len(groups))
    return firsts, groups


def _numbered(array: Any) -> Ints:
    """A number below their count for each value. Different values never share one."""
    kind = array.type
    if pa.types.is_list(kind) and pa.types.is_string(kind.value_type):
        members = array.values.fill_null(_NULL)
        if not pc.any(pc.match_substring(members, _BETWEEN)).as_py():
            array = pc.binary_join(pa.ListArray.from_arrays(array.offsets, members), _BETWEEN)
    try:
        encoded = pc.dictionary_encode(array, null_encoding="encode")
    except pa.ArrowNotImplementedError:
        return np.arange(len(array))
    return np.asarray(encoded.indices.fill_null(0), np.int64)
