"""Made-up places with details, for the atlas's benchmarks.

    python benchmarks/made_up_places.py city.csv                      # a city of 400,000
    python benchmarks/made_up_places.py us.parquet --places 16000000 --people us_block_groups.csv.gz

The second form spreads them in proportion to the people in a table of census block groups, with
the columns POPULATION, LATITUDE, LONGITUDE and STATEFP. Rows come in no order of position.

Words are drawn by Zipf's law from 30,000 made-up ones. A fifth of the places belong to chains.
95% have an address, 85% a phone, 65% a website and 60% opening hours.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from scipy.spatial import KDTree

CITY_CENTRE = (41.88, -87.63)
CITY_PLACES = 400_000
COMMON = (
    "restaurant cafe hairdresser supermarket bar bakery dentist pharmacy bank school fuel hotel"
)
_BATCH = 122_880  # The rows in one of DuckDB's row groups.
_WORDS, _CHAINS, _CATEGORIES, _SCHEDULES = 30_000, 2_000, 800, 3_000
_STATES = "AL AZ CA CO FL GA IL MA MI NC NJ NY OH PA TX VA WA"


class Neighbourhoods(NamedTuple):
    """Where places gather. Each has its own streets, and shares a town and a postcode."""

    lat: np.ndarray
    lon: np.ndarray
    spread: np.ndarray  # In degrees of latitude.
    share: np.ndarray
    town: np.ndarray
    postcode: np.ndarray
    state: np.ndarray


def city() -> Neighbourhoods:
    """3,000 neighbourhoods within about 25 km of `CITY_CENTRE`, denser towards it."""
    rng = np.random.default_rng(1)
    north, east = rng.normal(0, 0.09, (2, 3000))
    share = rng.lognormal(0, 1, 3000)
    lat, lon = CITY_CENTRE[0] + north, CITY_CENTRE[1] + east / np.cos(np.radians(CITY_CENTRE[0]))
    spread, state = np.full(3000, 0.003), np.full(3000, 6)
    return Neighbourhoods(
        lat, lon, spread, share / share.sum(), _cell(lat, lon, 0.15), _cell(lat, lon, 0.04), state
    )


def country(block_groups: Path) -> Neighbourhoods:
    """A neighbourhood for each block group, as wide as half the way to its third neighbour."""
    table = pyarrow.csv.read_csv(block_groups)
    lat, lon, people, state = (
        table[name].to_numpy() for name in ("LATITUDE", "LONGITUDE", "POPULATION", "STATEFP")
    )
    points = np.column_stack([lat, lon * np.cos(np.radians(lat))])
    spread = np.clip(KDTree(points).query(points, [4])[0][:, 0] / 2, 0.0005, 0.05)
    town, postcode = _cell(lat, lon, 0.15), _cell(lat, lon, 0.06)
    return Neighbourhoods(lat, lon, spread, people / people.sum(), town, postcode, state)


def _cell(lat, lon, degrees):
    return np.unique(np.floor(lat / degrees) * 1e5 + np.floor(lon / degrees), return_inverse=True)[
        1
    ]


def _words(rng):
    onsets = "b br c ch cl d f g gr h j k l m n p r s sh st t th v w".split()  # noqa: SIM905
    rhymes = "a e i o u an en in on ar er or al el ey ia is ock and ing".split()  # noqa: SIM905
    syllables = [onset + rhyme for onset in onsets for rhyme in rhymes]
    lengths = rng.choice([1, 2, 3], _WORDS, p=[0.1, 0.65, 0.25])
    picks = rng.integers(len(syllables), size=(_WORDS, 3))
    return [
        "".join(syllables[each] for each in pick[:length]).title()
        for pick, length in zip(picks, lengths, strict=True)
    ]


def _schedule(rng):
    def hours():
        opens, closes = rng.integers(12, 24), rng.integers(32, 47)
        return f"{opens // 2:02}:{opens % 2 * 30:02}-{closes // 2:02}:{closes % 2 * 30:02}"

    forms = [["Mo-Su"], ["Mo-Fr"], ["Mo-Fr", "Sa"], ["Mo-Th", "Fr-Sa", "Su"], ["Tu-Sa", "Su"]]
    return "; ".join(f"{days} {hours()}" for days in forms[rng.integers(len(forms))])


def batches(count: int, where: Neighbourhoods) -> Iterator[pa.RecordBatch]:
    """`count` places. The same arguments give the same places."""
    rng = np.random.default_rng(0)
    listed = _words(rng)
    kinds = COMMON.split() + [f"{word.lower()}_shop" for word in listed[-_CATEGORIES:]]
    words, categories = pa.array(listed), pa.array(kinds)
    trades = pa.array([kind.removesuffix("_shop").title() for kind in kinds])
    schedules = pa.array([_schedule(rng) for _ in range(_SCHEDULES)])
    states, ways = pa.array(_STATES.split()), pa.array(["St", "Ave", "Rd", "Blvd"])

    def zipf(choices):
        return (np.exp(rng.random(size) * np.log(choices + 1)) - 1).astype(np.int64)

    def join(*parts):
        texts = [pa.array(p).cast(pa.string()) if isinstance(p, np.ndarray) else p for p in parts]
        return pc.binary_join_element_wise(*texts, "")

    def some(share, texts):
        return pc.if_else(rng.random(size) < share, texts, None)

    for start in range(0, count, _BATCH):
        size = min(_BATCH, count - start)
        home = rng.choice(len(where.share), size, p=where.share)
        north, east = rng.normal(0, where.spread[home], (2, size))
        is_chain, chain = rng.random(size) < 0.2, zipf(_CHAINS)
        kind = np.where(is_chain, chain % 60, zipf(len(kinds)))
        own = join(words.take(zipf(_WORDS)), " ", words.take(rng.integers(_WORDS, size=size)))
        own = pc.if_else(rng.random(size) < 0.6, join(own, " ", trades.take(kind)), own)
        name = pc.if_else(is_chain, join(words.take(chain + 500), "'s"), own)
        street = (home * 7919 + rng.integers(6, size=size) * 104_729) % 5000
        postcode = where.postcode[home]
        address = join(
            *(1 + zipf(9999), " ", words.take(street), " ", ways.take(street % len(ways)), ", "),
            *(words.take(where.town[home] * 31 % _WORDS), ", "),
            *(states.take(where.state[home] % len(states)), " ", 10_000 + postcode % 90_000),
        )
        exchange = 200 + (postcode * 37 + zipf(200)) % 800
        line = rng.integers(1000, 10_000, size)
        phone = join("+1 ", 200 + where.town[home] // 40 % 800, " ", exchange, " ", line)
        domain = pc.utf8_lower(pc.replace_substring(pc.replace_substring(name, " ", ""), "'", ""))
        yield pa.record_batch(
            {
                "name": name,
                "category": categories.take(kind),
                "lat": (where.lat[home] + north).round(6),
                "lon": (where.lon[home] + east / np.cos(np.radians(where.lat[home]))).round(6),
                "address": some(0.95, address),
                "opening_hours": some(0.6, schedules.take(zipf(_SCHEDULES))),
                "phone": some(0.85, phone),
                "website": some(0.65, join("https://www.", domain, ".example")),
            }
        )


def write(path: Path, count: int, where: Neighbourhoods) -> None:
    """As CSV or as Parquet, by the ending of `path`."""
    made = batches(count, where)
    first = next(made)
    kind = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter
    with kind(str(path), first.schema) as writer:
        writer.write_batch(first)
        for batch in made:
            writer.write_batch(batch)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("out", type=Path)
    parser.add_argument("--places", type=int, default=CITY_PLACES)
    parser.add_argument("--people", type=Path)
    given = parser.parse_args()
    write(given.out, given.places, country(given.people) if given.people else city())
