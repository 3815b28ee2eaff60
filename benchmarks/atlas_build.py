"""Building an atlas of a country, against DuckDB sorting and rewriting the same file.

    python benchmarks/atlas_build.py us_block_groups.csv.gz FOLDER [--places 16000000]

FOLDER keeps the made-up places, and the atlas in `site`, for `nearish replay --atlas`.
"""

import argparse
import shutil
import time
from pathlib import Path

from area_build import run
from made_up_places import country, write

from nearish.atlas.index import INDEX_NAME, decode_index
from nearish.atlas.people import read_people

_NEW_YORK = (40.50, -74.25, 40.91, -73.70)  # The five boroughs.
_SORT = """
import duckdb, sys
engine = duckdb.connect(config={"temp_directory": sys.argv[2] + ".spilled"})
engine.execute(
    "COPY (FROM read_parquet($1) ORDER BY lat, lon) TO $2 (FORMAT parquet)", sys.argv[1:]
)
"""


def measured(*arguments: str | Path) -> tuple[float, float]:
    """The seconds and the peak GB of a Python process."""
    began = time.perf_counter()
    _, peak_mb, _ = run(*arguments)
    return time.perf_counter() - began, peak_mb / 1000


def main(block_groups: Path, folder: Path, count: int) -> None:
    """Print the times, the memory and the regions."""
    folder.mkdir(exist_ok=True)
    site, seconds = folder / "site", {}
    for places in (count // 10, count):
        if not (file := folder / f"{places}.parquet").exists():
            write(file, places, country(block_groups))
        shutil.rmtree(site, ignore_errors=True)
        seconds[places], gb = measured("-m", "nearish", "atlas", "build", file, "-o", site)
        print(f"{places:,} places: {seconds[places]:.1f} s, {gb:.2f} GB")
    plain_s, gb = measured("-c", _SORT, file, folder / "sorted.parquet")
    (folder / "sorted.parquet").unlink()
    print(f"DuckDB: {plain_s:.1f} s, {gb:.2f} GB")
    print(f"The build takes {seconds[count] / plain_s:.1f} times as long as DuckDB,")
    print(f"and {seconds[count] / seconds[count // 10]:.1f} times as long as a tenth.")

    index = decode_index((site / INDEX_NAME).read_bytes())
    people = sorted(read_people(block_groups, "POPULATION").by_region(index))
    sizes = sorted(region.bytes / 1e6 for region in index.regions)
    south, west, north, east = _NEW_YORK
    boxes = [region.box for region in index.regions]
    city = sum(
        b.south < north and b.north > south and b.west < east and b.east > west for b in boxes
    )
    print(f"{len(sizes)} regions. New York lies in {city}.")
    print(f"People: at least {people[0]:,}, median {people[len(people) // 2]:,}.")
    print(f"Download: median {sizes[len(sizes) // 2]:.1f} MB, at most {sizes[-1]:.1f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("block_groups", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--places", type=int, default=16_000_000)
    given = parser.parse_args()
    main(given.block_groups, given.folder, given.places)
