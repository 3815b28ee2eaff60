"""Unpacking what a host sent, with no more memory than it stated."""

import zlib

_GZIP = zlib.MAX_WBITS | 16


def unpack(packed: bytes | memoryview, size: int) -> bytes:
    """The content of exactly one gzip member of `size` bytes, or a `ValueError`."""
    unpacker = zlib.decompressobj(_GZIP)
    try:
        content = unpacker.decompress(packed, size + 1)
    except zlib.error:
        raise ValueError("a part of it cannot be unpacked") from None
    if len(content) != size or not unpacker.eof or unpacker.unused_data:
        raise ValueError("a part of it does not unpack to its stated size")
    return content
