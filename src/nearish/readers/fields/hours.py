"""Opening hours that a file spreads over a list, an object or a column for each day."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

from nearish.readers.details import NO_VALUES, detail_text
from nearish.readers.fields.cells import Cells, Column, Field, parsed, texts_in
from nearish.readers.fields.detail_headers import day_of, is_in_list_of_hours
from nearish.readers.values.decoding import clean

_CLOCK = r"\d\d?\s*(?:[:.]\d\d|(?i:h|[ap]\.?m\b|uhr)|[時时点시])"
_UNTIL = r"[^-–—~〜～]{0,8}?(?:[-–—~〜～]|\s(?i:to|bis|à|a|até|tot|до)\s)\s*"
# As in 09:00-17:00, 9-5pm or 7 h à 21 h. Two numbers with decimals are a range of anything.
TIME_SPAN = rf"(?!\d+\.\d+\s*-\s*\d+\.\d+$)\b(?:{_CLOCK}{_UNTIL}\d|\d\d?{_UNTIL}{_CLOCK})"

_TIME = re.compile(r"\d\d?(?:[:.h]?\d\d){0,2}(?:\s*[ap]\.?m\.?)?", re.IGNORECASE)
_HOURS_OF_A_DAY = rf"{TIME_SPAN}|^{_CLOCK}|^\d\d?\s*[-–]\s*\d\d?$|(?i:closed|24\s*h)"
_WORKING_DAYS = 5  # With fewer, Sun and Mar may be anything.
_MOST_LEVELS = 3


def spelled_hours(cell: object, levels: int = _MOST_LEVELS) -> str:
    """The hours in a cell as one line, with a semicolon between its days."""
    cell = parsed(cell)
    if isinstance(cell, dict | list) and not levels:
        return ""
    if isinstance(cell, list):
        lines = [spelled_hours(each, levels - 1) for each in cell]
    elif isinstance(cell, dict):
        texts = {str(name): spelled_hours(value, levels - 1) for name, value in cell.items()}
        lines = [f"{name}: {text}" for name, text in texts.items() if text and day_of(name)]
        lines = lines or [_span(list(texts.values()))]
    else:
        lines = [line for text in clean([cell]) for line in text.splitlines()]
    kept = [line.strip() for line in lines if line.strip().lower() not in NO_VALUES]
    return kept[0] if len(kept) == 1 else "; ".join(line.rstrip(";") for line in kept)


def _span(texts: Sequence[str]) -> str:
    """Words as they are, then each two times as from and until."""
    times = [text for text in texts if _TIME.fullmatch(text)]
    spans = ",".join("-".join(times[at : at + 2]) for at in range(0, len(times), 2))
    return " ".join(filter(None, [*(text for text in texts if text not in times), spans]))


def hours_by_day(columns: Sequence[Column]) -> Field[str] | None:
    """The hours, if each day has its own columns, or days and times stand in lists side by side."""
    # Any other nested days are those of something else, such as "ticket_office.hours.monday".
    own = [c for c in columns if "." not in c.name.rstrip(".") or is_in_list_of_hours(c.name)]
    days = {c.name: day for c in own if (day := day_of(c.name)) and _holds_times(c)}
    are_nested = all(map(is_in_list_of_hours, days))
    if days and (are_nested or len(set(days.values())) >= _WORKING_DAYS):
        return Field(tuple(days), partial(_from_days, tuple(days.values())))
    lists = [c for c in columns if is_in_list_of_hours(c.name) and c.filled]
    # Days that are numbered may start on Sunday or on Monday.
    named_days = [c for c in lists if all(map(day_of, c.sample)) and not _holds_times(c)]
    times = [c for c in lists if _holds_times(c)]
    if named_days and times:
        return Field(tuple(c.name for c in (named_days[0], *times)), _from_lists)
    return None


def _holds_times(column: Column) -> bool:
    return column.mostly(_HOURS_OF_A_DAY)


def _from_days(days: Sequence[str], *columns: Cells) -> list[str]:
    lines = []
    for row in zip(*columns, strict=True):
        by_day: dict[str, list[str]] = {}
        for day, cell in zip(days, row, strict=True):
            if text := ",".join(t for t in texts_in(cell) if t.lower() not in NO_VALUES):
                by_day.setdefault(day, []).append(text)
        spans = (f"{day} {_span(list(dict.fromkeys(texts)))}" for day, texts in by_day.items())
        lines.append(detail_text("opening_hours", "; ".join(spans)))
    return lines


def _from_lists(*columns: Cells) -> list[str]:
    lines = []
    for row in zip(*columns, strict=True):
        lists = [cell if isinstance(cell, list) else [cell] for cell in row]
        days = (clean(day) for day in zip_longest(*lists))
        spans = (_span(day) for day in days if any(day[1:]))
        lines.append(detail_text("opening_hours", "; ".join(spans)))
    return lines
