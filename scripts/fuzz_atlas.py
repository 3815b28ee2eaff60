"""Coverage-guided fuzzing of the atlas's decoder. It needs `pip install atheris`.

    python scripts/fuzz_atlas.py -max_total_time=600 -timeout=10

Arguments go to libFuzzer. It stops at the first input that raises anything but a `NearishError`,
and saves that input as crash-HASH. An input is a kind of file and its content. Some are packed
only after they were mutated, since no mutation would get past gzip's checksum.
"""

import base64
import contextlib
import gzip
import json
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["nearish"]):
    from nearish.answers.wanted import Wanted
    from nearish.atlas.client.region_files import RegionFiles
    from nearish.atlas.client.scanning import scan
    from nearish.atlas.index import decode_index
    from nearish.atlas.lattice import square_of
    from nearish.errors import NearishError
    from nearish.geo.outline import outline_text
    from nearish.geo.place import Position

CASES = json.loads((Path(__file__).parents[1] / "tests/atlas/conformance/cases.json").read_text())
HERE, NOW_S = Position(48.25, 11.25), 1_800_050_000
BETWEEN_PARTS, BETWEEN_COLUMNS = b"<part>", b"<column>"
OUTLINE = outline_text([[(11.2, 48.2), (11.3, 48.2), (11.3, 48.3), (11.2, 48.2)]]).encode()


def content_of(file: dict) -> bytes:
    """A file of the conformance cases."""
    return base64.b64decode(CASES["files"][file["sha256"]])


SOUND = CASES["atlases"]["with hours"]["regions"][0]
SEARCH, DETAILS, HOURS = (content_of(SOUND[kind]) for kind in ("search", "details", "hours"))


def framed(magic: bytes, data: bytes) -> bytes:
    """A directory and chunks of columns, with their sizes put right where they read -1."""
    directory, *chunks = data.split(BETWEEN_PARTS)
    members = []
    for chunk in chunks:
        body = b"".join(struct.pack("<I", len(c)) + c for c in chunk.split(BETWEEN_COLUMNS))
        members.append(gzip.compress(body, 1))
        for size in (len(members[-1]), len(body)):
            directory = directory.replace(b'ed":-1', b'ed":%d' % size, 1)
    head = gzip.compress(directory, 1)
    return magic + struct.pack("<II", len(head), len(directory)) + head + b"".join(members)


def hours_file(data: bytes) -> bytes:
    """A table and the places' numbers, packed."""
    table, _, numbers = data.partition(BETWEEN_PARTS)
    body = struct.pack("<I", len(table)) + table + numbers
    return b"NAH1" + struct.pack("<I", len(body)) + gzip.compress(body, 1)


TWO_PLACES = BETWEEN_PARTS.join(
    [
        b'{"keys":["brand","outline"],"categories":["cafe","bar"],"chunks":[{"places":2,'
        b'"packed":-1,"unpacked":-1,"box":[-9,-9,999,999],"categories":"03"}]}',
        BETWEEN_COLUMNS.join(
            [b"\2\xc8\1", b"\3\0", b"\0\3\0", b"Heron\n\n", b"\nWren\n", OUTLINE + b"\n\n"]
        ),
    ]
)
THEIR_DETAILS = BETWEEN_PARTS.join(
    [b'{"keys":["phone"],"chunks":[{"places":2,"packed":-1,"unpacked":-1}]}', b"555\n\n"]
)
THEIR_HOURS = BETWEEN_PARTS.join(
    [
        b'{"patterns":[[0,0,540,1]],"schedules":[[0,0,1,0]],"zones":[[0,7200]],"timetables":[0,0],'
        b'"first_day":20833,"days":9}',
        b"\1\0",
    ]
)


def read_index(data: bytes) -> None:
    """Decode an index, and use it."""
    index = decode_index(data)
    index.complete_within_m(index.region_of(square_of(HERE)), HERE)
    Wanted.checked("cafe", known=[category for category, _ in index.categories])


def search(places: bytes, details: bytes | None = None, hours: bytes | None = None) -> None:
    """Search a region's files in several ways, and then check all of them."""
    files = RegionFiles(places, details, hours)
    for wanted, time_s in [
        (Wanted.checked(nearest=1), None),
        (Wanted.checked("cafe", known=["cafe"], name="heron"), NOW_S),
    ]:
        wanted.select(scan(files, HERE, wanted, 3e7, time_s).places, HERE, 3e7)
    files.check()


TWO_PLACES_FILE = framed(b"NAS1", TWO_PLACES)
KINDS: list[tuple[Callable[[bytes], None], bytes]] = [
    (read_index, json.dumps(CASES["atlases"]["three regions"]).encode()),
    (lambda data: search(framed(b"NAS1", data)), TWO_PLACES),
    (lambda data: search(TWO_PLACES_FILE, framed(b"NAD1", data)), THEIR_DETAILS),
    (lambda data: search(TWO_PLACES_FILE, None, hours_file(data)), THEIR_HOURS),
    (search, SEARCH),
    (lambda data: search(SEARCH, data), DETAILS),
    (lambda data: search(SEARCH, None, data), HOURS),
]


def seeds() -> Iterator[bytes]:
    """A sound input of each kind. Each is read first, so that a stale seed cannot go unseen."""
    for number, (read, seed) in enumerate(KINDS):
        read(seed)
        yield bytes([number]) + seed


def try_one(data: bytes) -> None:
    """Raise if the decoder mistreats `data`."""
    if data:
        with contextlib.suppress(NearishError):
            KINDS[data[0] % len(KINDS)][0](data[1:])


def main() -> None:
    """Fuzz from the seeds until libFuzzer's arguments say to stop."""
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
