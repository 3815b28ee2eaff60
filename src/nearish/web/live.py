"""Real searches for the page, through the same `Client.search` as `nearish search`."""

import hashlib
from collections.abc import Sequence

from nearish.blend.client.replica import NoBlendError
from nearish.client.client import Client
from nearish.common.text import printable
from nearish.common.types import Progress
from nearish.geo.units import format_distance
from nearish.web.question import Distances, SearchQuestion
from nearish.web.scenes.parts import Json
from nearish.web.scenes.place_scene import category_names, place_scenes
from nearish.web.scenes.search_scene import search_scene
from nearish.web.watching import BlendWatcher, OptimalWatcher, Watcher


class _UnconfirmedError(Exception):
    """The search has warnings that the user has yet to accept. Nothing was sent or remembered."""

    def __init__(self, warnings: Sequence[str]) -> None:
        self.warnings = warnings


class Live:
    """Not for use by two threads at once."""

    def __init__(self, client: Client, never_reveal: bool = False) -> None:
        self._client = client
        self._never_reveal = never_reveal
        self._optimal = OptimalWatcher(client)
        self._blend = BlendWatcher(client, never_reveal)

    def cache(self, distances: Distances) -> Json:
        """The scheme, the coverage and the categories. No position plays a part in them."""
        return {
            "scheme": self._client.scheme(),
            "coverage": self._watcher().coverage(distances),
            "categories": category_names(self._client.categories()),
        }

    def search(self, question: SearchQuestion, progress: Progress) -> Json:
        """Places of every category, so that choosing another one on the page sends nothing.

        A search with a warning that is not yet accepted only returns `confirm`, the warnings.
        """
        client, grid = self._client, self._client.area.grid
        fix, within_m = question.fix(client.area), question.within_m
        try:
            view = self._watcher().before_search(question, progress)
        except NoBlendError:
            view = None  # Whether to fall back is for the client to decide, and to warn of.

        def confirm(warnings: Sequence[str]) -> bool:
            if not question.accepted.issuperset(map(_key, warnings)):
                raise _UnconfirmedError(warnings)
            return True

        try:
            result = client.search(
                lat=fix.position.lat,
                lon=fix.position.lon,
                within_m=within_m,
                flexibility_m=question.flexibility_m,
                accuracy_m=fix.accuracy_m,
                confirm=confirm,
                progress=progress,
            )
        except _UnconfirmedError as stop:
            return {"confirm": [{"text": printable(x), "key": _key(x)} for x in stop.warnings]}
        own_error_m = result.own_error_m
        return {
            **search_scene(grid, fix, within_m, result.privacy),
            **self._watcher(result.scheme).after_search(view, fix.position, result),
            "scheme": result.scheme,
            "places": place_scenes(grid, result.places),
            "complete": result.complete,
            "covered": result.covered,
            "counted_covered": result.counted_covered,
            "own_error": None if own_error_m is None else format_distance(own_error_m),
            "revealed": result.revealed,
            "never_reveal": self._never_reveal,
            "resent": result.resent,
            "attribution": printable(result.attribution),
            "warnings": list(map(printable, result.warnings)),
        }

    def _watcher(self, scheme: str | None = None) -> Watcher:
        return self._blend if (scheme or self._client.scheme()) == "blend" else self._optimal


def _key(warning: str) -> str:
    """Stands for a warning in a request, whose body is too small for the text."""
    return hashlib.sha256(warning.encode(errors="replace")).hexdigest()[:16]
