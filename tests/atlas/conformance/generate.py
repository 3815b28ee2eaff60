"""Writes cases.json. The files come from the format's pages, and the answers from brute force.

Nothing here imports nearish.
"""

import base64
import gzip
import hashlib
import json
import math
import random
import struct
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from geographiclib.geodesic import Geodesic

BUILT_AT = 1_800_000_000
CATEGORIES = ["cafe", "pharmacy", "books"]
GLOBE = (-90, -180, 90, 180)
THIRDS = [(-90, -180, 48.25, 180), (48.25, -180, 90, 11.25), (48.25, 11.25, 90, 180)]
TOWNS = [(48.25, 11.25), (60.17, 24.94), (51.9, 179.99), (89.99, 0), (-89.99, 0)]
SPOTS = [
    *[(48.25, 11.25), (48.249999, 11.25), (48.25, 11.249999), (48.3, 11.2), (51.9, 180)],
    *[(51.9, -180), (90, 0), (-90, 123), (-48.25, -168.75), (0, 0)],
]
QUESTIONS = [{"nearest": 3}, {"within_m": 3000}, {"category": "books", "nearest": 2}]

files = {}


def made_up_places():
    rng, places = random.Random(0), []
    for town_lat, town_lon in TOWNS:
        for _ in range(30 if town_lat == 48.25 else 6):
            lat = round(max(-90, min(90, rng.gauss(town_lat, 0.03))), 6)
            lon = round((rng.gauss(town_lon, 0.05) + 180) % 360 - 180, 6)
            name = rng.choice(["Heron", "Otter", "\ufeffMäple", "図書\u2028館", ""])
            details = rng.choice(
                [{}, {"phone": "555 0101"}, {"brand": "Wren", "address": "1 Road"}]
            )
            categories = rng.sample(CATEGORIES, rng.choice([1, 1, 2]))
            places.append(
                {"name": name, "categories": categories, "lat": lat, "lon": lon, "details": details}
            )
    return places


def varints(values):
    out = bytearray()
    for value in values:
        while value >= 128:
            out.append(value & 127 | 128)
            value >>= 7
        out.append(value)
    return bytes(out)


def gaps(steps):
    changes = [b - a for a, b in zip([0, *steps], steps, strict=False)]
    return varints(2 * change if change >= 0 else -2 * change - 1 for change in changes)


def lines(texts):
    return "".join(f"{text}\n" for text in texts).encode()


def packed(content):
    return gzip.compress(content, mtime=0)


def frame(magic, directory, chunks, spoil):
    """`chunks` are pairs of a directory's entry and columns. `spoil` may change any stage."""
    entries, members = [], []
    for entry, columns in chunks:
        columns = spoil("columns", columns)
        body = spoil("chunk", b"".join(struct.pack("<I", len(each)) + each for each in columns))
        members.append(spoil("member", packed(body)))
        entries.append(spoil("entry", entry | {"packed": len(members[-1]), "unpacked": len(body)}))
    head = json.dumps(spoil("directory", directory | {"chunks": entries, "new": 1})).encode()
    head = spoil("json", head)
    header = spoil("header", magic + struct.pack("<II", len(packed(head)), len(head)))
    return published(spoil("file", header + packed(head) + b"".join(members)))


def published(content):
    digest = hashlib.sha256(content).hexdigest()
    files[digest] = base64.b64encode(content).decode()
    return {"sha256": digest, "bytes": len(content)}


def unspoilt(_stage, value):
    return value


def region_files(places, spoil_search=unspoilt, spoil_details=unspoilt):
    search, details = [], []
    for first in range(0, len(places), 8):
        some = places[first : first + 8]
        lats, lons = ([round(place[axis] * 1e6) for place in some] for axis in ("lat", "lon"))
        kinds = [[CATEGORIES.index(each) for each in place["categories"]] for place in some]
        coded = [2 * n + (at < len(kind) - 1) for kind in kinds for at, n in enumerate(kind)]
        entry = {
            "places": len(some),
            "box": [min(lats), min(lons), max(lats), max(lons)],
            "categories": f"{sum(1 << number for number in set().union(*kinds)):02x}",
        }
        brand, address, phone = (
            lines(place["details"].get(key, "") for place in some)
            for key in ("brand", "address", "phone")
        )
        names = lines(place["name"] for place in some)
        search.append((entry, [gaps(lats), gaps(lons), varints(coded), names, brand]))
        details.append(({"places": len(some)}, [address, phone]))
    return {
        "search": frame(
            b"NAS1", {"keys": ["brand"], "categories": CATEGORIES}, search, spoil_search
        ),
        "details": frame(b"NAD1", {"keys": ["address", "phone"]}, details, spoil_details),
    }


def holds(box, lat, lon):
    south, west, north, east = box
    return south <= min(lat, 89.9) < north and west <= (-180 if lon == 180 else lon) < east


def index_of(places, boxes=(GLOBE,), **spoils):
    regions = []
    for box in boxes:
        # Wider than the margin, which a client must not count on.
        near = [
            p
            for p in places
            if any(
                holds(box, p["lat"] + y, (p["lon"] + x + 180) % 360 - 180)
                for y in (-0.04, 0, 0.04)
                for x in (-0.07, 0, 0.07)
            )
            or p["lat"] > 89 < box[2]
        ]
        own = sum(holds(box, place["lat"], place["lon"]) for place in places)
        sides = dict(zip(("south", "west", "north", "east"), box, strict=True))
        regions.append(sides | {"places": own, "new": 1} | region_files(near, **spoils))
    return {
        "format": 1,
        "built_at": BUILT_AT,
        "title": "",
        "attribution": "Made up",
        "places": len(places),
        "categories": [
            [name, sum(p["categories"][0] == name for p in places)] for name in CATEGORIES
        ],
        "margin_m": 3000,
        "regions": regions,
        "new": {"a key": "that a client does not know"},
    }


def complete_within_m(box, lat, lon):
    south, west, north, east = box
    lon = -180 if lon == 180 else lon
    angles = [math.radians(lat - south)] * (south > -90) + [math.radians(north - lat)] * (
        north < 90
    )
    if east - west < 360:
        to_side = math.radians(min(lon - west, east - lon, 90))
        angles.append(math.asin(math.cos(math.radians(lat)) * math.sin(to_side)))
    return 3000 + math.floor(6_335_439 * min(angles)) if angles else None


def answer(atlas, index, boxes, places, lat, lon, question):
    (number,) = [at for at, box in enumerate(boxes) if holds(box, lat, lon)]
    region, known_m = index["regions"][number], complete_within_m(boxes[number], lat, lon)
    found = [
        place | {"distance_m": Geodesic.WGS84.Inverse(lat, lon, place["lat"], place["lon"])["s12"]}
        for place in places
        if question.get("category") in (None, *place["categories"])
    ]
    # Places that are equally far differ in their names or categories, or else in their positions.
    found.sort(key=lambda p: (round(p["distance_m"], 6), p["name"], p["categories"][0], p["lon"]))
    found = [p for p in found if p["distance_m"] <= question.get("within_m", math.inf)]
    found = found[: question.get("nearest")]
    needed_m = question.get("within_m") or found[-1]["distance_m"]
    return {
        "atlas": atlas,
        "lat": lat,
        "lon": lon,
        "question": question,
        "requests": [region[kind]["sha256"] for kind in ("search", "details")],
        "complete": known_m is None or needed_m <= known_m,
        "complete_within_m": known_m,
        "places": [p for p in found if known_m is None or p["distance_m"] <= known_m],
    }


def hours_file(count, **changes):
    """Every second place is open from 09:00 to 17:00 in Helsinki, but for Sundays and day 10."""
    first_day = BUILT_AT // 86_400
    sunday = (3 - first_day) % 7
    table = {
        "first_day": first_day,
        "days": 100,
        "patterns": [[0, 0], [0, 0, 540, 1, 1020, 0]],
        "schedules": [[*(n for day in range(7) for n in (day, int(day != sunday))), 10, 0, 17, 1]],
        "zones": [[0, 7200, 1_806_195_600, 10_800]],
        "timetables": [0, 0],
    }
    head = json.dumps(table | changes).encode()
    body = struct.pack("<I", len(head)) + head + bytes(row % 2 for row in range(count))
    return published(b"NAH1" + struct.pack("<I", len(body)) + packed(body))


def with_region(index, **changes):
    return index | {"regions": [index["regions"][0] | changes, *index["regions"][1:]]}


def opening(places):
    times = ["01-15T08:59", "01-15T09:00", "01-15T16:59", "01-15T17:00", "01-17T12:00"]
    times += [
        "01-25T12:00",
        "02-01T12:00",
        "03-29T09:30",
        "03-29T17:30",
        "01-14T12:00",
        "04-27T12:00",
    ]
    for text in times:
        local = datetime.fromisoformat(f"2027-{text}").replace(tzinfo=ZoneInfo("Europe/Helsinki"))
        is_known = "01-15" <= text < "04-25"
        is_open = 9 <= local.hour < 17 and local.weekday() != 6 and not text.startswith("01-25")
        lats = sorted(place["lat"] for place in places[1::2]) if is_known and is_open else []
        yield {"atlas": "with hours", "open_at": int(local.timestamp()), "open_lats": lats}


def at_stage(wanted, change):
    return lambda stage, value: change(value) if stage == wanted else value


def column(number, change):
    return at_stage("columns", lambda c: [*c[:number], change(c[number]), *c[number + 1 :]])


def damaged(places):
    few = places[:4]
    sound, cut = index_of(few), index_of(few, THIRDS)
    of_search = {
        "another magic": at_stage("header", lambda h: b"NAD1" + h[4:]),
        "a directory past the limit": at_stage("header", lambda h: h[:8] + b"\xff\xff\xff\x7f"),
        "a directory that is no JSON": at_stage("json", lambda text: text[:-1]),
        "a directory of nested brackets": at_stage("json", lambda _: b"[" * 2_000_000),
        "bytes after the last chunk": at_stage("file", lambda file: file + b"\0"),
        "an empty file": at_stage("file", lambda _: b""),
        "a chunk that unpacks past its size": at_stage("member", lambda _: packed(bytes(20 << 20))),
        "a chunk that unpacks short": at_stage(
            "entry", lambda e: e | {"unpacked": e["unpacked"] + 1}
        ),
        "a chunk past the limit": at_stage("entry", lambda e: e | {"unpacked": 2**30}),
        "a chunk that is no gzip": at_stage("member", lambda member: b"x" + member[1:]),
        "a chunk with no places": at_stage("entry", lambda e: e | {"places": 0}),
        "a place outside its box": at_stage("entry", lambda e: e | {"box": [0, 0, 1, 1]}),
        "a bitmap of another length": at_stage("entry", lambda e: e | {"categories": "0700"}),
        "a column too few": at_stage("columns", lambda columns: columns[:-1]),
        "a column too many": at_stage("columns", lambda columns: [*columns, b"\n" * 4]),
        "a latitude too many": column(0, lambda values: values + b"\0"),
        "a number with no end": column(1, lambda values: values[:-1] + b"\x80"),
        "a number of six bytes": column(2, lambda _: b"\x80" * 5 + b"\0\0\0\0"),
        "a category that is not listed": column(2, lambda _: b"\6\0\0\0"),
        "seventeen categories": column(2, lambda _: b"\1" * 16 + b"\0\0\0\0"),
        "a name too few": column(3, lambda _: b"a\nb\nc\n"),
        "a name that is no UTF-8": column(3, lambda names: b"\xff" + names),
    }
    yield from ((name, index_of(few, spoil_search=spoil)) for name, spoil in of_search.items())
    yield from {
        "another format": sound | {"format": 2},
        "no regions": sound | {"regions": [], "places": 0},
        "a margin under 3 km": sound | {"margin_m": 2999},
        "a date past the year 9999": sound | {"built_at": 2**50},
        "a title past the limit": sound | {"title": "a" * 201},
        "a border off the lattice": index_of(few, [(-90, -180, 0.1, 180), (0.1, -180, 90, 180)]),
        "regions that overlap": with_region(cut, north=48.5),
        "regions that leave a gap": with_region(cut, north=48),
        "an overlap as large as a gap": with_region(cut, south=-89.75, north=48.5),
        "a path in place of a digest": with_region(sound, search={"sha256": "../a", "bytes": 1}),
        "a file past the limit": with_region(
            sound, search=sound["regions"][0]["search"] | {"bytes": 2**29}
        ),
        "a file of another size": with_region(
            sound, search=sound["regions"][0]["search"] | {"bytes": 99}
        ),
    }.items()


def damaged_beside_the_places(places):
    few = places[:4]
    yield (
        "details of other places",
        with_region(index_of(few), details=region_files(places[:5])["details"]),
    )
    yield "a detail too few", index_of(few, spoil_details=column(0, lambda _: b"\n"))
    yield "hours of other places", with_region(index_of(few), hours=hours_file(5))
    yield (
        "hours with no such zone",
        with_region(index_of(few), hours=hours_file(4, timetables=[0, 1])),
    )


def main():
    places = made_up_places()
    layouts = {"one region": [GLOBE], "three regions": THIRDS}
    atlases = {name: index_of(places, boxes) for name, boxes in layouts.items()}
    answers = [
        answer(name, atlases[name], boxes, places, *spot, question)
        for name, boxes in layouts.items()
        for spot in SPOTS
        for question in QUESTIONS
    ]
    atlases["with hours"] = with_region(atlases["one region"], hours=hours_file(len(places)))
    refusals = [
        {"damage": name, "may_answer": may_answer, "index": index}
        for may_answer, kinds in ((False, damaged), (True, damaged_beside_the_places))
        for name, index in kinds(places)
    ]
    sections = {"answers": answers, "hours": list(opening(places)), "refusals": refusals}
    named = json.dumps([atlases, sections])
    parts = [
        f'"{name}": [\n' + ",\n".join(map(json.dumps, cases)) + "\n]"
        for name, cases in sections.items()
    ]
    parts.append(f'"atlases": {json.dumps(atlases)}')
    parts.append(f'"files": {json.dumps({k: v for k, v in files.items() if k in named}, indent=0)}')
    Path(__file__).with_name("cases.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()
