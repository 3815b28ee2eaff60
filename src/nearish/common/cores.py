"""How much of the machine to use."""

import os

from nearish.errors import InputError


def core_count() -> int:
    """The cores that this process may use, or `$NEARISH_THREADS` if that is fewer."""
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = found or 1
    most = os.environ.get("NEARISH_THREADS") or str(cores)
    if not most.isdecimal() or int(most) < 1:
        raise InputError("NEARISH_THREADS must be a whole number of 1 or more; fix or unset it.")
    return min(cores, int(most))
