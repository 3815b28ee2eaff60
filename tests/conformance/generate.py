"""Writes cases.json from H3, PROJ and plain Python, with no code of either client.

Run: python tests/conformance/generate.py
"""

import random
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import h3
import plain_damage
import plain_words
from plain_protocol import DAY_S, GEOD, NOW, Cache, compact, file_name, metres_to, outline_of, patch

PENTAGON = h3.cell_to_latlng(h3.get_pentagons(8)[0])
TOWNS = {
    "Vienna": ((48.2, 16.37), 8),
    "a pentagon": (PENTAGON, 8),
    "a pentagon at resolution 7": (PENTAGON, 7),
    "78 degrees north": ((78.22, 15.65), 8),
    "the antimeridian": ((-16.8, 180.0), 8),
}
KEEP_S = 30 * DAY_S
KINDS = ("bar", "bench", "library")
# Geodesic distance is within this share of the bound on a sphere that a client may use instead.
SPHERE_SHARE = 0.989
SPHERE_SLACK_M = 3  # For rounding down, and for the steps along an edge.

rng = random.Random(0)
files, caches = {}, {}


def publish(name, cache, change_of=None):
    """Add a cache to the cases. `change_of` maps a kind of file to a function that spoils it."""

    def text_of(kind, body):
        body = deepcopy(body)
        instead = change_of[kind](body) if change_of and kind in change_of else None
        return compact(body) if instead is None else instead

    first, *others = cache.place_files()
    area = text_of("area", cache.area_file())
    places = [text_of("places", first), *map(compact, others)]
    files.update({file_name(text)["sha256"]: text for text in (area, *places)})
    caches[name] = text_of("manifest", cache.manifest(area, places))
    return name


def near(centre, radius_m):
    lon, lat, _ = GEOD.fwd(
        centre[1], centre[0], rng.uniform(0, 360), radius_m * rng.random() ** 0.5
    )
    return round(lat, 6), round(lon, 6)


def place(position, name, categories, details):
    lat, lon = position
    return {"name": name, "categories": categories, "lat": lat, "lon": lon, "details": details}


def town(centre, resolution, rings=3, count=40):
    inside = sorted(h3.grid_disk(h3.latlng_to_cell(*centre, resolution), rings))
    prior = {tile: rng.choice([0, 3, 900, 40_000]) for tile in inside} | {inside[0]: 1_000_000}
    cache = Cache(prior, [])
    radius_m = (rings + 1) * h3.average_hexagon_edge_length(resolution, "m")
    places = [place(near(centre, radius_m), f"P{n}", [KINDS[n % 3]], {}) for n in range(count)]
    places = [each for each in places if cache.tile_of(each) in cache.tiles]
    return replace(cache, places=places, age_s=dict.fromkeys(cache.tiles, 60))


def states_of(cache):
    """The cache at several stages of its life, with ages on both sides of each threshold."""
    tiles = cache.tiles
    young = [0, 7000, DAY_S // 2 - 1, DAY_S // 2, 84_000, 85_000, DAY_S - 1]
    ageing = {tile: rng.choice(young) for tile in tiles}
    holes = rng.sample(sorted(cache.needed), 4)
    patchy = {tile: age for tile, age in ageing.items() if tile not in holes[:2]}
    patchy |= {holes[2]: DAY_S, holes[3]: 3 * DAY_S}
    rim = min(tile for tile in cache.needed if len(set(patch(tile)) & set(cache.prior)) == 1)
    spare = {tile: age for tile, age in cache.age_s.items() if tile in cache.needed}
    return {
        "fresh": cache,
        "lacking only what nobody needs": replace(cache, age_s=spare),
        "just due": replace(cache, age_s=cache.age_s | {rim: DAY_S // 2}),
        "not quite due": replace(cache, age_s=cache.age_s | {rim: DAY_S // 2 - 1}),
        "ageing": replace(cache, age_s=ageing),
        "ageing and warm": replace(cache, age_s=ageing, warm=frozenset(tiles)),
        "lapsed at its rim": replace(cache, age_s=cache.age_s | {rim: DAY_S}),
        "patchy": replace(cache, age_s=patchy, warm=frozenset(tiles[::2])),
        "patchy and static": replace(cache, age_s=patchy, takes_reports=False),
        "empty": replace(cache, age_s={}),
    }


def tile_cases():
    spots = [(90, 0), (-90, 45), (0, 0), (0, 180), (0, -180), (-16.8, -179.9999), (78.22, 15.65)]
    spots += [h3.cell_to_latlng(tile) for tile in h3.get_pentagons(8)]
    spots += [near(centre, 1500) for centre, _ in TOWNS.values() for _ in range(3)]
    for index, (lat, lon) in enumerate(spots):
        resolution = (8, 7, 8, 5, 8, 11)[index % 6]
        tile = h3.latlng_to_cell(lat, lon, resolution)
        where = {"lat": lat, "lon": lon, "resolution": resolution}
        yield where | {"tile": tile, "patch": patch(tile), "centre": h3.cell_to_latlng(tile)}


def state_case(name, cache):
    """Tiles are given as one flag each, in the area file's order."""
    tests = {"live": cache.is_live, "covered": cache.is_covered, "due": cache.is_due}
    flags = {key: "".join(str(int(test(t))) for t in cache.tiles) for key, test in tests.items()}
    decoys = {tile: float(f"{chance:.12g}") for tile, chance in cache.decoys().items()}
    return {"cache": name, **flags, "decoys": decoys}


def answer_case(name, cache, position, ask, understood=None, names=None):
    """By brute force. `understood` and `names` say what the words and the name stand for."""
    case = {"cache": name, "lat": position[0], "lon": position[1], **ask}
    if understood and None in understood.values():
        return case | {"error": True}
    tile = cache.own_tile(position, ask.get("max_resolution", 8))
    requests = {
        "covered": cache.is_covered(tile),
        "sends": bool(cache.decoys()),
        "reveals": tile if cache.decoys() and not cache.is_covered(tile) else None,
    }
    cache = cache.no_older_than(ask.get("max_age_s", float("inf")))
    kinds = {kind for meant in (understood or {}).values() for kind in meant}
    found = [
        (metres_to(position, each), each)
        for each in cache.places
        if cache.is_live(cache.tile_of(each))
        and (not understood or kinds & set(each["categories"]))
        and (names is None or each["name"] in names)
    ]
    found.sort(key=lambda pair: (pair[0], *tie_breakers(pair[1])))
    needed_m = ask.get("within_m", float("inf"))
    found = [pair for pair in found if pair[0] <= needed_m][: ask.get("nearest")]
    if len(found) == ask.get("nearest"):
        needed_m = found[-1][0]
    known_m = cache.known_within_m(position)
    least_m = max(0.0, SPHERE_SHARE * known_m - SPHERE_SLACK_M)
    assert not least_m < needed_m <= known_m, "too close to call: choose another case"
    ages_s = cache.oldest_age_s(position, needed_m)
    (stale,) = {DAY_S <= age_s < NOW for age_s in ages_s}
    return case | {
        "places": [
            [each["name"], each["categories"], shown(each["details"]), round(distance_m, 6)]
            for distance_m, each in found
        ],
        "understood": understood or {},
        **requests,
        "complete": needed_m <= known_m,
        "complete_within_m": [round(least_m, 3), round(known_m, 3)],
        "age_s": ages_s,
        "stale": stale,
    }


def shown(details):
    """An outline is for measuring, and no match has it."""
    return {key: text for key, text in details.items() if key != "outline"}


def tie_breakers(each):
    return each["name"], each["categories"], sorted(each["details"].items())


def ground_cases():
    """States and answers for each town."""
    states, answers = [], []
    for index, (town_name, (centre, resolution)) in enumerate(TOWNS.items()):
        side_m = round(h3.average_hexagon_edge_length(resolution, "m"))
        for state_name, cache in states_of(town(centre, resolution)).items():
            if index > 0 and state_name not in ("ageing", "lapsed at its rim", "patchy"):
                continue
            name = publish(f"{town_name}, {state_name}", cache)
            states.append(state_case(name, cache))
            asks = [
                {"within_m": side_m},
                {"within_m": 3 * side_m, "category": ["bar"]},
                {"nearest": 3},
                {"nearest": 20, "within_m": 2 * side_m, "category": ["bar", "bench"]},
            ]
            if state_name == "patchy":
                asks += [{"within_m": side_m / 2}] * 3 + [{"nearest": 99, "category": ["bar"]}]
            for ask in asks:
                words = {word: [word] for word in ask.get("category", [])}
                answers.append(answer_case(name, cache, near(centre, 2 * side_m), ask, words))
    return states, answers


def keep_cases():
    """States and answers for caches that keep their tiles past the expiry."""
    rng.seed(1)
    centre, resolution = TOWNS["Vienna"]
    fresh = replace(town(centre, resolution), keep_s=KEEP_S)
    one = h3.latlng_to_cell(*centre, resolution)
    ages_s = [60, 7000, 80_000, DAY_S, 3 * DAY_S, KEEP_S - 1]
    mixed = {tile: rng.choice(ages_s) for tile in fresh.tiles}
    warm = replace(fresh, warm=frozenset(fresh.tiles))
    stages = {
        "not quite stale": replace(warm, age_s=fresh.age_s | {one: DAY_S - 1}),
        "just stale": replace(warm, age_s=fresh.age_s | {one: DAY_S}),
        "stale in parts": replace(fresh, age_s=mixed),
        "past the keep in one tile": replace(fresh, age_s=mixed | {one: KEEP_S}),
        "stale and taking no reports": replace(fresh, age_s=mixed, takes_reports=False),
    }
    asks = [
        {"within_m": 500},
        {"nearest": 3},
        {"within_m": 500, "max_age_s": DAY_S},
        {"within_m": 500, "max_age_s": 4 * DAY_S},
        {"nearest": 3, "max_age_s": 60},
    ]
    states, answers = [], []
    for stage, cache in stages.items():
        name = publish(f"Vienna, {stage}", cache)
        states.append(state_case(name, cache))
        answers += [answer_case(name, cache, near(centre, 700), ask) for ask in asks]
    return states, answers


def ancestor_cases():
    """Positions where the ancestor of the finest tile is not the tile that holds them."""
    rng.seed(2)
    centre, _ = TOWNS["Vienna"]
    for resolution, finest in ((7, 8), (5, 8), (8, 11)):
        side_m = h3.average_hexagon_edge_length(resolution, "m")
        whole = town(centre, resolution, rings=2, count=12)
        middle = h3.latlng_to_cell(*centre, resolution)
        west = {t: 60 for t in whole.tiles if h3.cell_to_latlng(t)[1] < centre[1] or t == middle}
        cache = replace(whole, age_s=west)
        name = publish(f"half known at resolution {resolution}", cache)
        spots = [near(centre, 2 * side_m) for _ in range(100)]
        apart = [at for at in spots if cache.own_tile(at, finest) != cache.own_tile(at, resolution)]
        for position in apart[:3]:
            ask = {"within_m": round(side_m / 2), "max_resolution": finest}
            yield answer_case(name, cache, position, ask)


def extent_cases():
    for town_name in ("78 degrees north", "the antimeridian"):
        (lat, lon), resolution = TOWNS[town_name]
        east = (lon + 0.012 + 180) % 360 - 180
        extent = {"south": lat - 0.008, "west": lon - 0.009, "north": lat + 0.005, "east": east}
        cache = replace(town((lat, lon), resolution, count=12), extent=extent)
        name = publish(f"{town_name}, an extract", cache)
        for radius_m in (100, 200, 400, 800, 1200, 1200):
            yield answer_case(name, cache, near((lat, lon), radius_m), {"within_m": 150})


def word_cases():
    centre, resolution = TOWNS["Vienna"]
    base, around = town(centre, resolution, rings=1), {"within_m": 400}

    def scattered(rows):
        return [place(near(centre, 300), *row) for row in rows]

    tied = [place(centre, *row) for row in plain_words.TIED]
    assert tied == sorted(tied, key=tie_breakers)
    listed = replace(base, places=scattered(plain_words.PLACES) + tied[::-1])
    for title, cache, words in (
        ("words", listed, plain_words.WORDS),
        ("unlisted words", replace(listed, lists_categories=False), plain_words.UNLISTED_WORDS),
        (
            "cuisines",
            replace(base, places=scattered(plain_words.CUISINE_PLACES)),
            plain_words.CUISINE_WORDS,
        ),
    ):
        publish(title, cache)
        for word, meant in words.items():
            yield answer_case(title, cache, centre, around | {"category": [word]}, {word: meant})
    for text, names in plain_words.NAMES.items():
        yield answer_case("words", listed, centre, around | {"name": text}, names=names)
    yield answer_case("words", listed, centre, around | {"name": ""})
    yield answer_case("words", listed, near(centre, 5), {"nearest": 4})
    words = {"Cafés": plain_words.CAFES, "bar": ["bar"]}
    ask = {"nearest": 1, "category": list(words), "name": "tea"}
    yield answer_case("words", listed, centre, ask, words, ["Tea & Talk"])


def kind_and_name_cases():
    """What a word or a name finds and what it must not, also with `exact`."""
    rng.seed(3)
    centre, resolution = TOWNS["Vienna"]
    base = town(centre, resolution, rings=1)
    kinds = [place(near(centre, 300), "", [kind], {}) for kind in plain_words.KINDS]
    named = [place(near(centre, 300), name, ["shop"], more) for name, more in plain_words.NAMED]
    cache = replace(base, places=kinds + named)
    title = publish("kinds and names", cache)
    for ask, words, texts in (
        ({"within_m": 400}, plain_words.KIND_WORDS, plain_words.LOOSE_NAMES),
        ({"within_m": 400, "exact": True}, plain_words.EXACT_WORDS, plain_words.EXACT_NAMES),
    ):
        for word, meant in words.items():
            yield answer_case(title, cache, centre, ask | {"category": [word]}, {word: meant})
        for text, names in texts.items():
            yield answer_case(title, cache, centre, ask | {"name": text}, names=names)


def large_place_cases():
    """A park of 3 km is found once, by its nearest part, also far from its own tile."""
    rng.seed(4)
    centre, resolution = TOWNS["Vienna"]
    box = (48.1995, 16.35, 48.2005, 16.39)
    park = place(centre, "Long Meadow", ["park"], {"outline": outline_of(box)}) | {"box": box}
    base = town(centre, resolution)
    cache = replace(base, places=[*base.places, park])
    title = publish("a large place", cache)
    for position in ((48.2, 16.37), (48.2, 16.388), (48.2012, 16.352), (48.197, 16.385)):
        for ask in ({"within_m": 100}, {"within_m": 700}, {"nearest": 2}):
            yield answer_case(title, cache, position, ask)


def refusal_cases():
    tile = sorted(h3.cell_to_children(h3.latlng_to_cell(*TOWNS["Vienna"][0], 7)))[1]
    centre = h3.cell_to_latlng(tile)
    # Nothing was ever fetched, so a client that accepts the cache reports.
    cache = replace(town(centre, 8, rings=0, count=1), age_s={})

    def case(name, refused, **options):
        return {"cache": name, "lat": centre[0], "lon": centre[1], **options, "refused": refused}

    for refused, changes in ((True, plain_damage.REFUSED), (False, plain_damage.ACCEPTED)):
        for kind, by_title in changes.items():
            for title, change in by_title.items():
                yield case(publish(f"{kind}: {title}", cache, {kind: change}), refused)

    area, (places,) = compact(cache.area_file()), map(compact, cache.place_files())
    twin, forged = f"{places} ", {"sha256": "f" * 64, "bytes": len(places)}
    files.update({file_name(twin)["sha256"]: twin, forged["sha256"]: places})
    caches["a tile in two files"] = compact(cache.manifest(area, [places, twin]))
    caches["a wrong digest"] = compact(cache.manifest(area, []) | {"places": [forged]})
    caches["no blend"] = None
    yield from (case(name, True) for name in ("a tile in two files", "a wrong digest", "no blend"))

    fine = publish("resolution 9", replace(town(centre, 9, rings=0, count=1), age_s={}))
    yield case(fine, True)
    yield case(fine, False, max_resolution=9)
    yield case("manifest: nothing changed", True, max_resolution=7)


def cases_text():
    """JSON with one case on each line."""
    states, answers = ground_cases()
    sections = {
        "tiles": list(tile_cases()),
        "states": states,
        "answers": [*answers, *extent_cases(), *word_cases()],
        "refusals": list(refusal_cases()),
        "links": plain_words.LINKS,
        "caches": caches,
        "files": files,
    }
    states, answers = keep_cases()
    sections["states"] += states
    sections["answers"] += [*answers, *ancestor_cases()]
    sections["answers"] += [*kind_and_name_cases(), *large_place_cases()]
    parts = [f'"format":1,"now":{NOW}']
    for title, section in sections.items():
        if isinstance(section, dict):
            lines = ",\n".join(f"{compact(key)}:{compact(value)}" for key, value in section.items())
            parts.append(f'"{title}":{{\n{lines}\n}}')
        else:
            lines = ",\n".join(map(compact, section))
            parts.append(f'"{title}":[\n{lines}\n]')
    return "{" + ",\n".join(parts) + "}\n"


if __name__ == "__main__":
    Path(__file__).with_name("cases.json").write_text(cases_text(), newline="\n")
