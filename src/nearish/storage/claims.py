"""Claims, by which only one process of several asks the provider for the same thing."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from nearish.errors import StorageError

CLAIM_S = 6.0  # If a process dies, another takes over its work after this long.


@contextmanager
def heartbeat(renew: Callable[[], object]) -> Iterator[None]:
    """Keep a claim for the length of the block. `renew` makes it last `CLAIM_S` from now."""
    done = threading.Event()

    def beat() -> None:
        while not done.wait(CLAIM_S / 3):
            with suppress(StorageError):  # At worst, another process fetches the same.
                renew()

    thread = threading.Thread(target=beat, name="claim", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
