from support.postgres import location, postgres
from support.service import area, no_pauses, skip_time, world

__all__ = ["area", "location", "no_pauses", "postgres", "skip_time", "world"]
