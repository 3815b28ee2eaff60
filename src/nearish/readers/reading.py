"""One pass over one file: what the caller asks for, and what was understood on the way."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from nearish.common.text import did_you_mean, printable
from nearish.common.types import Progress, quiet
from nearish.errors import InputError
from nearish.geo.place import Box
from nearish.geo.redaction import looks_like_a_position, redacted
from nearish.readers.details import named_details
from nearish.readers.filters import EXCLUDED, KEPT_BY_FLAG, NOT_WANTED, RowFilter
from nearish.readers.options import FileOptions, check_file_options

_DECIMAL_MARKS = {"point": ".", "comma": ","}


class NothingUsableError(InputError):
    """No record is left of a file, or of one batch of it."""


@dataclass
class Reading:
    """The options for a file, and what its reader finds out."""

    path: Path
    purpose: Literal["prior", "places", "mask", "traces"]
    crs: str | None = None
    encoding: str | None = None
    weight: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    decimal: str | None = None
    layer: str | None = None
    name_column: str | None = None
    category_column: str | None = None
    details: Mapping[str, str] = field(default_factory=dict)  # Further columns or tags, by key.
    row_filter: RowFilter = field(default_factory=RowFilter)
    keep_closed: bool = False
    # Whether --crs, --layer and the like apply to this file on the command that reads it.
    has_flags: bool = True
    progress: Progress = quiet
    window: Box | None = None  # Of a source that can be read in part, only this part is wanted.
    # For a caller with fields of its own: the index of each one's column, given all their names.
    choose_fields: Callable[[Sequence[str]], dict[str, int]] | None = None
    # For a tab-separated file with no header: its columns' names, if its first rows are known.
    name_columns: Callable[[Sequence[Sequence[str]]], list[str] | None] | None = None
    # For a caller with formats of its own: the `Records` in a file's text, or None.
    read_own_text: Callable[[str], Any] | None = None
    # For a caller that reads in batches, and has judged the whole file by a sample.
    is_batch: bool = False
    renumber: Callable[[int], int] = int  # From a record's number in a batch to that in the file.

    understood: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    unit: str = "feature"  # What the file's records are counted in.
    default_category: str = "place"
    has_one_category: bool = False  # Whether the format says that the default is every place's.
    column_names: Sequence[str] = ()  # Those beside the position.
    clipped: bool = False  # Whether anything was left out for lying outside the window.
    skipped: dict[str, list[int | str]] = field(default_factory=dict)  # Numbers or ids, by reason.
    unlisted: Counter[str] = field(default_factory=Counter)  # Skipped too, with no numbers kept.
    separator: str | None = None  # Of a text table whose cells may be quoted.

    @property
    def name(self) -> str:
        """What to call the file in messages."""
        if looks_like_a_position(self.path.name) or not self.path.name:
            return "the file"
        return self.path.name

    def is_projected(self) -> bool:
        """Whether the user named a coordinate system that is not plain degrees."""
        return self.crs is not None and not re.search("4326|84$", self.crs)

    def trial(self) -> "Reading":
        """A copy for reading cells on trial, whose warnings go nowhere."""
        return replace(self, understood=dict(self.understood), warnings=[], skipped={})

    def with_options(self, options: FileOptions) -> "Reading":
        """This reading, done as `options` say."""
        check_file_options(options)
        crs, decimal = options.get("crs"), options.get("decimal")
        return replace(
            self,
            crs=None if crs is None else str(crs),
            encoding=options.get("encoding"),
            lat_column=options.get("lat_column"),
            lon_column=options.get("lon_column"),
            decimal=None if decimal is None else _DECIMAL_MARKS[decimal],
            layer=options.get("layer"),
            name_column=options.get("name_column"),
            category_column=options.get("category_column"),
            details=named_details(options.get("details") or ()),
            row_filter=RowFilter.parse(options.get("where") or (), options.get("exclude") or ()),
            keep_closed=bool(options.get("keep_closed")),
        )

    def error(self, message: str, kind: type[InputError] = InputError) -> InputError:
        """A refusal that names the file. It never quotes a position: files hold people's own."""
        return kind(printable(f"{self.name}: {message}"))

    def cannot_read(self, error: OSError) -> InputError:
        """The refusal of a file that the system will not open."""
        reason = (error.strerror or "it failed").lower()
        return InputError(
            printable(f"Cannot read {redacted(self.path)}: {reason}. Check the path.")
        )

    def warn(self, message: str) -> None:
        """Warn of a guess, or of something else the user should check."""
        self.warnings.append(printable(f"{self.name}: {message}"))

    def remedy(self, flag: str, otherwise: str) -> str:
        """The advice `flag` where the command has the flag that it names, else `otherwise`."""
        return flag if self.has_flags else otherwise

    def skip(self, reason: str, numbers: Sequence[int | str]) -> None:
        """Count the records with these numbers as left out."""
        if len(numbers):
            self.skipped.setdefault(reason, []).extend(numbers)

    def listed(self, numbers: Sequence[int | str], unlisted: int = 0) -> str:
        """How many records these are, with the `unlisted`, and the first few."""
        count = len(numbers) + unlisted
        first = ", ".join(str(self.renumber(n) if isinstance(n, int) else n) for n in numbers[:3])
        if count == 1:
            return f"{self.unit} {first}"
        if count > 3:
            first += ", ..."
        return f"{count:,} {self.unit}s ({first})"

    def skips(self) -> list[str]:
        """The records left out, one phrase for each reason."""
        return [
            f"{self.listed(numbers, self.unlisted[reason])}: {reason}"
            + (" (--keep-closed keeps them)" if reason in KEPT_BY_FLAG else "")
            for reason, numbers in self.skipped.items()
        ]

    def skip_counts(self) -> dict[str, int]:
        """How many records were left out, by reason."""
        return {why: len(numbers) + self.unlisted[why] for why, numbers in self.skipped.items()}

    def messages(self) -> tuple[str, ...]:
        """Every line that the user should see."""
        skips = (printable(f"{self.name}: skipped {phrase}.") for phrase in self.skips())
        return (*self.warnings, *skips)

    def nothing_usable(self) -> InputError:
        """The refusal of a file of which no record is left."""
        if not self.skipped:
            remedy = "Export it again, with at least one position."
            return self.error(f"it holds no data. {remedy}", NothingUsableError)
        remedy = "Mend those."
        if self.skipped.keys() & {NOT_WANTED, EXCLUDED}:
            remedy = "Check the conditions' values."
        elif self.skipped.keys() <= KEPT_BY_FLAG:
            remedy = "Pass that flag, or use another file."
        skips = "; ".join(self.skips())
        return self.error(f"nothing is usable; skipped {skips}. {remedy}", NothingUsableError)

    def choose_layer(self, names: Sequence[str]) -> str:
        """The one of a file's layers or sheets to read."""
        if self.layer is not None and self.layer not in names:
            raise self.error(f"no layer {self.layer!r}. {did_you_mean(self.layer, names)}")
        if self.layer is None and len(names) > 1:
            listed = ", ".join(map(repr, names[:12]))
            remedy = self.remedy("Choose one with --layer.", "Save one as a file of its own.")
            raise self.error(f"it has several layers or sheets: {listed}. {remedy}")
        self.understood["layer"] = names[0] if self.layer is None else self.layer
        return self.understood["layer"]
