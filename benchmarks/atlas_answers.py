"""An atlas's answers against brute force, and how many of them are complete.

    python benchmarks/atlas_answers.py PLACES_FILE [--download BYTES] [--nearest N] [--spots N]

Each search goes to a static host on loopback. Spots are the far ends of the Earth, the corners and
borders of every region, and random points near places. The share of complete answers is of
searches from the places themselves.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pyproj import Geod

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.atlas_host import static_host

import nearish
from nearish.atlas.file_format import STEPS_PER_DEGREE
from nearish.atlas.index import INDEX_NAME, Index, decode_index

# Guam, Unalaska, London, the poles, and both sides of the antimeridian.
FAR_ENDS = [(13.45, 144.78), (53.87, -166.54), (51.5, -0.12), (90, 0), (-90, 0)]
FAR_ENDS += [(52, 180), (52, -180)]
_HAIR = 1e-7  # Degrees: just across a border.
_GEOD = Geod(ellps="WGS84")


def on_borders(index: Index, lat: np.ndarray, lon: np.ndarray) -> Iterator[tuple[float, float]]:
    """Each region's corners, and the point of each border that is nearest to one of its places."""
    for south, west, north, east in (region.box for region in index.regions):
        yield from ((y, x) for y in (south, north - _HAIR) for x in (west, east - _HAIR))
        own = (south <= lat) & (lat < north) & (west <= lon) & (lon < east)
        y, x = lat[own], lon[own]
        yield from ((south, x[y.argmin()]), (north - _HAIR, x[y.argmax()]))
        yield from ((y[x.argmin()], west), (y[x.argmax()], east - _HAIR))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("places", type=Path)
    parser.add_argument("--download", type=int, default=2_000_000)
    parser.add_argument("--nearest", type=int, default=5)
    parser.add_argument("--spots", type=int, default=500)
    arguments = parser.parse_args()
    count, random = arguments.nearest, np.random.default_rng(0)
    places = nearish.read_places(arguments.places).places
    positions = np.array([(place.lat, place.lon) for place in places])
    lat, lon = np.round(positions.T * STEPS_PER_DEGREE) / STEPS_PER_DEGREE

    with tempfile.TemporaryDirectory() as folder, static_host() as host:
        site = Path(folder, "site")
        nearish.build_atlas(arguments.places, out=site, download_bytes=arguments.download)
        host.deploy(site)
        index = decode_index((site / INDEX_NAME).read_bytes())
        spots = [*FAR_ENDS, *on_borders(index, lat, lon)]
        near = random.choice(positions, max(0, arguments.spots - len(spots)))
        spots += np.clip(near + random.normal(0, 0.05, near.shape), (-90, -180), (90, 180)).tolist()

        wrong, sequences = 0, set()
        for number, (y, x) in enumerate(spots):
            with nearish.Atlas(host.url, home=Path(folder, str(number))) as device:
                result = device.search(lat=y, lon=x, nearest=count)
            sequences.add(tuple(host.take_requests()))
            metres = _GEOD.inv(np.full_like(lon, x), np.full_like(lat, y), lon, lat)[2]
            expected = np.sort(metres)[:count]
            expected = expected[expected <= result.complete_within_m].tolist()
            found = [match.distance_m for match in result.places[: len(expected)]]
            wrong += found != expected or result.complete != (len(expected) == count)

        atlas = nearish.Atlas(site)
        sample = np.sort(random.choice(len(places), min(len(places), 20_000), replace=False))
        by_square = sample[np.lexsort((lon[sample], lat[sample] // 0.25))]  # Opens regions seldom.
        complete = [atlas.search(lat=lat[i], lon=lon[i], nearest=count).complete for i in by_square]

    print(f"{len(places):,} places in {len(index.regions)} regions")
    print(f"{wrong} of {len(spots)} answers differ from brute force")
    print(f"{len(sequences)} kinds of visit, of at most {max(map(len, sequences))} requests")
    print(f"{np.mean(complete):.3%} of {len(complete):,} searches from the places are complete")


if __name__ == "__main__":
    main()
