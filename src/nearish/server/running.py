"""The service that a server runs now, and the work that goes on beside its requests."""

import logging
import threading
import time
from collections.abc import Callable

from nearish.blend.upkeep.follow_up import FollowUp
from nearish.blend.upkeep.warmer import Warmer
from nearish.errors import NearishError
from nearish.optimal.cache.store import GRACE_S
from nearish.server.service import Service
from nearish.storage.paid_query import Outcome

log = logging.getLogger(__name__)

LOOK_EVERY_S = 1.0  # For an edited file, or another declaration.


class _Work:
    """The fetching for one service. Places from a file are all covered once this is made."""

    def __init__(self, service: Service, observe: Callable[[Outcome], None]) -> None:
        origin = service.origin
        self._fetcher = None if origin is None else origin.fetcher
        self._warmer = None
        self._workers: list[Warmer | FollowUp] = []
        if origin is None or self._fetcher is None:
            return
        self._fetcher.observe = observe
        self._workers.append(FollowUp(origin, _warn, fills=service.fills))
        if service.warms:
            self._warmer = Warmer(origin, _warn)
            self._warmer.undertake()
            self._workers.append(self._warmer)

    def start(self) -> None:
        for worker in self._workers:
            worker.start()

    def stop(self) -> None:
        for worker in self._workers:
            worker.stop()

    def end(self) -> None:
        if self._fetcher is not None:
            self._fetcher.stopping = True
        if self._warmer is not None:
            self._warmer.join()


class Running:
    """A request reads `service` once, so that all of it is answered from the same one."""

    def __init__(self, service: Service, successor: Callable[[Service], Service | None]) -> None:
        self.service, self._successor = service, successor
        self._stopped, self._switching = threading.Event(), threading.Lock()

    def prepare(self, observe: Callable[[Outcome], None]) -> None:
        """Do what must be done before the first request. `observe` is told of each query."""
        self._observe = observe
        self._work = _Work(self.service, observe)

    def start(self) -> None:
        """Warm, tidy and follow changes, on threads of their own."""
        self._work.start()
        threading.Thread(target=self._look_after, name="upkeep", daemon=True).start()

    def stop(self) -> None:
        """Begin no more fetches but those of reports."""
        with self._switching:
            self._stopped.set()
            self._work.stop()

    def end(self) -> None:
        """After `stop`, make no more requests to the provider at all."""
        self._work.end()

    def _look_after(self) -> None:
        purged_at, last_warning = time.monotonic(), ""
        while not self._stopped.wait(LOOK_EVERY_S):
            try:
                if (successor := self._successor(self.service)) is not None:
                    self._switch_to(successor)
                if time.monotonic() - purged_at >= GRACE_S:
                    purged_at = time.monotonic()
                    self.service.purge()
            except NearishError as error:
                if str(error) != last_warning:  # A database that is down would fill the log.
                    _warn(last_warning := str(error))
            except Exception:
                log.exception("Looking after the cache failed, and will be tried again.")
            else:
                last_warning = ""

    def _switch_to(self, service: Service) -> None:
        work = _Work(service, self._observe)
        with self._switching:
            if self._stopped.is_set():
                return
            self._work.stop()
            self.service, self._work = service, work
            work.start()
        changed = "The places or the cache's terms have changed, and the new ones are now served."
        _warn(" ".join([changed, *service.warnings]))


def _warn(line: str) -> None:
    log.warning("%s", line)
