"""Reads the cells of one row as typed values, for the registry's files and for other tables like them."""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from decimal import Decimal

from loader.reading.dates import read_date
from loader.reading.decimals import is_ambiguous, read_decimal, read_stored_decimal
from loader.reading.problems import BadCell
from loader.reading.spreadsheet import NULLS
from loader.reading.text import identifier, quoted, upper

_FOLDER_NAME = re.compile(r"(?!(?:CON|PRN|AUX|NUL|COM[0-9]|LPT[0-9])$)[A-Z0-9][A-Z0-9_-]{0,63}")
_SHORT_YEAR = re.compile(r"[0-9]{1,2}[-/. ]\w{1,9}[-/. ][0-9]{2}")
_IDENTIFIER = re.compile(r"[A-Z0-9][ -~]{0,63}")


def is_participant(name: str) -> bool:
    """Whether an upper-case name is safe as a folder on any file server."""
    return bool(_FOLDER_NAME.fullmatch(name))


class Cells:
    """Cells that a program wrote, and that are read just as written: our store, our exports and AEMO's reports."""

    def __init__(self, cells: Mapping[str, str]) -> None:
        self._cells = cells

    def text(self, column: str) -> str:
        """Returns a cell's text, or "" if the cell has no value."""
        return self._written(column)

    def _written(self, column: str) -> str:
        return self._cells.get(column, "")

    def refuse(self, column: str, wanted: str) -> BadCell:
        return BadCell(f"{column} is {quoted(text) if (text := self._written(column)) else 'empty'}; {wanted}")

    def participant(self) -> str:
        if not is_participant(name := identifier(self._written("participant"))):
            raise self.refuse("participant", "it must be a safe folder name: up to 64 letters, digits, _ and -")
        return name

    def identifier(self, column: str) -> str:
        if not _IDENTIFIER.fullmatch(upper(self._written(column))):
            raise self.refuse(column, "write up to 64 ASCII characters, beginning with a letter or digit")
        return identifier(self._written(column))

    def choice(self, column: str, choices: Collection[str]) -> str:
        for choice in choices:
            if identifier(self.text(column)) == identifier(choice):
                return choice
        raise self.refuse(column, f"write one of {', '.join(choices)}")

    def date(self, column: str) -> dt.date:
        if (date := read_date(self.text(column), dt.datetime.now(dt.UTC).date())) is None:
            why = ". A year of two digits could be the day" * bool(_SHORT_YEAR.fullmatch(self.text(column)))
            raise self.refuse(column, f"write a date as YYYY-MM-DD, or day first as DD/MM/YYYY{why}")
        return date

    def _decimal(self, column: str) -> Decimal | None:
        return read_stored_decimal(self.text(column))

    def number(self, column: str) -> Decimal:
        if (number := self._decimal(column)) is not None:
            return number
        has_exponent = re.search("[0-9][eE][-+]?[0-9]", self.text(column))
        raise self.refuse(
            column, "write a number" + " in full, since one with an exponent may be rounded" * bool(has_exponent)
        )

    def amount(self, column: str) -> Decimal | None:
        """Returns a number that must not be negative, or None if the cell is empty."""
        if not self.text(column):
            return None
        if (number := self.number(column)) < 0:
            raise self.refuse(column, "it cannot be negative")
        return number

    def within(self, column: str, least: int | Decimal, most: int | Decimal) -> Decimal:
        if not least <= (number := self.number(column)) <= most:
            raise self.refuse(column, f"write a number from {least} to {most}")
        return number

    def optional(self, column: str, least: int | Decimal, most: int | Decimal) -> Decimal | None:
        return self.within(column, least, most) if self.text(column) else None

    def term(self) -> tuple[dt.date, dt.date | None]:
        start, end = self.date("from"), self.date("to") if self.text("to") else None
        if end and end < start:
            raise BadCell(f"to ({end}) is before from ({start})")
        return start, end


class SpreadsheetCells(Cells):
    """Cells as spreadsheets and query tools save them.

    They may have either decimal mark, NULL for an empty cell, and the stray last digits of binary floats.
    """

    def __init__(self, cells: Mapping[str, str], decimal_mark: str | None) -> None:
        super().__init__(cells)
        self._mark = decimal_mark

    def text(self, column: str) -> str:
        return "" if (text := self._written(column)) in NULLS else text

    def _decimal(self, column: str) -> Decimal | None:
        if is_ambiguous(self.text(column), self._mark):
            raise self.refuse(
                column, "no other number shows this file's decimal mark, so give it a fourth decimal place or no mark"
            )
        return read_decimal(self.text(column), self._mark)
