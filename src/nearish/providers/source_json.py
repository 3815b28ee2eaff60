"""The description of a provider as JSON, wherever it is stored or published."""

from typing import Any

from nearish.geo.place import Box
from nearish.http.json_checks import as_box, as_list, as_text
from nearish.providers.protocol import Source


def source_as_json(source: Source) -> dict[str, object]:
    """The description of a provider, as plain values."""
    return {
        "id": source.id,
        "attribution": source.attribution,
        "categories": source.categories,
        "extent": None if source.extent is None else Box(*source.extent)._asdict(),
    }


def source_from_json(body: Any) -> Source:
    """The description that `source_as_json` gave."""
    categories = tuple(map(as_text, as_list(body["categories"])))
    extent = None if body["extent"] is None else as_box(body["extent"])
    return Source(as_text(body["id"]), categories, as_text(body["attribution"]), extent)
