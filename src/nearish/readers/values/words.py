"""Comparing column names, however they are spelled."""

import re
import unicodedata
from functools import lru_cache

# As in stopLat, GPSLatitude and startlatitude.
_WORD_BREAK = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?i:(?=latitude|longitude))"
_SHAPEFILE_HEADER_LENGTH = 10
_OFTEN_CUT = ("name", "address", "phone", "telephone", "website", "hours", "category", "status")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """`name` without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def keys(text: str) -> frozenset[str]:
    """The key of each word in `text`."""
    return frozenset(map(key, text.split()))


def tokens(name: str) -> list[str]:
    """The keys of the words that a column's name is made of, without its digits."""
    spaced = re.sub(_WORD_BREAK, " ", unicodedata.normalize("NFC", name))
    return [key(token) for token in re.findall(r"[^\W\d_]+", spaced)]


def words_in(header: str) -> set[str]:
    """The keys of its words. One that a Shapefile cut short, as in Facilt_nam, is made whole."""
    *words, last = tokens(header) or [""]
    if len(header) == _SHAPEFILE_HEADER_LENGTH and words and len(last) > 1:
        last = next((word for word in _OFTEN_CUT if word.startswith(last)), last)
    return {*words, last} - {""}


# What a list may call its places, as in STORE_PHONE.
PLACE_WORDS = keys(
    "place poi venue station stop site facility business store shop restaurant hotel school "
    "library park museum outlet branch kiosk location establishment premises company "
    "organisation organization standort einrichtung haltestelle établissement 施設 店舗 시설"
)
