"""A large table or JSON Lines file, plain or gzipped.

Each batch is read as a small file would be, with the file's first records put before it. So every
batch gets the same header, separator and columns.
"""

import csv
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from itertools import islice

from nearish.errors import InputError
from nearish.geo.place import Place
from nearish.readers import limits
from nearish.readers.batches.sampling import SAMPLE_PARTS, add_up, description_of, for_batch
from nearish.readers.fields.describing import Description
from nearish.readers.fields.standards import is_gtfs
from nearish.readers.formats import in_wgs84, read_text
from nearish.readers.places import described_places
from nearish.readers.reading import NothingUsableError, Reading
from nearish.readers.records import Records
from nearish.readers.tabular.table import HEAD_ROWS
from nearish.readers.values.decoding import decode

LARGE_BYTES = 16 << 20  # Unpacked. A smaller file is read whole.
BATCH_BYTES = 4 << 20

_GZIP = b"\x1f\x8b"
_USUAL_PACKING = 4
_FARTHEST_UNPACKED = 256 << 20  # To sample further into a gzipped file would take seconds.
_HEAD_BYTES = 1 << 20
_LINES_IN_PART = 500
_LEAD_RECORDS = 2 * HEAD_ROWS  # The header may be the last of the head, and rows follow it.
_JSON_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\x1e?\s*(\{.*\})?\s*")
_DOCUMENT = re.compile(rb"(?:\xef\xbb\xbf)?\s*[\[{<`\x1e]")


class LargeText:
    """A file that has passed on its sample. `batches` reads it."""

    def __init__(self, reading: Reading, description: Description) -> None:
        self.reading, self._description = reading, description

    def batches(self) -> Iterator[list[Place]]:
        """All its places, in order."""
        reading, count = self.reading, 0
        with _opened(reading) as stream:
            records = _records_in(stream, reading)
            lead = b"".join(islice(records, _LEAD_RECORDS))
            before = 0
            for text in _joined(records, start=lead):
                places = self._places(lead if before else b"", text, before)
                before += _count(text, reading)
                count += len(places)
                reading.progress(f"Reading {reading.name}: {count:,} places")
                yield places
        if not count:
            raise reading.nothing_usable()

    def _places(self, lead: bytes, text: bytes, before: int) -> list[Place]:
        batch, in_lead = for_batch(self.reading), _count(lead, self.reading)
        batch.renumber = lambda number: number if number <= in_lead else number - in_lead + before
        # A code page is guessed once, from the sample. After UTF-8, a batch may still need a guess.
        if not (encoding := self.reading.understood["encoding"].split()[0]).startswith("utf-8"):
            batch.encoding = encoding
        places = []
        with suppress(NothingUsableError):
            records = _read(decode(lead + text, batch), batch)
            if (is_own := records.numbers > in_lead).any():
                located = in_wgs84(records.only(is_own), batch)
                assert isinstance(located, Records)
                places = described_places(self._description, located, batch)
        for numbers in batch.skipped.values():
            numbers[:] = [number for number in numbers if int(number) > in_lead]
        add_up(batch, self.reading)
        return places


def open_large_text(reading: Reading) -> LargeText | None:
    """The file, or None if it must be read whole. If its sample is refused, so is the file."""
    if not reading.path.is_file():
        return None
    with _opened(reading) as stream:
        size = reading.path.stat().st_size
        if isinstance(stream, gzip.GzipFile):
            size = min(size * _USUAL_PACKING, _FARTHEST_UNPACKED)
        if size < LARGE_BYTES or not _comes_in_lines(stream.read(_HEAD_BYTES)):
            return None
        stream.seek(0)
        head = b"".join(_whole_lines(islice(_lines(stream, reading), 4 * _LINES_IN_PART)))
        parts = b"".join(_parts(stream, size, reading))
    reading.progress(f"Reading {reading.name}")
    sampled, of_encoding = decode(head + parts, reading), list(reading.warnings)
    try:
        sample = in_wgs84(_read(sampled, reading), reading)
    except InputError:
        # A fault further on is met by its batch, which knows the number of its line.
        sample = in_wgs84(_read(decode(head, reading), reading), reading)
    assert isinstance(sample, Records)
    if is_gtfs(sample.fields):  # A stop needs its station, which may be in any batch.
        reading.warnings.clear()
        reading.skipped.clear()
        return None
    return LargeText(reading, description_of(sample, reading, of_encoding))


@contextmanager
def _opened(reading: Reading) -> Iterator[BufferedIOBase]:
    try:
        with reading.path.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if stream.peek().startswith(_GZIP) else stream
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise reading.error("the archive is damaged or cut short. Download it again.") from None
    except OSError as error:
        raise reading.cannot_read(error) from None


def _comes_in_lines(head: bytes) -> bool:
    """Whether this starts a table or JSON Lines, in an encoding whose lines end as in ASCII."""
    lines = head.split(b"\n")[:-1]
    if b"\0" in head or len(lines) < 2:
        return False
    return not _DOCUMENT.match(head) or all(map(_JSON_LINE.fullmatch, lines))


def _lines(stream: BufferedIOBase, reading: Reading) -> Iterator[bytes]:
    while line := stream.readline(limits.MAX_DOCUMENT_BYTES + 1):
        limits.check_size(len(line), limits.MAX_DOCUMENT_BYTES, reading, "one of its lines")
        yield line


def _whole_lines(lines: Iterable[bytes]) -> Iterator[bytes]:
    """`lines` up to the last one at which no quote is open."""
    pending, quotes = [], 0
    for line in lines:
        pending.append(line)
        quotes += 0 if _JSON_LINE.fullmatch(line) else line.count(b'"')
        if quotes % 2 == 0:
            yield from pending
            pending = []
    if len(pending) > _LINES_IN_PART:  # That quote was a stray one, such as the sign for inches.
        yield from pending


def _parts(stream: BufferedIOBase, size: int, reading: Reading) -> Iterator[bytes]:
    """Lines from all over the file, without those that open or close a quoted cell."""
    for part in range(1, SAMPLE_PARTS):
        stream.seek(max(stream.tell(), size * part // SAMPLE_PARTS))
        for line in islice(_lines(stream, reading), 1, _LINES_IN_PART):
            if line.count(b'"') % 2 == 0:
                yield line


def _records_in(stream: BufferedIOBase, reading: Reading) -> Iterator[bytes]:
    """The text of each record. In a table, one may take several lines."""
    lines = _lines(stream, reading)
    if reading.separator is None:
        yield from lines
        return
    taken: list[bytes] = []

    def noted() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line.decode("latin-1").replace("\r", " ")

    with suppress(csv.Error):  # The batch meets the same fault, and names its line.
        for _ in csv.reader(noted(), delimiter=reading.separator, skipinitialspace=True):
            yield b"".join(taken)
            taken.clear()
    yield from taken


def _joined(records: Iterable[bytes], start: bytes) -> Iterator[bytes]:
    text = bytearray(start)
    for record in records:
        if len(text) >= BATCH_BYTES:
            yield bytes(text)
            text.clear()
        text += record
    yield bytes(text)


def _count(text: bytes, reading: Reading) -> int:
    """How far `text` advances the numbers: a table counts its lines, and JSON its objects."""
    lines = text.splitlines()
    return len(lines) if reading.unit == "line" else sum(b"{" in line for line in lines)


def _read(text: str, reading: Reading) -> Records:
    content = read_text(text.lstrip("\ufeff"), reading)
    if not isinstance(content, Records):
        raise reading.error("it holds several Overpass replies. Give each as a file of its own.")
    return content
