"""10,000 reports from 50 clients through two replicas, with a SIGKILL and a database crash.

Run: python benchmarks/failover.py [REPORTS]
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support import failover
from support.areas import town
from support.postgres import Postgres

CLIENTS = 50


def main():
    reports = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    area = town(cell_m=100, columns=64, rows=64, places=1000)
    with tempfile.TemporaryDirectory() as folder, Postgres(durable=True) as postgres:
        outcome = failover.run(Path(folder), postgres, area, reports=reports, clients=CLIENTS)
    early, late = (f"{size / 1e6:.0f} MB" if size else "unknown" for size in outcome.memory_bytes)
    print("| measure | result |\n|---|---|")
    print(f"| reports acknowledged | {outcome.acknowledged:,}, in {outcome.seconds:.0f} s |")
    print(f"| distinct entries | {outcome.entries:,} |")
    print(f"| sends that needed more than the client's own retries | {outcome.errors} |")
    print(f"| acknowledged entries lost | {outcome.lost} |")
    print(f"| sampled entries that differ from brute force | {outcome.wrong} |")
    print(f"| clients whose replica differs from the database | {outcome.unequal} of {CLIENTS} |")
    print(f"| server memory after {reports // 10:,} and {reports:,} reports | {early}, {late} |")
    return bool(outcome.lost or outcome.wrong or outcome.unequal)


if __name__ == "__main__":
    sys.exit(main())
