"""Time `nearish area build` against Python's csv module, on a city's worth of tax lots.

Usage: python benchmarks/area_build.py [FILE]

FILE is bbl-population-estimates_2023.csv, which `scripts/build_areas.py FOLDER` leaves in
FOLDER/councilcount/data. Without it, a made-up file of the same shape stands in.
"""

import os
import random
import subprocess
import sys
import tempfile
from itertools import islice
from pathlib import Path

LOTS, REPEATS, WEIGHT = 855_552, 3, "bbl_population_estimate"
READ_CSV = """
import csv, sys, time
start = time.process_time()
rows = list(csv.reader(open(sys.argv[1], newline="")))
print(time.process_time() - start)
"""


def make_lots(path: Path) -> None:
    rng = random.Random(0)
    codes = "47,2000,2000-47,2000,2000-47,38,38,15,307,72,BK0702,11220"
    others = ",".join(f"code{i}" for i in range(12))
    with path.open("w") as file:
        file.write(f"borough,block,lot,units,latitude,longitude,{others},density,{WEIGHT}\n")
        for lot in range(LOTS):
            lat, lon = rng.uniform(40.5, 40.91), rng.uniform(-74.25, -73.7)
            density, units = rng.uniform(1, 4), rng.randrange(8)
            file.write(
                f"BK,{lot // 99},{lot % 99},{units}.0,{lat:.7f},{lon:.7f},{codes},"
                f"{density},{density * units}\n"
            )


def run(*arguments: str | Path) -> tuple[float, float, str]:
    """The CPU seconds, peak megabytes and output of one Python process."""
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output)
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return usage.ru_utime + usage.ru_stime, peak_mb, output


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        whole = Path(sys.argv[1]) if len(sys.argv) > 1 else folder / "lots.csv"
        if len(sys.argv) == 1:
            make_lots(whole)
        print("| Rows | `csv` to a list | `area build` | Ratio | Peak memory |")
        print("|---|---|---|---|---|")
        for step in (10, 2, 1):
            part = folder / "part.csv"
            with whole.open() as source, part.open("w") as target:
                target.write(next(source))
                rows = sum(target.write(line) > 0 for line in islice(source, 0, None, step))
            build = ("-m", "nearish", "area", "build", part, "--weight", WEIGHT, "--cell", "50m")
            reads, builds = [], []
            for _ in range(REPEATS):
                reads.append(float(run("-c", READ_CSV, part)[2]))
                builds.append(run(*build, "-o", folder / "lots.area"))
            read_s, (build_s, peak_mb, _) = min(reads), min(builds)
            print(
                f"| {rows:,} | {read_s:.2f} s | {build_s:.2f} s | {build_s / read_s:.1f} "
                f"| {peak_mb:.0f} MB |"
            )


if __name__ == "__main__":
    main()
