"""The JSON of every published file, within limits that bound the memory that it takes to decode."""

import json
from typing import TypeVar

import msgspec
import numpy as np

T = TypeVar("T")

MAX_DEPTH = 32
# A file's size does not bound its cost: the three bytes of `{},` become about 70 in memory.
MAX_MARKS = 5_000_000  # Of `[`, `{`, `,` and `:` outside strings. A bare place takes seven.

_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},:'))
_STEPS = np.zeros(256, np.int8)  # By byte: the change in depth.
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


def compact_json(value: object) -> bytes:
    """`value` with no spaces, in ASCII, which keeps a lone surrogate as it is."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def decode_json(content: bytes, shape: type[T]) -> T:
    """`content` as a `shape`, or a `ValueError` or `msgspec.ValidationError`."""
    if not content.isascii():
        raise ValueError("not ASCII")
    if problem := excess(content):
        raise ValueError(problem)
    try:
        value = json.loads(content.decode())  # msgspec's own parser refuses a lone surrogate.
    except ValueError:
        raise ValueError("broken JSON") from None
    return msgspec.convert(value, shape)


def excess(content: bytes) -> str | None:
    """The limit that `content` passes, if any. Nothing is decoded."""
    unescaped = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    signs = np.frombuffer(unescaped.translate(None, _NO_STRUCTURE), np.uint8)
    is_quote = signs == ord('"')
    steps = _STEPS[signs[~(np.logical_xor.accumulate(is_quote) | is_quote)]]
    if np.count_nonzero(steps >= 0) > MAX_MARKS:
        return f"more than {MAX_MARKS:,} values in a file"
    # The depth changes by one at a time, so it passes the limit before it can overflow upwards.
    if np.cumsum(steps, dtype=np.int8).max(initial=0) > MAX_DEPTH:
        return f"values nested more than {MAX_DEPTH} deep"
    return None
