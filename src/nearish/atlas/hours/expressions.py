"""Which texts count as opening hours: OpenStreetMap's syntax, and plain weeks in English."""

import re

from opening_hours import validate

_WEEKLY = re.compile(r"(?:Mo|Tu|We|Th|Fr|Sa|Su|off|closed|24/7|\d\d?:\d\d|[-,; ])+")
_SUN = re.compile("sunrise|sunset|dawn|dusk")

_DAY = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)(?:day|s|sday|nesday|r|rs|rsday|urday)?\b\.?:?", re.IGNORECASE
)
_CLOCK = r"(\d\d?)(?:[:.](\d\d))?\s*(?:([ap])\.?m\b\.?)"
_SPAN = re.compile(rf"(?<![\d:.]){_CLOCK}?-{_CLOCK}", re.IGNORECASE)
_DASH = re.compile(r"\s*(?:[-‐‑–—]|\bto\b)\s*")
_ALL_DAY = re.compile(r"(?:open )?24 hours", re.IGNORECASE)
_CLOSED = re.compile("closed", re.IGNORECASE)
_BARE_SPAN = re.compile(r"(?<![\d:])(\d):\d\d-|-(\d):\d\d")  # 9:00-5:00 could mean either.


def expression_of(text: str) -> str | None:
    """`text` in OpenStreetMap's syntax; None if it cannot be read beyond doubt."""
    if _is_valid(text):
        return text
    plain = _DASH.sub("-", " ".join(text.split()))
    plain = _DAY.sub(lambda day: day[1][:2].capitalize(), plain)
    plain = _CLOSED.sub("off", _ALL_DAY.sub("00:00-24:00", _SPAN.sub(_on_24_hours, plain)))
    is_plain = is_weekly(plain) and not _BARE_SPAN.search(plain)
    return plain if is_plain and _is_valid(plain) else None


def is_weekly(expression: str) -> bool:
    """Whether every week is the same."""
    return _WEEKLY.fullmatch(expression) is not None


def follows_holidays(expression: str) -> bool:
    """Whether it depends on the country."""
    return "PH" in expression or "SH" in expression


def follows_sun(expression: str) -> bool:
    """Whether it depends on the exact position."""
    return _SUN.search(expression) is not None


def _is_valid(text: str) -> bool:
    try:
        return validate(text)
    except UnicodeError:
        return False


def _on_24_hours(span: re.Match[str]) -> str:
    def minutes(hour: str, minute: str | None, half: str) -> int:
        return (int(hour) % 12 + (12 if half.lower() == "p" else 0)) * 60 + int(minute or 0)

    if not (1 <= int(span[1]) <= 12 and 1 <= int(span[4]) <= 12):
        return span[0]
    end = minutes(span[4], span[5], span[6]) or 24 * 60
    start = minutes(span[1], span[2], span[3] or span[6])
    if start == 0:  # People write 12am for noon too.
        return span[0]
    if span[3] is None and (start >= end or end == 24 * 60):  # As in 9-5pm, unlike 1-5pm.
        return span[0] if span[6].lower() == "a" else _span(start - 12 * 60, end)
    return _span(start, end)


def _span(start: int, end: int) -> str:
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (start, end))
