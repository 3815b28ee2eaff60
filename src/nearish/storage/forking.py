"""Closing every database connection before the process forks.

A child inherits open connections but not their file locks, and SQLite's own record of those locks
would mislead even a new connection there. A parent that then closes the file thinks itself the last
user, and deletes the log that the child goes on writing to. Two processes on one PostgreSQL socket
garble each other's replies.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

from sqlalchemy import Engine

_MOST_WAIT_S = 60.0  # For other threads to finish their transactions.


class _Connections:
    def __init__(self) -> None:
        self._engines: WeakSet[Engine] = WeakSet()
        self._idle = threading.Condition()
        self._in_use = 0

    def watch(self, engine: Engine) -> None:
        """Close the connections of `engine` before each fork. It opens new ones when it must."""
        with self._idle:
            self._engines.add(engine)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """A fork waits until this block has ended."""
        with self._idle:
            self._in_use += 1
        try:
            yield
        finally:
            with self._idle:
                self._in_use -= 1
                self._idle.notify_all()

    def before_fork(self) -> None:
        self._idle.acquire()
        self._idle.wait_for(lambda: not self._in_use, _MOST_WAIT_S)
        for engine in self._engines:
            engine.dispose()

    def in_parent(self) -> None:
        self._idle.release()

    def in_child(self) -> None:
        self._idle, self._in_use = threading.Condition(), 0


CONNECTIONS = _Connections()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=CONNECTIONS.before_fork,
        after_in_parent=CONNECTIONS.in_parent,
        after_in_child=CONNECTIONS.in_child,
    )
