"""Guessing the code page of text that is not Unicode."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from nearish.readers.values.east_asian import east_asian_encoding

_WEST = ("àâäçéèêëîïôöùûüœß", "áéíóúüñ¿¡", "áàâãçéêíóôõúü", "àçèéìíïòóùú", "åäæéöøü", "áæðéíóöúýþ")
_CENTRAL = ("áäčďéěíĺľňóôřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž")
# On Latin text charset-normalizer often takes one of these for another, as it has only a few
# accents to go by. Whether those accents all belong to one language tells them apart.
_ALPHABETS = {
    "cp1252": (*_WEST, "äõöüšž"),
    "cp850": _WEST,
    "cp1250": _CENTRAL,
    "cp1254": ("âçğıİîöşûü",),
    "mac_roman": _WEST,
    "cp852": _CENTRAL,
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "iso8859_2": _CENTRAL,
}
# Turkish reads as Icelandic in cp1252, and Latvian as Turkish in cp1254, but by rare letters.
_RARE = {"cp1252": "ðýþ", "cp1254": "âîû"}
_OTHER_SCRIPTS = ["cp1251", "cp866", "koi8_r", "cp1253", "cp1255", "cp1256", "cp874"]
# Offered as well, so that a scrap of East Asian text is not taken for one of the scripts above.
_EAST_ASIAN = ["gb18030", "cp932", "cp949", "cp950", "euc_jp"]
_PUNCTUATION = "\xa0’´–—“”„«»°€£®©²·ºª"
_INSIDE_WORDS = "’´·"
_WORD = re.compile(rb"(?<![@-~\x80-\xff])[@-~]{0,40}[\x80-\xff][@-~\x80-\xff]{0,80}")
# Britain's health service separates columns with ¬, which says nothing about the language.
_NOT_SIGN_HEADER = re.compile(rb"(?:[^\x80-\xff]{0,2000}\n)?(?:[ -~]{1,80}\xac){2,}[ -~]*[\r\n]")
_MOST_WORDS = 3000
_GOOD_FIT = 0.7
_ENOUGH_BYTES, _ENOUGH_COHERENCE = 200, 0.1  # Either makes charset-normalizer's answer a sure one.
_RARE_PENALTY = 0.01  # Enough to break a tie, and no more.


class CodePageGuess(NamedTuple):
    """A code page, a word as it reads in it, and whether the evidence is good."""

    name: str
    example: str
    sure: bool


def guess_code_page(data: bytes) -> CodePageGuess:
    """The likeliest code page of `data`, judged by its words that are not ASCII."""
    if _NOT_SIGN_HEADER.match(data):
        data = data.replace(b"\xac", b" ")
        if data.isascii():
            return CodePageGuess("cp1252", "¬", sure=True)
    found = (match[0] for match in islice(_WORD.finditer(data), _MOST_WORDS))
    words = list(dict.fromkeys(found)) or [b""]
    if name := east_asian_encoding(data):
        sure = True
    else:
        name, sure = _single_byte_code_page(words)
    return CodePageGuess(name, max(words[:20], key=len).decode(name, "replace"), sure)


def _single_byte_code_page(words: Sequence[bytes]) -> tuple[str, bool]:
    fits = {name: _fit(words, name) for name in _ALPHABETS}
    latin = max(fits, key=fits.__getitem__)
    joined = b" ".join(words)
    # In other scripts, whole words lie outside ASCII.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", joined)))
    outside_ascii = len(re.findall(rb"[\x80-\xff]", joined))
    if fits[latin] >= _GOOD_FIT and in_runs <= outside_ascii / 2:
        return latin, True
    from charset_normalizer import from_bytes

    best = from_bytes(joined, cp_isolation=_OTHER_SCRIPTS + _EAST_ASIAN).best()
    if best is None:
        return latin, False
    if best.encoding in _EAST_ASIAN:
        return best.encoding, in_runs >= _ENOUGH_BYTES
    return best.encoding, best.coherence > _ENOUGH_COHERENCE or in_runs >= _ENOUGH_BYTES


def _fit(words: Sequence[bytes], name: str) -> float:
    """The share of the characters outside ASCII that make sense in the best-fitting language."""
    letters, marks, count = [], 0, 0
    for word in (word.decode(name, "replace") for word in words):
        for index, char in enumerate(word):
            if char.isascii():
                continue
            count += 1
            if char in _PUNCTUATION:
                marks += _punctuation_fits(word, index)
            elif _letter_fits(word, index, name):
                letters.append(char)
    alphabets = [alphabet + alphabet.upper() for alphabet in _ALPHABETS[name]]
    in_one = max(sum(char in alphabet for char in letters) for alphabet in alphabets)
    in_any = sum(any(char in alphabet for alphabet in alphabets) for char in letters)
    # A list of places may mix languages. That still fits, but less well than one language does.
    mixed = 0.7 * in_any + 0.2 * in_one
    rare = sum(char.lower() in _RARE.get(name, "") for char in letters)
    return (max(in_one, mixed) + marks - _RARE_PENALTY * rare) / max(count, 1)


def _punctuation_fits(word: str, index: int) -> bool:
    inside_word = word[:index][-1:].isalpha() and word[index + 1 : index + 2].islower()
    return word[index] in _INSIDE_WORDS or not inside_word


def _letter_fits(word: str, index: int, code_page: str) -> bool:
    """Whether this letter can stand where it does, by its case and its neighbours."""
    char, before, after = word[index], word[:index][-1:], word[index + 1 : index + 2]
    if char == "ç" and after not in "aouãõ" and code_page != "cp1254":
        return False  # Only Turkish has it before other letters.
    if char.isupper():
        return not before.islower()
    among_capitals = after.isupper() or (index == 0 and word[1:].isupper())
    return char == "ß" or not among_capitals
