"""Places that nobody can go to: closed, private, or street furniture. The same in any format."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import lru_cache

from nearish.readers.filters import CLOSED, PRIVATE, STREET_FURNITURE
from nearish.readers.osm_tags import FORMER_KEYS, FURNITURE, categories_of, is_yes
from nearish.readers.values.words import PLACE_WORDS, key, keys, tokens, words_in

# These mean what they do in OpenStreetMap only beside its keys: a permit has an end date too.
ONLY_AS_TAGS = ("end_date", "opening_hours", "access", "foot", *FORMER_KEYS)

_STATUSES = keys(
    "status state situation situación situação estado estatus état statut stato zustand "
    "betriebsstatus tila статус 状態 状況 営業状況 状态 营业状态 狀態 상태 영업상태 영업상태명 "
    "운영상태"
)
# Whose status it must be, and how it may be put. An inspection or a complaint is closed too.
_OF_THE_PLACE = PLACE_WORDS | keys(
    "operating operational operation trading current open hospital clinic provider pharmacy "
    "name description text label properties administratif"
)
# Not "temporarily closed", nor "vacant", which is also said of a free parking space.
_CLOSED_STATUSES = keys(
    "closed permanently_closed closed_permanently closed_for_good closed_down out_of_business "
    "ceased ceased_trading defunct disused abandoned decommissioned demolished removed inactive "
    "non_operational not_operational geschlossen dauerhaft_geschlossen stillgelegt fermé fermée "
    "fermé_définitivement définitivement_fermé cerrado cerrada cerrado_permanentemente clausurado "
    "chiuso chiusa cessato cessata fechado encerrado gesloten opgeheven stängd nedlagd nedlagt "
    "suljettu lakkautettu zamknięte zlikwidowany закрыт закрыта закрыто "
    "廃止 廃業 閉店 閉鎖 閉館 已关闭 关闭 歇業 폐업 폐쇄 폐관 폐원 폐교"
)
_CLOSED_FLAGS = keys(
    "disused abandoned demolished razed removed vacant closed is_closed permanently_closed "
    "is_permanently_closed closed_permanently"
)
_CLOSING_DATES = keys(
    "date_closed closed_date close_date closing_date closure_date closed_on closed_at end_date "
    "폐업일자 廃業年月日 廃止年月日"
)
_NEVER_OPEN = keys("closed off mo-su_closed mo-su_off")
_OPEN_TO_WALKERS = ("yes", "designated", "permissive", "customers", "public")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.]?(\d\d?)(?:[-/.]?(\d\d?))?)?(?!\d)")
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/.](\d\d?)[-/.]|(?:\d\d?\W)?[^\W\d]+\W+(?:\d\d?,? )?)(\d{4})")
_NO_DATE_YEARS = (0, 1, 1753, 1899, 1900)  # Where databases and spreadsheets start counting.


def why_left_out(tags: Mapping[str, object]) -> str:
    """The reason, or "" for a place that one can go to. `tags` may be a row's columns."""
    for name, value in tags.items():
        if (says_closed := closure_test(name)) and says_closed(str(value).strip()):
            return CLOSED
    if not categories_of(tags) and (former := categories_of(tags, left_out=True)):
        return STREET_FURNITURE if FURNITURE.issuperset(former) else CLOSED
    if tags.get("access") in ("private", "no") and tags.get("foot") not in _OPEN_TO_WALKERS:
        return PRIVATE
    return ""


@lru_cache(maxsize=4096)
def closure_test(name: str) -> Callable[[str], bool] | None:
    """What tells from a value of this tag or column that a place is closed, if anything can."""
    if key(name) in _CLOSED_FLAGS:
        return lambda text: is_yes(text) or is_closed_status(text)
    if key(name) in _CLOSING_DATES:
        return lambda text: text.lower() == "yes" or _is_past(text)
    if name == "opening_hours":
        return lambda text: len(text) < 20 and key(text) in _NEVER_OPEN
    return is_closed_status if _is_status(name) else None


def _is_status(header: str) -> bool:
    """Whether `header` announces the status of the place itself."""
    words = words_in(header)
    if not words & _STATUSES:
        return key(header) in {word + "status" for word in _OF_THE_PLACE}
    return all(
        word in _STATUSES or any(whole.startswith(word) for whole in _OF_THE_PLACE)
        for word in words
    )


def is_closed_status(text: str) -> bool:
    """Whether `text` plainly says closed, with at most a date or a code beside it."""
    return "".join(tokens(text[:100])) in _CLOSED_STATUSES


def _is_past(text: str) -> bool:
    """Whether the day, month or year that `text` names is over, whichever way it is read."""
    if found := _YEAR_FIRST.match(text):
        year, readings = int(found[1]), [(found[2], found[3])]
    elif found := _YEAR_LAST.match(text):
        year, readings = int(found[3]), [(found[1], found[2]), (found[2], found[1])]
    else:
        return False
    ends = [(year, int(month or 12), int(day or 31)) for month, day in readings]
    possible = [end for end in ends if end[1] <= 12]
    if year in _NO_DATE_YEARS or not possible:
        return False
    return max(possible) < date.today().timetuple()[:3]
