"""Keeping other people's text inert."""

import difflib
import re
from collections.abc import Iterable

# Control characters drive terminals, bidirectional overrides reorder the line around them, and
# lone surrogates cannot be encoded.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` on one line, with every character that a terminal would act on made visible."""
    return _ACTIVE.sub(lambda match: " " if match[0] in "\t\r\n" else "\ufffd", text)


def one_line(text: str) -> str:
    """`text` without the character that ends a line."""
    return text.replace("\n", " ")


def lines_of(texts: Iterable[str]) -> str:
    """`texts` as one, a line for each."""
    return "\n".join(map(one_line, texts))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choices nearest to `word`, or the first few if none is near."""
    by_key = {choice.casefold(): choice for choice in choices}
    key = word.casefold()
    near = difflib.get_close_matches(key, by_key, n=3) or [c for c in by_key if key in c][:3]
    if near:
        return f"Did you mean {' or '.join(repr(by_key[match]) for match in near)}?"
    names = sorted(by_key.values())
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return f"Choose from {', '.join(map(repr, names[:12]))}{more}."
