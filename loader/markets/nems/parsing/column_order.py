"""The third step of reading a table: puts a row's cells in the layout's order, and warns of columns left out."""

import datetime as dt
import functools
from typing import NamedTuple

from loader.judging.periods import day_of
from loader.markets.nems import layout, messages
from loader.markets.nems.layout import RGO, RowType
from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.row_diagnostics import RowDiagnostics
from loader.markets.nems.parsing.vocabulary import HEADINGS, promises_dates
from loader.reading.headings import index_columns, is_blank
from loader.reading.spreadsheet import NULLS
from loader.reading.text import quoted

_WHEN = RGO.fixed[layout.WHEN]


class ArrangedColumns(NamedTuple):
    """Describes the pairs and the reference of a row whose cells have been put in the layout's order."""

    type: RowType
    price_first: bool = True
    named: int = 0  # how many pairs the header names
    reference: int | None = None  # the reference's column in the arranged row, if the header settles it
    is_row_longer: bool = False  # the row has at least two more cells than its header, counting empty ones


class _Plan(NamedTuple):
    columns: ArrangedColumns
    sources: tuple[int | None, ...]  # the file's column for each of the layout's; None if the header has none
    rest: int | None  # the file's columns from this one on are appended after `sources`, in their own order
    others: tuple[int, ...]  # the columns that only other types of row have

    def source_of(self, column: int) -> int | None:
        if column < len(self.sources):
            return self.sources[column]
        return None if self.rest is None else self.rest + column - len(self.sources)


@functools.lru_cache(maxsize=16)
def _plan(header: OfferHeader, row_type: RowType) -> _Plan:
    fixed, named = tuple(map(header.fixed.get, row_type.fixed)), len(header.pairs)
    others = tuple(column for name, column in header.fixed.items() if name not in row_type.fixed)
    if (start := header.trailing_pairs_start) is None:
        columns = ArrangedColumns(row_type, True, named, len(fixed) + 2 * named)
        return _Plan(columns, (*fixed, *sum(header.pairs, ()), header.reference), None, others)
    reference = None if header.reference is None else header.reference - start + len(fixed)
    return _Plan(ArrangedColumns(row_type, header.price_first, named, reference), fixed, start, others)


def figures_of(cells: list[str], row_type: RowType, header: OfferHeader | None) -> list[str]:
    """Returns the cells from which the file's decimal mark may be worked out.

    The reference and the left-out columns are not among them, since they may hold any text.
    """
    if header is None:
        return cells[layout.PERIOD + 1 : row_type.reference_column]
    plan = _plan(header, row_type)
    arranged = _arranged(cells, plan)
    end = -1 if plan.columns.reference == len(arranged) - 1 else row_type.reference_column
    return arranged[layout.PERIOD + 1 : end]


def _arranged(cells: list[str], plan: _Plan) -> list[str]:
    arranged = ["" if column is None or column >= len(cells) else cells[column] for column in plan.sources]
    if plan.rest is not None:
        arranged += cells[plan.rest :]
    while not arranged[-1]:
        arranged.pop()
    return arranged


class Arranger:
    """Puts the cells of the rows under one header in the layout's order.

    Each warning about the header itself is given once, at the header's line.
    """

    def __init__(self, header: OfferHeader, diagnostics: RowDiagnostics, today: dt.date) -> None:
        """The current row of `diagnostics` must be the header's row."""
        self._header = header
        self._diagnostics = diagnostics
        self._today = today
        self._row = diagnostics.row
        self._not_yet_named = list(header.left_out)
        self._index_columns = index_columns(header.texts)
        self._said: set[object] = set()
        for column, name in header.assumed.items():
            if name != layout.REFERENCE:
                self._say_assumed(column)
        if header.exchanged:
            hint = "Each was read by its heading. Check that the values have changed places too."
            diagnostics.warn(
                messages.COLUMNS_EXCHANGED, *map(self._called, header.exchanged), hint=hint, column=header.exchanged[0]
            )

    def arrange(self, row_type: RowType) -> ArrangedColumns | None:
        """Puts the current row's cells in the layout's order and describes them. Returns None if the row is refused."""
        diagnostics, header = self._diagnostics, self._header
        if not header.needs_primary(row_type):
            self._refuse_type(row_type)
            return None
        plan = _plan(header, row_type)
        if header.type is not row_type or not header.follows_layout or plan.rest is None:
            if not self._has_room(row_type, plan) or self._hides_a_pair(row_type):
                return None
            if header.after_pairs and not self._check_after_pairs():
                return None
            self._name_left_out()
            diagnostics.arrange(_arranged(diagnostics.row.cells, plan), plan.source_of)
            if header.second_when is not None and not self._choose_when(header.second_when, plan):
                return None
        if header.reference in header.assumed and self._text(header.reference):
            self._say_assumed(header.reference)
        is_longer = diagnostics.row.width >= self._row.width + 2 and not diagnostics.source.sheets
        return plan.columns._replace(is_row_longer=True) if is_longer else plan.columns

    def check_weekday(self) -> None:
        """Warns, once for each header, of a weekday under a heading that says only Date.

        A spreadsheet that shows a date as Tue also saves it as Tue, which would turn a variation into a standing offer.
        """
        column = self._diagnostics.source_of(layout.WHEN)
        if "weekday" not in self._said and column is not None and promises_dates(self._header.texts[column]):
            self._said.add("weekday")
            hint = (
                "It was read as a standing offer, which applies every week, and so is any like it below. For one day "
                "alone, write the date in full. If you do mean a standing offer, head the column Day."
            )
            details = (quoted(self._text(column)), quoted(self._header.texts[column]))
            self._diagnostics.warn(messages.DAY_UNDER_DATE, *details, hint=hint, column=layout.WHEN)

    def _text(self, column: int | None) -> str:
        cells = self._diagnostics.row.cells
        return "" if column is None or column >= len(cells) or cells[column] in NULLS else cells[column]

    def _called(self, column: int) -> str:
        text, place = self._header.texts[column], self._diagnostics.column_name(column)
        return f"{place} (with no heading)" if is_blank(text) else f"{place} ({quoted(text)})"

    def _say_assumed(self, column: int) -> None:
        if column not in self._said:
            self._said.add(column)
            name = self._header.assumed[column]
            hint = "If that is right, give it that heading. If not, remove or mend it."
            self._diagnostics.warn_of(
                self._row, messages.COLUMN_ASSUMED, self._called(column), name, hint=hint, column=column
            )

    def _name_left_out(self) -> None:
        """Warns once of each left-out column, at the first row that has a value in it.

        A column that is empty, or that only numbers the rows, is not worth a warning.
        """
        for column in [column for column in self._not_yet_named if self._text(column)]:
            if not (self._text(column).isdigit() and column < self._index_columns):
                self._not_yet_named.remove(column)
                hint = "Its values were not loaded. If it is one of the layout's columns, mend its heading."
                self._diagnostics.warn_of(
                    self._row, messages.COLUMN_LEFT_OUT, self._called(column), hint=hint, column=column
                )

    def _refuse_type(self, row_type: RowType) -> None:
        lacking = ", ".join(name for name in row_type.fixed if name not in self._header.fixed)
        cause = f"it is an {row_type.name} row, but its header has no {lacking}"
        hint = "Add those columns to the header, or give these rows a header of their own."
        self._diagnostics.refuse(messages.ROW_CELLS, cause, hint=hint)

    def _has_room(self, row_type: RowType, plan: _Plan) -> bool:
        """Whether every value stands in a column that this type of row uses. If not, the row is refused."""
        diagnostics, row = self._diagnostics, self._diagnostics.row
        for column in plan.others:
            # A table for all types may have zeros in place of its empty cells.
            if (text := self._text(column)) and not (self._header.type is None and resemblance.is_zero(text)):
                cause = f"{self._called(column)} holds {quoted(text)}, but {row_type.name} rows have no such value"
                hint = "Leave it empty, with each other value under its heading; or give these rows their own header."
                diagnostics.refuse(messages.ROW_CELLS, cause, hint=hint, column=column)
                return False
        if plan.rest is not None:
            return True
        hint = f"Give it one cell for each heading. Quote a cell that holds a {diagnostics.delimiter!r}."
        if len(row.cells) > len(self._header.texts):
            cause = f"it has {len(row.cells)} cells, but its header has {len(self._header.texts)}"
            diagnostics.refuse(messages.ROW_CELLS, cause, hint=hint, column=len(self._header.texts))
            return False
        if row.width not in (self._row.width, len(self._header.texts)) and not diagnostics.source.sheets:
            diagnostics.warn(messages.ROW_WIDTH, row.width, self._row.width, hint=hint)
        return True

    def _hides_a_pair(self, row_type: RowType) -> bool:
        """Whether the left-out columns of this row may hold a price and a quantity. If so, the file is refused."""
        filled = [column for column in self._header.possible_pairs if self._text(column)]
        numbers = [column for column in filled if resemblance.is_figure(self._text(column))]
        in_one_cell = [column for column in filled if resemblance.begins_with_a_pair(self._text(column))]
        if len(numbers) < 2 or all(resemblance.is_zero(self._text(column)) for column in numbers):
            numbers = []
        if not (columns := numbers[:2] or in_one_cell[:1]) or len(self._header.pairs) >= row_type.pairs:
            return False
        if "pair" not in self._said:
            self._said.add("pair")
            cause = f"{' and '.join(map(self._called, columns))} could hold a pair, as on {self._diagnostics.line_name}"
            band = len(self._header.pairs) + 1
            hint = f"For a pair, use the headings Price {band} and Quantity {band}. Otherwise remove them."
            self._diagnostics.warn_of(self._row, messages.HEADER_COLUMNS, cause, hint=hint, column=columns[0])
        self._diagnostics.refusals += 1
        return True

    def _check_after_pairs(self) -> bool:
        """Checks for numbers in the left-out columns just after the pairs. Returns False if the row is refused.

        A row with an extra pair or comma, but without the header's last cells, is as wide as its header. So its width
        does not show that values have slipped into those columns.
        """
        diagnostics = self._diagnostics
        numbers = [column for column in self._header.after_pairs if resemblance.is_like_a_value(self._text(column))]
        out_of_place = [column for column in numbers if HEADINGS.promises_text(self._header.texts[column])]
        if len(out_of_place) == 2 and not all(self._text(column).isdigit() for column in numbers):
            cause = f"{' and '.join(map(self._called, numbers))} hold what looks like a pair"
            diagnostics.refuse(messages.ROW_CELLS, cause, hint="Give every pair its headings.", column=numbers[0])
            return False
        if out_of_place or (
            numbers and not diagnostics.source.sheets and resemblance.may_have_thousands(diagnostics.text)
        ):
            column = (out_of_place or numbers)[0]
            hint = "It was left out. If it is part of an offer, head every pair, and put no comma in a number."
            diagnostics.warn(messages.STRAY_NUMBER, self._text(column), self._called(column), hint=hint, column=column)
        return True

    def _choose_when(self, second: int, plan: _Plan) -> bool:
        """Picks the row's day or date under a header that has both columns. Returns False if the row is refused.

        A table of standing offers and variations has both Day and Date, and each row normally fills one. A row that
        fills both is a variation if they agree, and is refused if they do not.
        """
        diagnostics, first = self._diagnostics, self._header.fixed[_WHEN]
        filled = {
            column: resemblance.day_or_date(text, self._today)
            for column in (first, second)
            if (text := self._text(column))
        }
        dates = [column for column, when in filled.items() if isinstance(when, dt.date)]
        chosen = next(iter(dates or filled), first)
        if len(set(filled.values())) > 1:
            date = filled[chosen]
            if not isinstance(date, dt.date) or day_of(date) not in filled.values():
                cause = " but ".join(f"{self._called(column)} is {quoted(self._text(column))}" for column in filled)
                hint = "Fill in only the day for a standing offer, and only the date for a variation."
                diagnostics.refuse(messages.ROW_CELLS, cause, hint=hint, column=second)
                return False
            if "day and date" not in self._said:
                self._said.add("day and date")
                hint = (
                    "A row with both was read as a variation for its date. For a standing offer, leave the date empty."
                )
                unused = first + second - chosen
                diagnostics.warn_of(self._row, messages.COLUMN_LEFT_OUT, self._called(unused), hint=hint, column=unused)
        plan = plan._replace(sources=tuple(chosen if each == first else each for each in plan.sources))
        diagnostics.arrange(_arranged(diagnostics.row.cells, plan), plan.source_of)
        return True
