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
    """None if the file is no workbook."""
    if not sheets or line is None:
        return None
    name, lines = sheets[bisect.bisect_right(sheets, line, key=lambda sheet: sheet.lines.start) - 1]
    return SheetRow(name, line - lines.start + 1)


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One fault or warning. `code` is stable; `message` is the market's wording, `hint` ours."""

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
    sheet_row: SheetRow | None = field(default=None, compare=False, repr=False)  # in a workbook, what `line` is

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
    """The issue date and version that a file uses up, with its heading if it was accepted."""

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
    """What became of each line. Together they are the whole file."""

    offers: int
    headers: int
    titles: tuple[tuple[int, str], ...]  # each with its number
    blanks: int
    footers: int = 0


@dataclass(frozen=True, slots=True)
class RowAccount:
    """For a format whose rows stand or fall alone."""

    count: int
    refused_lines: tuple[int, ...]
    late: tuple[LateOffer, ...]
    lines: LineCount | None = None  # None if reading stopped early
    sheets: tuple[SheetLines, ...] = ()  # of a workbook, those that were read
    account_of_sheets: tuple[str, ...] = ()  # a line for each sheet, read or not


@dataclass(frozen=True, slots=True)
class Verdict:
    """`entries` holds what was accepted, and `units` all that the file names, in file order."""

    format: str
    status: Status
    diagnostics: tuple[Diagnostic, ...]
    entries: tuple[Entry, ...] = ()
    units: tuple[str, ...] = ()
    tracking: Tracking | None = field(default=None, repr=False)
    rows: RowAccount | None = field(default=None, repr=False)

    @property
    def changed_units(self) -> tuple[str, ...]:
        """Those that something was accepted for, if only "no change"."""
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
