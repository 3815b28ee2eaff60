"""Writes the page's files into an atlas's folder, and never over a file of somebody else's."""

import html
from importlib.resources import files
from pathlib import Path
from string import Template

from nearish.common.files import atomic_write, write_failure
from nearish.common.text import printable
from nearish.common.types import StrPath
from nearish.errors import InputError

# Near the top of each file that a later build may replace.
MARK = b"Written by nearish"
MAX_TITLE_LENGTH = 200

_MARK_WITHIN_BYTES = 400
_PARTS = ("nearish.js", "nearish-offline.js", "nearish-page.css", "nearish-icon.svg")
_TO_EDIT = ("nearish-theme.css", "nearish-words.json")  # Written once, and then the site's own.
# These change how a host treats the whole site. Names are those in static/, then on the host.
_FOR_HOSTS = {"404.html": "404.html", "headers.txt": "_headers", "nojekyll.txt": ".nojekyll"}
_OTHER_HOME_PAGES = ("index.htm", "index.md", "index.php")


def check_title(title: object) -> None:
    """Refuse a title that `write_page` would."""
    if title is not None and not (isinstance(title, str) and len(title) <= MAX_TITLE_LENGTH):
        raise InputError(f"The title must be text of at most {MAX_TITLE_LENGTH} characters.")


def write_page(out: StrPath, *, title: str | None = None) -> tuple[str, ...]:
    """Write the page into `out`. Returns a warning for each file that was left as it is."""
    check_title(title)
    folder = Path(out)
    wanted = {name: _static(name) for name in _PARTS}
    wanted |= {name: _static(name) for name in _TO_EDIT if not (folder / name).exists()}
    warnings = []
    home_pages = ("index.html", *_OTHER_HOME_PAGES)
    if theirs := next((name for name in home_pages if _is_theirs(folder / name)), None):
        warnings.append(
            f"Left {theirs} as it is. To search from it, it needs "
            '<script type="module" src="nearish.js"></script> and '
            '<nearish-search src="./"></nearish-search>.'
        )
    else:
        wanted |= {name: _static(source) for source, name in _FOR_HOSTS.items()}
        wanted["index.html"] = _home_page(title)  # Last, so that all it names is there.
    for name, content in wanted.items():
        if not _is_theirs(folder / name):
            with atomic_write(folder / name) as stream:
                stream.write(content)
        elif name not in ("404.html", ".nojekyll"):  # Any file of these names does the job.
            warnings.append(f"Left {name} as it is, since nearish did not write it.")
    return tuple(warnings)


def _static(name: str) -> bytes:
    return (files(__package__) / "static" / name).read_bytes()


def _home_page(title: str | None) -> bytes:
    """With no title, the script fills in one in the visitor's language."""
    text = html.escape(printable(title or "").strip())
    page = Template(_static("index.html").decode()).substitute(title=text)
    return page.encode(errors="replace")


def _is_theirs(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return MARK not in stream.read(_MARK_WITHIN_BYTES)
    except FileNotFoundError:
        return False
    except OSError as error:
        raise write_failure(path, error) from None
