"""Opening hours, worked out when an atlas is built, so that no client needs a parser."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nearish.atlas.hours.working_out import HoursWriter


def writer(built_at: int) -> "HoursWriter | None":
    """The writer of hours files for one build; None without the extra `hours`."""
    if find_spec("opening_hours") is None:
        return None
    from nearish.atlas.hours.working_out import HoursWriter

    return HoursWriter(built_at)
