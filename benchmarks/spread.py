"""What each spread costs in expected error, and what it buys in fewer exact-cell hits.

Run `python benchmarks/spread.py`. It prints a table of docs/measurements.md.
"""

import math

from nearish.game.attacker.metrics import measure
from nearish.game.solver.solve import solve
from nearish.geo.area_file import load_area
from nearish.geo.board import Board
from nearish.optimal.reuse import GAP
from nearish.study.audit.run import simulated_cache

SPREADS = (0, 0.01, 0.02, 0.05, 0.1, 0.2)
CASES = (("helsinki", 200, (0, 10)), ("nyc", 600, (0, 10, 100, 300, 3000)))


def main() -> None:
    """One row for each cache; each cell is the error in metres and the exact-cell hit rate."""
    print("| area | reports | covered | " + " | ".join(map(str, SPREADS)) + " |")
    print("|---" * (3 + len(SPREADS)) + "|")
    for name, within_m, caches in CASES:
        board = Board.choose(load_area(name), within_m)
        for users in caches:
            game, cells = board.game(simulated_cache(board, board.game(), users, 0)[1]), []
            for spread in SPREADS:
                plan = solve(game, GAP, spread=spread)
                found = measure(game, plan.mechanism, radius=within_m)
                error_m = math.floor(board.on_ground(found.expected_error))
                cells.append(f"{error_m:,} m, {math.ceil(found.cell_hit_rate * 1000) / 10}%")
            print(f"| {name} | {users:,} | {game.covered_share:.0%} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
