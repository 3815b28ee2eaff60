"""A plain reader of an atlas, written from its format page and sharing no code with nearish."""

import gzip
import hashlib
import io
import json
import struct
from itertools import accumulate
from pathlib import Path

from nearish import Place


def index_of(site):
    return json.loads((Path(site) / "atlas.json").read_bytes())


def region_places(site, region):
    """Every place in a region's files, with each chunk checked against its directory."""
    directory, chunks = _framed(site, region["search"], b"NAS1")
    about, detail_chunks = {"keys": []}, [[]] * len(chunks)
    if "details" in region:
        about, detail_chunks = _framed(site, region["details"], b"NAD1")
    table, places = directory["categories"], []
    for entry, columns, more in zip(directory["chunks"], chunks, detail_chunks, strict=True):
        lats, lons = (_positions(column) for column in columns[:2])
        south, west, north, east = entry["box"]
        assert south <= min(lats) <= max(lats) <= north
        assert west <= min(lons) <= max(lons) <= east
        kinds = _categories(columns[2])
        occurring = sum(1 << number for number in set().union(*kinds))
        assert entry["categories"] == occurring.to_bytes((len(table) + 7) // 8, "little").hex()
        texts = [column.decode().split("\n")[:-1] for column in [*columns[3:], *more]]
        assert len(lats) == entry["places"]
        for lat, lon, kind, name, *values in zip(lats, lons, kinds, *texts, strict=True):
            pairs = zip(directory["keys"] + about["keys"], values, strict=True)
            details = {key: value for key, value in pairs if value}
            categories = [table[number] for number in kind]
            places.append(Place(name, categories[0], lat / 1e6, lon / 1e6, details, categories))
    return places


def directory_of(site, region):
    return _framed(site, region["search"], b"NAS1")[0]


def _framed(site, file, magic):
    content = (Path(site) / "atlas-files" / f"{file['sha256']}.bin").read_bytes()
    assert (hashlib.sha256(content).hexdigest(), len(content)) == (file["sha256"], file["bytes"])
    stream = io.BytesIO(content)
    assert stream.read(4) == magic

    def member(packed, unpacked):
        data = gzip.decompress(stream.read(packed))
        assert len(data) == unpacked
        return data

    directory = json.loads(member(*struct.unpack("<II", stream.read(8))))
    chunks = [_columns(member(each["packed"], each["unpacked"])) for each in directory["chunks"]]
    assert not stream.read()
    return directory, chunks


def _columns(chunk):
    stream, columns = io.BytesIO(chunk), []
    while size := stream.read(4):
        columns.append(stream.read(int.from_bytes(size, "little")))
    return columns


def _varints(column):
    value = shift = 0
    for byte in column:
        value, shift = value | (byte & 127) << shift, shift + 7
        if byte < 128:
            yield value
            value = shift = 0


def _positions(column):
    return list(accumulate(-(v + 1) // 2 if v % 2 else v // 2 for v in _varints(column)))


def _categories(column):
    kinds = [[]]
    for value in _varints(column):
        kinds[-1].append(value >> 1)
        if value % 2 == 0:
            kinds.append([])
    return kinds[:-1]
