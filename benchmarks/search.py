"""A whole `nearish search` process in New York with a stored plan, against importing NumPy.

Run: python benchmarks/search.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import nearish
from nearish.geo.board import Board

PLACES, RUNS, WITHIN_M = 26_000, 15, 600


def people(area: nearish.Area, count: int, seed: int) -> list[nearish.Position]:
    board = Board.choose(area, WITHIN_M)
    cells = np.random.default_rng(seed).choice(board.grid.size, count, p=board.prior)
    lat, lon = board.grid.projection.to_lat_lon(*board.grid.centres(cells).T)
    return [nearish.Position(*pair) for pair in zip(lat.tolist(), lon.tolist(), strict=True)]


def run(arguments: list[str], home: Path) -> tuple[float, str]:
    """The seconds that a Python process takes, and the progress that it showed."""
    # With bytecode, as after an install, even in a checkout where Python may not write any.
    settings = {
        "NEARISH_HOME": str(home),
        "PYTHONPYCACHEPREFIX": str(home / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - start, done.stderr


def main() -> None:
    area = nearish.load_area("nyc")
    with tempfile.TemporaryDirectory() as folder:
        home, places = Path(folder), Path(folder, "places.csv")
        rows = (
            f"Place {i},kind {i % 80},{p.lat:.6f},{p.lon:.6f}\n"
            for i, p in enumerate(people(area, PLACES, 0))
        )
        places.write_text("name,category,lat,lon\n" + "".join(rows))
        search = ["-m", "nearish", "search", "--area", "nyc", "--places", str(places)]
        search += ["--at", "40.7580,-73.9855", "--within", f"{WITHIN_M}m"]
        print("| earlier users | search | `import numpy` | ratio |\n|---|---|---|---|")
        for users in (0, 300):
            with nearish.Client(area, places=places, home=home) as client:
                for position in people(area, users, 1):
                    client.search(lat=position.lat, lon=position.lon, within_m=WITHIN_M)
            searches, imports = [], []
            while len(searches) < RUNS:
                seconds, progress = run(search, home)
                if not progress:  # Otherwise it solved a plan.
                    searches.append(seconds)
                    imports.append(run(["-c", "import numpy"], home)[0])
            ours, unit = statistics.median(searches), statistics.median(imports)
            print(f"| {users} | {ours:.2f} s | {unit:.3f} s | {ours / unit:.1f} |")


if __name__ == "__main__":
    main()
