"""Ways to spoil a cache that a client must refuse, and changes that it must accept.

Each is a function that changes one decoded file in place, or returns the text to serve instead.
"""

import json

import h3
from plain_protocol import compact

FAR_TILE = h3.latlng_to_cell(0, 0, 8)


def put(*path, value):
    def change(body):
        for key in path[:-1]:
            body = body[key]
        body[path[-1]] = value

    return change


def drop(*path):
    def change(body):
        for key in path[:-1]:
            body = body[key]
        del body[path[-1]]

    return change


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


def named_files(count, size):
    return put("places", value=[{"sha256": f"{n:064x}", "bytes": size} for n in range(count)])


def tile_rows(change):
    """Applies `change` to the area file's list of (tile, inside, prior)."""

    def apply(body):
        columns = ("tiles", "inside", "prior")
        rows = change(list(zip(*(body[key] for key in columns), strict=True)))
        body.update(zip(columns, map(list, zip(*rows, strict=True)), strict=True))

    return apply


def with_far_family(rows):
    return sorted(
        rows + [(tile, 0, 0) for tile in h3.cell_to_children(h3.cell_to_parent(FAR_TILE))]
    )


def with_one_more_tile(body):
    body["runs"]["tiles"][0] += 1


def with_wrong_size(body):
    body["area"]["bytes"] += 1


def with_a_file_twice(body):
    body["places"].append(body["places"][0])


def with_one_more_place(body):
    body["counts"][0] += 1


BOX = {"south": 0, "west": 0, "north": 1, "east": 1}
REFUSED = {
    "manifest": {
        "a web page": lambda _: "<!doctype html><p>Welcome",
        "cut short": lambda body: compact(body)[:-9],
        "empty": lambda _: "",
        "a list": lambda _: "[]",
        "null": lambda _: "null",
        "another format": put("format", value=2),
        "another scheme": put("scheme", value="optimal"),
        "a time as text": put("published_at", value="1800000000"),
        "a resolution below 5": put("resolution", value=4),
        "another resolution than the area file's": put("resolution", value=7),
        "no life": put("expiry_s", value=0),
        "an endless life": lambda body: compact(body).replace(
            '"expiry_s":86400', '"expiry_s":1e999'
        ),
        "a keep shorter than the expiry": put("keep_s", value=86399),
        "a keep of null": put("keep_s", value=None),
        "nested 33 deep": put("later", value=nested(32)),
        "not ASCII": lambda body: json.dumps(body | {"later": "é"}, ensure_ascii=False),
        "a number for a flag": put("takes_reports", value=1),
        "no runs": drop("runs"),
        "a path for a digest": put("area", "sha256", value="../../secret"),
        "a wrong size": with_wrong_size,
        "a file twice": with_a_file_twice,
        "a file that is not there": named_files(1, 10),
        "a file over 32 MiB": named_files(1, (32 << 20) + 1),
        "files over 256 MiB": named_files(9, 30 << 20),
        "runs that do not add up": with_one_more_tile,
        "a run of a billion tiles": put("runs", "tiles", 0, value=10**9),
        "a negative age": put("runs", "age_s", 0, value=-1),
        "a fractional age": put("runs", "age_s", 0, value=0.5),
        "a warm flag of 2": put("runs", "warm", 0, value=2),
        "runs of different lengths": put("runs", "warm", value=[]),
    },
    "area": {
        "another format": put("format", value=2),
        "no attribution": drop("source", "attribution"),
        "a number for a category": put("source", "categories", value=[1]),
        "an extent upside down": put("source", "extent", value=BOX | {"south": 2}),
        "an extent beyond the antimeridian": put("source", "extent", value=BOX | {"east": 181}),
        "no tile": put("tiles", 0, value="hello"),
        "a tile in capitals": tile_rows(lambda rows: [(t.upper(), *rest) for t, *rest in rows]),
        "families out of order": tile_rows(lambda rows: rows[7:] + rows[:7]),
        "a family twice": tile_rows(lambda rows: rows[:7] + rows),
        "a broken family": tile_rows(lambda rows: rows[:-1]),
        "a family that nobody needs": tile_rows(with_far_family),
        "a patch that is not listed": tile_rows(lambda rows: [(t, 1, p) for t, _, p in rows]),
        "a prior with nobody": tile_rows(lambda rows: [(t, i, 0) for t, i, _ in rows]),
        "a prior outside the area": tile_rows(lambda rows: [(t, i, 1) for t, i, _ in rows]),
        "a weight over a million": tile_rows(lambda rows: [(t, i, i << 20) for t, i, _ in rows]),
        "columns of different lengths": drop("prior", -1),
    },
    "places": {
        "another format": put("format", value=2),
        "counts that do not add up": with_one_more_place,
        "a tile of another area": put("tiles", 0, value=FAR_TILE),
        "columns of different lengths": put("lat", value=[]),
        "a number for a name": put("name", 0, value=7),
        "no category": put("categories", 0, value=[]),
        "text for a list of categories": put("categories", 0, value="cafe"),
        "17 categories": put("categories", 0, value=list("abcdefghijklmnopq")),
        "a latitude of 91": put("lat", 0, value=91),
        "a longitude as text": put("lon", 0, value="16"),
        "a list for details": put("details", 0, value=["a"]),
        "a number for a detail": put("details", 0, value={"a": 1}),
        "33 details": put("details", 0, value={str(n): "" for n in range(33)}),
        "a key of 65 code points": put("details", 0, value={"k" * 65: ""}),
        "a detail of 2,001 code points": put("details", 0, value={"k": "v" * 2001}),
    },
}
ACCEPTED = {
    "manifest": {
        "nothing changed": lambda _: None,
        "an unknown key": put("later", value={"a": 1}),
        "white space": lambda body: json.dumps(body, indent=1),
        "a keep as long as the expiry": put("keep_s", value=86400),
        "nested 32 deep": put("later", value=nested(31)),
        "brackets in text": put("later", value=["\\", '\\"' + "[" * 40]),
        "a fractional life": put("expiry_s", value=86400.5),
    },
    "area": {"an unknown key": put("source", "later", value=1)},
    "places": {
        "an unknown key": put("later", value=[]),
        "16 categories": put("categories", 0, value=list("abcdefghijklmnop")),
        "a key of 64 emoji": put("details", 0, value={"\U0001f600" * 64: ""}),
        "a lone surrogate": put("name", 0, value="\ud800"),
    },
}
