"""Erasing what a device has kept of its searches."""

import shutil
from pathlib import Path

from nearish.atlas.client import stored_copy
from nearish.common.files import home_dir
from nearish.common.types import StrPath
from nearish.errors import InputError, StorageError
from nearish.optimal.client import saved_plans
from nearish.optimal.client.memory import erase_memory, user_key
from nearish.storage.opening import erase_default_cache

_REPLICAS = "replicas"


def forget(
    *, user: str | int | None = None, cache: bool = False, home: StrPath | None = None
) -> bool:
    """Erase the report memory of `user`, or of everybody. False if there was nothing to erase.

    With no `user`, the copies of atlases go too, since they show the regions that were searched.

    Later searches draw new reports, which an attacker who links them to the old can intersect.

    With `cache`, the default cache goes too, with the replicas of servers and the stored plans.
    They hold reports, and on a device with one user those lie near that user. Close any `Client`
    first. A cache that was given by name is never touched.
    """
    if not isinstance(cache, bool):
        raise InputError("cache must be True or False. Delete a cache that you named by hand.")
    folder = home_dir(home)
    erased = [erase_memory(folder, None if user is None else user_key(user))]
    if user is None:
        erased.append(_erase_folder(folder / stored_copy.FOLDER))
    if cache:
        erased.append(erase_default_cache(folder))
        erased += [_erase_folder(folder / name) for name in (_REPLICAS, saved_plans.FOLDER)]
    return any(erased)


def _erase_folder(path: Path) -> bool:
    try:
        shutil.rmtree(path)
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        cause = error.strerror or "it is a link"
        raise StorageError(f"Cannot erase {path}: {cause}. Delete it by hand.") from None
    return True
