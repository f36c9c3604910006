"""What judging a file produces: a status, diagnostics and entries, all plain data."""

import bisect
import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

Values = Mapping[str, Any]  # what an entry offers, by name, in a form that JSON can hold


class Status(StrEnum):
    ACCEPTED = "ACCEPTED"
    PARTIAL = "PARTIAL"
    REJECTED = "REJECTED"


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"


class SheetRow(NamedTuple):
    sheet: str
    row: int


class SheetLines(NamedTuple):
    """A workbook is judged as one text. `lines` says which of its lines are this sheet's rows, from row 1 on."""

    name: str
    lines: range


def sheet_row(sheets: Sequence[SheetLines], line: int | None) -> SheetRow | None:
    """Returns the sheet and row that a line of a workbook's text came from. None if the file is not a workbook."""
    if not sheets or line is None:
        return None
    name, lines = sheets[bisect.bisect_right(sheets, line, key=lambda sheet: sheet.lines.start) - 1]
    return SheetRow(name, line - lines.start + 1)


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One error or warning. `code` is stable. `message` is in the market's wording, and `hint` is our own advice."""

    severity: Severity
    code: str
    message: str
    hint: str
    line: int | None = None
    unit: str | None = None
    section: str | None = None
    # The line at fault and the part of it to underline, for the acknowledgement.
    quote: str | None = field(default=None, compare=False, repr=False)
    span: tuple[int, int] | None = field(default=None, compare=False, repr=False)
    # In a workbook, the sheet and row that `line` stands for.
    sheet_row: SheetRow | None = field(default=None, compare=False, repr=False)

    def to_json(self) -> dict[str, Any]:
        return {
            "severity": self.severity.value,
            "code": self.code,
            "line": self.line,
            "unit": self.unit,
            "section": self.section,
            "message": self.message,
            "hint": self.hint,
        }


@dataclass(frozen=True, slots=True)
class Entry:
    """What one row offers. It has a `date`, or a `day` of the week if it is a standing offer."""

    unit: str
    service: str
    contract: str | None
    date: dt.date | None
    period: int
    values: Values
    day: str | None = None

    def to_json(self) -> dict[str, Any]:
        when = ({"date": self.date.isoformat()} if self.date else {}) | ({"day": self.day} if self.day else {})
        return {
            "unit": self.unit,
            "service": self.service,
            "contract": self.contract,
            **when,
            "period": self.period,
            "values": dict(self.values),
        }


@dataclass(frozen=True, slots=True)
class Tracking:
    """The issue date and version that a file uses up. The other fields are from its heading, if it was accepted."""

    issue_date: dt.date
    version: int
    market_date: dt.date | None = None
    issued_at: dt.datetime | None = None
    authorised_by: str | None = None


@dataclass(frozen=True, slots=True)
class LateOffer:
    """A row accepted after gate closure, which the market's surveillance panel must be told of."""

    unit: str
    service: str
    date: dt.date
    period: int
    standing: bool
    seconds_before: int
    prices_changed: bool | None  # None if nothing was in force before it
    reference: str | None


@dataclass(frozen=True, slots=True)
class LineCount:
    """How many of the file's lines were of each kind. Together they account for every line."""

    offers: int
    headers: int
    titles: tuple[tuple[int, str], ...]  # each title's line number and text
    blanks: int
    footers: int = 0


@dataclass(frozen=True, slots=True)
class RowAccount:
    """What became of a file's rows, for a format in which each row is accepted or refused by itself."""

    count: int
    refused_lines: tuple[int, ...]
    late: tuple[LateOffer, ...]
    lines: LineCount | None = None  # None if reading stopped early
    sheets: tuple[SheetLines, ...] = ()  # the sheets that were read, if the file is a workbook
    account_of_sheets: tuple[str, ...] = ()  # a line of text about each sheet, whether or not it was read


@dataclass(frozen=True, slots=True)
class Verdict:
    """The result of judging a file.

    `entries` holds what was accepted. `units` holds every unit that the file names, in file order.
    """

    format: str
    status: Status
    diagnostics: tuple[Diagnostic, ...]
    entries: tuple[Entry, ...] = ()
    units: tuple[str, ...] = ()
    tracking: Tracking | None = field(default=None, repr=False)
    rows: RowAccount | None = field(default=None, repr=False)

    @property
    def changed_units(self) -> tuple[str, ...]:
        """The units for which something was accepted, even if that was only "no change"."""
        if self.status is Status.ACCEPTED:
            return self.units
        return tuple(dict.fromkeys(entry.unit for entry in self.entries))

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return tuple(d for d in self.diagnostics if d.severity is Severity.ERROR)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(d for d in self.diagnostics if d.severity is Severity.WARNING)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "status": self.status.value,
            "diagnostics": [diagnostic.to_json() for diagnostic in self.diagnostics],
            "entries": [entry.to_json() for entry in self.entries],
        }

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        diagnostics = (Diagnostic(**each | {"severity": Severity(each["severity"])}) for each in record["diagnostics"])
        entries = (
            Entry(**each | {"date": dt.date.fromisoformat(each["date"]) if "date" in each else None})
            for each in record["entries"]
        )
        return cls(record["format"], Status(record["status"]), tuple(diagnostics), tuple(entries))
