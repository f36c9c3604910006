"""AEMO's report files, read for their units and contracts.

A report has a C row, then for each table an I row of column names and its D rows, and last a C row that counts the
lines. Columns are found by name, because they vary by version.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from loader.reading import spreadsheet
from loader.reading.problems import BadCell
from loader.reading.text import identifier, printable, quoted
from loader.registry.cells import Cells
from loader.registry.incoming import IncomingRecords
from loader.registry.model import Contract, Ownership

UNITS = "DUDETAILSUMMARY"
REACTIVE_TABLE = "CONTRACTREACTIVEPOWER"
RESTART = "CONTRACTRESTARTSERVICES"
RESTART_UNITS = "CONTRACTRESTARTUNITS"

_CONTRACT = ("CONTRACTID", "VERSIONNO", "STARTDATE", "ENDDATE", "PARTICIPANTID")
_COLUMNS = {
    UNITS: ("DUID", "PARTICIPANTID", "START_DATE", "END_DATE"),
    "CONTRACTAGC": (*_CONTRACT, "DUID"),
    "CONTRACTLOADSHED": (*_CONTRACT, "DUID"),
    REACTIVE_TABLE: (*_CONTRACT, "DUID", "SYNCCOMPENSATION"),
    RESTART: _CONTRACT,
    RESTART_UNITS: ("CONTRACTID", "VERSIONNO", "DUID"),
}
_SERVICES = {
    "CONTRACTAGC": ("AGC",),
    "CONTRACTLOADSHED": ("LOAD_SHED",),
    REACTIVE_TABLE: ("REACTIVE_EXCESS", "REACTIVE_SYNC_COMP"),
    RESTART: ("RESTART",),
}
_FIRST_ROW = re.compile(r'"?C"?([,;\t])')
_TIME = re.compile(r" [0-9]{1,2}:[0-9]{2}(:[0-9]{2})?$")
_FOR_EVER = 2999  # AEMO's year for "no end"
_DAY = dt.timedelta(days=1)


class _Row(NamedTuple):
    cells: dict[str, str]
    origin: str

    def date(self, column: str) -> dt.date:
        return Cells({column: _TIME.sub("", self.cells[column])}).date(column)

    def end(self, column: str) -> dt.date | None:
        return date if self.cells[column] and (date := self.date(column)).year < _FOR_EVER else None

    def version(self) -> tuple[str, int]:
        if not re.fullmatch("[0-9]{1,9}", self.cells["VERSIONNO"]):
            raise Cells(self.cells).refuse("VERSIONNO", "it must be a whole number")
        return identifier(self.cells["CONTRACTID"]), int(self.cells["VERSIONNO"])


def delimiter_of(lines: Sequence[str]) -> str | None:
    """Returns the delimiter of an AEMO report, or None if the lines are not a report."""
    first = _FIRST_ROW.match(lines[1] if spreadsheet.declared_delimiter(lines[0]) and len(lines) > 1 else lines[0])
    return first[1] if first else None


class AemoReports:
    """Gathers the tables of every file before making any record, since one contract's rows may be in several files."""

    def __init__(self, incoming: IncomingRecords) -> None:
        self._incoming = incoming
        self._tables: dict[str, list[_Row]] = {}
        self._found_in: dict[str, str] = {}

    def read(self, name: str, lines: Sequence[str], delimiter: str) -> None:
        try:
            tables = self._gather(name, spreadsheet.rows(lines, delimiter))
        except spreadsheet.BadRow as fault:
            self._incoming.refuse(f"{name}, line {fault.line}", fault.cause)
            return
        if not tables & _COLUMNS.keys():
            self._incoming.refuse(name, f"this report has none of the tables {', '.join(_COLUMNS)}")
        self._incoming.notes += (
            f"{name}: table {printable(table, 60)} is not used" for table in tables - _COLUMNS.keys()
        )

    def _gather(self, name: str, rows: Iterator[spreadsheet.CsvRow]) -> set[str]:
        headers: dict[tuple[str, ...], list[str]] = {}
        count, trailer, row = 0, None, spreadsheet.CsvRow(1, [], 0)
        for count, row in enumerate(rows, 1):  # noqa: B007 - the last of each is checked below
            kind, table = row.cells[0], tuple(map(identifier, row.cells[1:4]))
            if trailer or kind not in ("C", "I", "D") or (kind != "C" and len(table) < 3):
                where = "after the END OF REPORT row" if trailer else "in a report, whose rows begin with C, I or D"
                raise spreadsheet.BadRow(row.line, f"{quoted(','.join(row.cells))} cannot stand {where}")
            if kind == "C":
                trailer = row if table[:1] == ("END OF REPORT",) else None
            elif kind == "I":
                headers[table] = self._begin(name, table[1], row)
            elif table not in headers:
                raise spreadsheet.BadRow(row.line, "this D row has no I row above it")
            elif not len(row.cells) <= len(headers[table]) <= row.width:
                raise spreadsheet.BadRow(
                    row.line, f"the row has {row.width} cells, but its I row has {len(headers[table])}"
                )
            elif table[1] in _COLUMNS:
                cells = dict(zip(headers[table], row.cells, strict=False))
                wanted = {column: cells.get(column, "") for column in _COLUMNS[table[1]]}
                self._tables[table[1]].append(_Row(wanted, f"{name}, line {row.line}"))
        if trailer is None:
            raise spreadsheet.BadRow(row.line, "the END OF REPORT row is missing, so the file was cut short")
        if trailer.cells[2:] not in ([str(count)], [str(trailer.line)]):
            stated = quoted(",".join(trailer.cells[2:]))
            raise spreadsheet.BadRow(row.line, f"the END OF REPORT row counts {stated} lines, but there are {count}")
        return {table[1] for table in headers}

    def _begin(self, name: str, table: str, row: spreadsheet.CsvRow) -> list[str]:
        columns = [*[""] * 4, *map(identifier, row.cells[4:])]
        if table in _COLUMNS:
            if wrong := [column for column in _COLUMNS[table] if columns.count(column) != 1]:
                raise spreadsheet.BadRow(
                    row.line, f"table {table} must have these columns, once each: {', '.join(wrong)}"
                )
            self._tables.setdefault(table, [])
            self._found_in[table] = name
        return columns

    def finish(self) -> None:
        for table, other in ((RESTART, RESTART_UNITS), (RESTART_UNITS, RESTART)):
            if table in self._tables and other not in self._tables:
                self._incoming.refuse(self._found_in[table], f"{table} needs {other} in the same import")
                return
        if UNITS in self._tables:
            self._incoming.kinds.add(Ownership)
            self._incoming.from_aemo.add(Ownership)
            self._add_units()
        for table in (table for table in _SERVICES if table in self._tables):
            self._incoming.services.update(_SERVICES[table])
            self._incoming.from_aemo.add(Contract)
            self._add_contracts(table)

    def _add_units(self) -> None:
        """Adds the units' ownerships.

        AEMO gives a unit a new row whenever any detail changes. Consecutive rows with the same owner become one record.
        """
        terms = []
        for row in self._tables[UNITS]:
            with self._incoming.at(row.origin):
                start, after = row.date("START_DATE"), row.end("END_DATE")
                if after and after < start:
                    raise BadCell(f"END_DATE ({after}) is before START_DATE ({start})")
                cells = Cells({"participant": row.cells["PARTICIPANTID"], "DUID": row.cells["DUID"]})
                if after != start:
                    terms.append(
                        (
                            Ownership(start, after and after - _DAY, cells.participant(), cells.identifier("DUID")),
                            row.origin,
                        )
                    )
        joined: list[tuple[Ownership, str]] = []
        for term, origin in sorted(terms, key=lambda pair: (pair[0].unit, pair[0].start)):
            last = joined[-1][0] if joined else None
            if (
                last
                and last.end
                and (last.unit, last.participant, last.end + _DAY) == (term.unit, term.participant, term.start)
            ):
                joined[-1] = (replace(last, end=term.end), joined[-1][1])
            else:
                joined.append((term, origin))
        self._incoming.origins.update(joined)

    def _by_version(self, table: str) -> dict[tuple[str, int], list[_Row]]:
        rows = defaultdict(list)
        for row in self._tables[table]:
            with self._incoming.at(row.origin):
                rows[row.version()].append(row)
        return rows

    def _add_contracts(self, table: str) -> None:
        versions = self._by_version(table)
        units = self._by_version(RESTART_UNITS) if table == RESTART else None
        for key in sorted((units or {}).keys() - versions.keys()):
            if units and key[1] > dict(sorted(versions)).get(key[0], -1):
                cause = f"version {key[1]} of contract {printable(key[0], 64)} has no row in {RESTART}"
                self._incoming.refuse(units[key][0].origin, cause)
        for key in dict(sorted(versions)).items():  # the highest version of each contract
            for row in versions[key]:
                covered = [row] if units is None else units.get(key, [])
                if not covered:
                    self._incoming.notes.append(f"{row.origin}: contract {printable(key[0], 64)} covers no unit")
                for unit in covered:
                    with self._incoming.at(row.origin):
                        self._add_contract(table, row, unit.cells["DUID"])

    def _add_contract(self, table: str, row: _Row, unit: str) -> None:
        flag = row.cells.get("SYNCCOMPENSATION") and Cells(row.cells).choice("SYNCCOMPENSATION", ("Y", "N"))
        is_sync_comp = flag == "Y"
        cells = {
            "contract": row.cells["CONTRACTID"],
            "participant": row.cells["PARTICIPANTID"],
            "unit": unit,
            "service": _SERVICES[table][is_sync_comp],
            "from": str(row.date("STARTDATE")),
            "to": str(row.end("ENDDATE") or ""),
        }
        self._incoming.origins.setdefault(replace(Contract.read(Cells(cells)), version=row.version()[1]), row.origin)
        if table == REACTIVE_TABLE:
            self._incoming.reactive_contracts_with_subtype.add(identifier(row.cells["CONTRACTID"]))
