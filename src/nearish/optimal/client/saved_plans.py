"""Stored plans. A lost one costs no more than a solve.

A plan holds the coverage of its cache. That is public if the cache is shared, but in a cache with
one user it shows where they have been, so the files are private.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from nearish.answers.results import Privacy
from nearish.common.files import atomic_write
from nearish.errors import StorageError
from nearish.game.solver.plan import PLAN_VERSION, Plan
from nearish.geo.board import Board

FOLDER = "plans"
MAX_FILES = 32
_PLAN = "plan."
_UNUSABLE = (
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    StorageError,
    TypeError,
    ValueError,
    BadZipFile,
)


def plan_path(home: Path, board: Board, *settings: object) -> Path:
    """The file for plans of this board and these settings; each format version has its own."""
    game = (board.area.fingerprint, board.grid.cell_m, board.radius_m)
    name = hashlib.sha256(repr((game, settings)).encode()).hexdigest()[:24]
    return home / FOLDER / f"{name}.v{PLAN_VERSION}.npz"


def load_plan(path: Path, board: Board) -> tuple[Plan, Privacy] | None:
    """The plan in `path` with its figures; None if it is missing or fails its checksums."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files}
        covered = np.unpackbits(arrays["covered"], count=board.grid.size).astype(bool)
        own = {name.removeprefix(_PLAN): arrays[name] for name in arrays if name.startswith(_PLAN)}
        privacy = Privacy(**json.loads(arrays["privacy"].tobytes()))
        return Plan.from_arrays(board.game(covered), own), privacy
    except _UNUSABLE:
        return None


def save_plan(path: Path, plan: Plan, privacy: Privacy) -> None:
    """Write atomically, and keep only the newest `MAX_FILES` plans."""
    arrays = {_PLAN + name: array for name, array in plan.to_arrays().items()}
    arrays["covered"] = np.packbits(plan.game.covered)
    arrays["privacy"] = np.frombuffer(json.dumps(asdict(privacy)).encode(), np.uint8)
    with atomic_write(path, private=True) as stream:
        np.savez(stream, allow_pickle=False, **arrays)
    with suppress(FileNotFoundError):  # Another process may be tidying too.
        by_age = sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)
        for old in by_age[:-MAX_FILES]:
            old.unlink()
