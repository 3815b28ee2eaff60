"""The fetches that a server makes after reports: probes after a failure, fills after a success."""

import threading

from nearish.blend.cache.origin import LocalOrigin
from nearish.common.types import Progress
from nearish.errors import NearishError
from nearish.storage.paid_query import StoppingError

_LOOK_EVERY_S = 0.5


class FollowUp:
    """Works on a thread of its own, so that no user waits for it."""

    def __init__(self, origin: LocalOrigin, warn: Progress, *, fills: bool) -> None:
        self._origin, self._warn = origin, warn
        self._owed = threading.Semaphore(0)  # One for each report that has yet to have its fills.
        self._stopped = False
        if fills:
            origin.after_report = self._owed.release

    def start(self) -> None:
        """Go on until `stop`, through any outage of the provider or the database."""
        threading.Thread(target=self._run, name="follow-up", daemon=True).start()

    def stop(self) -> None:
        """Begin no more fetches."""
        self._stopped = True

    def _run(self) -> None:
        origin, last_warning = self._origin, ""
        while True:
            is_owed = self._owed.acquire(timeout=_LOOK_EVERY_S)
            if self._stopped:
                return
            try:
                if is_owed:
                    origin.fill_after_report(origin.pace.gap_s(origin.now()))
                origin.probe()
            except StoppingError:
                return
            except NearishError as error:
                if str(error) != last_warning:  # A database that is down would fill the log.
                    self._warn(last_warning := str(error))
            else:
                last_warning = ""
