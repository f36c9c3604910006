"""Reads a file's rows into offers. Whatever it reports as an error makes the whole file not well formed."""

import contextlib
import datetime as dt
import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from loader import sheet
from loader.decimals import is_ambiguous, read_decimal, settle_mark
from loader.market import PERIODS, PairOrder
from loader.nems import layout, messages
from loader.nems.headers import BadHeader, is_header, read_header
from loader.nems.layout import DAYS, EGO, RGO, ROW_TYPES, RVO, RowType
from loader.nems.offer import PRICE_PLACES, QUANTITY_PLACES, Offer, Pair
from loader.sheet import Row
from loader.source import MAX_DIAGNOSTICS, GiveUp, Message, Source
from loader.text import identifier, quoted, upper

MAX_REFERENCE = 1_000
MAX_TITLE_ROWS = 20

_DAY_NAMES = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_PERIOD = re.compile(r"([0-9]{1,2})(?:[.,]0+)?")
# What is meant as a number, readable or not, is never taken for a reference.
_LIKE_A_NUMBER = re.compile(r"[-+\u2212(]?S?\$?[-+]?[\d.,' ]*\d[\d.,' ]*(?:[eE][-+]?\d+)?\)?")
_SHORTEST_ROW = len(RGO.fixed) + 2


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that makes the first header or offer out of a line."""
    if declared := sheet.declared_delimiter(lines[0]):
        return declared
    filled = list(itertools.islice((line for line in lines if line.strip(sheet.DELIMITERS + ' "')), MAX_TITLE_ROWS + 5))
    for line, delimiter in itertools.product(filled, sheet.DELIMITERS):
        with contextlib.suppress(sheet.BadRow):
            for row in sheet.rows([line], delimiter):
                if len(row.cells) > 1 and (is_header(row.cells) or type_of(row)):
                    return delimiter
    return max(sheet.DELIMITERS, key="".join(filled).count)


def type_of(row: Row) -> RowType | None:
    return ROW_TYPES.get(upper(row.cells[layout.TYPE])) if len(row.cells) > layout.TYPE else None


@functools.lru_cache(maxsize=64)
def _read_when(text: str) -> dt.date | str | None:
    if len(text) >= len("Mon"):
        for day, name in zip(DAYS, _DAY_NAMES, strict=True):
            if name.startswith(upper(text)):
                return day
    date = sheet.read_date(text)
    return date if date and 1 < date.year < 9999 else None


class Reader:
    def __init__(self, source: Source, participant: str, regulation_order: PairOrder | None) -> None:
        self.rows = 0
        self.malformed = 0
        self._source = source
        self._participant = participant
        self._regulation_order = regulation_order
        self._delimiter = find_delimiter(source.lines)
        self._mark: str | None = None
        self._price_first: dict[RowType, bool] = {}  # as the last header of each type said
        self._widest: dict[RowType, int] = {}
        self._keys: dict[tuple[object, ...], int] = {}
        self._row = Row(0, [], 0)

    def offers(self) -> Iterator[Offer]:
        """While one is in hand, `span` and `require_proportion` speak of its row."""
        try:
            self._mark = settle_mark(self._delimiter, self._numbers())
        except sheet.BadRow as fault:
            self._row = Row(fault.line, [], 0)
            self._refuse(messages.DECIMAL_MARK, fault.cause, hint="Use one decimal mark throughout the file.")
            return
        try:
            for row in self._offer_rows():
                self._row, self.rows = row, self.rows + 1
                before = self.malformed
                if (offer := self._offer()) and self.malformed == before:
                    yield offer
        except sheet.BadRow as fault:
            self._row = Row(fault.line, [], 0)
            self._refuse(messages.CSV_QUOTES, fault.cause, hint="Mend the quotes. The rows below were not read.")
        if not self.rows and not self.malformed:
            self.malformed += 1
            self._source.report(messages.NO_ROWS, hint="Add the offers below the header, or send the right file.")

    def span(self, column: int | None) -> tuple[int, int] | None:
        """Where a cell is on its line, unless quotes make that hard to say."""
        line = self._source.lines[self._row.line - 1]
        cells = line.split(self._delimiter)
        if column is None or column >= len(cells) or '"' in line:
            return None
        start = sum(map(len, cells[:column])) + column
        return start, start + len(cells[column])

    def require_proportion(self, offer: Offer) -> bool:
        """For facilities that need one. For the others the cell is ignored, whatever it holds."""
        return not self._cell(layout.PROPORTION) or self._number(offer, layout.PROPORTION) is not None

    def _refuse(self, message: Message, *details: object, hint: str, column: int | None = None) -> None:
        self.malformed += 1
        self._source.report(message, *details, hint=hint, line=self._row.line, span=self.span(column))
        if self.malformed >= MAX_DIAGNOSTICS:
            raise GiveUp

    def _numbers(self) -> Iterator[tuple[int, str]]:
        with contextlib.suppress(sheet.BadRow):  # reported when the rows are read
            for row in sheet.rows(self._source.lines, self._delimiter):
                if row_type := type_of(row):
                    yield from ((row.line, cell) for cell in row.cells[layout.PERIOD + 1 : row_type.reference_column])

    def _offer_rows(self) -> Iterator[Row]:
        """Takes in the headers. A short row is a title if a header follows it, and otherwise a faulty offer."""
        titles: list[Row] = []
        for row in sheet.rows(self._source.lines, self._delimiter):
            row_type = type_of(row)
            if not row_type and is_header(row.cells):
                titles.clear()
                self._take_header(row)
            elif not row_type and len(row.cells) < _SHORTEST_ROW and len(titles) < MAX_TITLE_ROWS:
                titles.append(row)
            else:
                yield from (*titles, row)
                titles.clear()
        yield from titles

    def _take_header(self, row: Row) -> None:
        try:
            if header := read_header(tuple(row.cells)):
                self._price_first[header.type] = header.price_first
                self._widest[header.type] = max(row.width, self._widest.get(header.type, 0))
        except BadHeader as fault:
            self._row = row
            hint = (
                "Columns are read by position. Put them, and their values, in the order of `bidloader nems template`."
            )
            self._refuse(messages.HEADER_COLUMNS, fault, hint=hint)

    def _cell(self, column: int) -> str:
        return self._row.cells[column] if column < len(self._row.cells) else ""

    def _refuse_cell(self, message: Message, column: int, hint: str, at: str | None = None) -> None:
        text = self._cell(column)
        place = at or f"{RGO.fixed[column]} (column {column + 1})"
        self._refuse(message, f"{place} is {quoted(text) if text else 'empty'}", hint=hint, column=column)

    def _offer(self) -> Offer | None:
        if (row_type := type_of(self._row)) is None:
            self._refuse_cell(
                messages.ROW_TYPE,
                layout.TYPE,
                "Rows begin Participant, Type, Unit. A title or note needs a header below it.",
            )
            return None
        if (offer := self._identify(row_type)) is None or not self._settle_order(offer):
            return None
        if row_type is EGO:
            numbers = [self._number(offer, column) or Decimal(0) for column in range(layout.RAMP_UP, len(EGO.fixed))]
            offer.ramp_up, offer.ramp_down, offer.capacity = numbers
        elif row_type is RVO:
            offer.reserve_class = identifier(self._cell(layout.RESERVE_CLASS))
            offer.proportion = read_decimal(self._cell(layout.PROPORTION), self._mark)
        self._read_pairs(offer)
        self._check_is_new(offer)
        self._check_is_whole(offer)
        return offer

    def _identify(self, row_type: RowType) -> Offer | None:
        if (sender := identifier(self._cell(layout.PARTICIPANT))) != self._participant:
            hint = "A file may hold only the offers of the participant whose folder it is in."
            self._refuse(
                messages.ROW_PARTICIPANT, quoted(sender), self._participant, hint=hint, column=layout.PARTICIPANT
            )
        if not (unit := identifier(self._cell(layout.UNIT))):
            self._refuse_cell(messages.ROW_UNIT, layout.UNIT, "Give the facility's identifier.")
        self._source.note_unit(unit)
        if (when := _read_when(self._cell(layout.WHEN))) is None:
            hint = "Write Mon to Sun for a standing offer, or dd/mm/yyyy, day first, for a variation."
            self._refuse_cell(messages.ROW_DAY, layout.WHEN, hint)
        period = int(match[1]) if (match := _PERIOD.fullmatch(self._cell(layout.PERIOD))) else 0
        if period not in PERIODS:
            self._refuse_cell(
                messages.ROW_PERIOD, layout.PERIOD, "Period 1 starts at midnight, and period 48 at 23:30."
            )
        return Offer(row_type, unit, when, period, self._row.line) if when and period in PERIODS else None

    def _settle_order(self, offer: Offer) -> bool:
        """The market manual lists quantity before price for regulation variations alone, and either can look valid."""
        if offer.type in self._price_first:
            offer.price_first = self._price_first[offer.type]
        elif offer.type is RGO and not offer.is_standing:
            if self._regulation_order is None:
                header = self._delimiter.join(
                    ("Participant", "Type", "Unit", "Date", "Period", "Price 1", "Quantity 1")
                )
                hint = f"Put {header} above it, with the last two swapped if your quantities come first."
                self._refuse(messages.REGULATION_ORDER, hint=hint)
                return False
            offer.price_first = self._regulation_order == "price-first"
        return True

    def _number(self, offer: Offer, column: int) -> Decimal | None:
        text = self._cell(column)
        number = read_decimal(text, self._mark)
        if number is None and is_ambiguous(text, self._mark):
            cause = f"{offer.at(column)} is {quoted(text)}, and no other number shows how to read that"
            hint = "Write a price with its two decimal places, or save the file with commas between its cells."
            self._refuse(messages.DECIMAL_MARK, cause, hint=hint, column=column)
        elif number is None:
            hint = f"Write digits and a decimal {'comma' if self._mark == ',' else 'point'}, with no unit or $."
            self._refuse_cell(messages.ROW_NUMBER, column, hint, offer.at(column))
        return number

    def _read_pairs(self, offer: Offer) -> None:
        cells, start, last = self._row.cells, len(offer.type.fixed), offer.type.reference_column
        end = len(cells)
        if end > last + 1:
            cause = f"it has {end} cells, and {offer.type.name} rows have at most {last + 1}"
            hint = (
                f"Give at most {offer.type.pairs} pairs and a reference. Quote a cell that holds a {self._delimiter!r}."
            )
            self._refuse(messages.ROW_CELLS, cause, hint=hint, column=last + 1)
            return
        after_pairs = end > start and ((end - start) % 2 == 1 or not cells[-2])
        if end == last + 1 or (after_pairs and not _LIKE_A_NUMBER.fullmatch(cells[-1])):
            offer.reference, end = cells[-1], end - 1
            if len(offer.reference) > MAX_REFERENCE:
                self._refuse(
                    messages.ROW_CELLS,
                    f"its reference is over the limit of {MAX_REFERENCE:,} characters",
                    hint="Shorten it.",
                )
        while end > start and not cells[end - 1]:
            end -= 1
        if end <= start:
            offer.empty_column = start
        numbers = [read_decimal(text, self._mark) for text in cells[start:end]]
        if end > start and (end - start) % 2:
            offer.empty_column = end
        for column in (column for column, number in enumerate(numbers, start) if number is None):
            if cells[column]:
                self._number(offer, column)
            else:
                offer.empty_column = min(column, offer.empty_column or column)
        prices, quantities = (numbers[::2], numbers[1::2]) if offer.price_first else (numbers[1::2], numbers[::2])
        offer.pairs = [
            Pair(band, price, quantity)
            for band, (price, quantity) in enumerate(zip(prices, quantities, strict=False), 1)
            if price is not None and quantity is not None
        ]

    def _check_is_new(self, offer: Offer) -> None:
        key = (offer.unit, offer.type, offer.reserve_class, offer.when, offer.period)
        if (first := self._keys.setdefault(key, offer.line)) != offer.line:
            self._refuse(messages.ROW_REPEATED, first, hint="Keep one of the two.")

    def _check_is_whole(self, offer: Offer) -> None:
        """A CSV file has no end marker, so a last row with no line end is believed only if nothing looks missing."""
        row, widest = self._row, self._widest.get(offer.type, 0)
        self._widest[offer.type] = max(row.width, widest)
        if row.line != len(self._source.lines):
            return
        hint = "If the file is whole, add a line end after its last row. Otherwise upload it again."
        last = offer.type.column_name(row.width - 1, offer.price_first)
        places = QUANTITY_PLACES if last.endswith("Quantity") else PRICE_PLACES if last.endswith("Price") else 0
        ends_in_number = (
            len(row.cells) == row.width and not offer.reference and not self._source.lines[-1].endswith('"')
        )
        if row.width < widest:
            self._refuse(messages.LAST_ROW_CUT, f"it has {row.width} cells, and an earlier one {widest}", hint=hint)
        elif ends_in_number and len(row.cells[-1].partition(self._mark or ".")[2]) < places:
            cause = f"it ends in {quoted(row.cells[-1])}, without all its decimal places"
            self._refuse(messages.LAST_ROW_CUT, cause, hint=hint, column=row.width - 1)
        else:
            self._source.report(messages.LAST_ROW_OPEN, hint=f"Check that all its rows arrived. {hint}", line=row.line)
