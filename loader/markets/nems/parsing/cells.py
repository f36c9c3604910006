"""The last step of reading a table: turns a row's cells, already in the layout's order, into a `NemsOffer`."""

import datetime as dt
import itertools
import re
from decimal import Decimal

from loader.judging.periods import PERIODS
from loader.judging.source import Message
from loader.markets.nems import layout, messages
from loader.markets.nems.layout import EGO, RGO, RVO, RowType
from loader.markets.nems.offer import NemsOffer, Pair
from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.column_order import ArrangedColumns
from loader.markets.nems.parsing.row_diagnostics import RowDiagnostics
from loader.reading.decimals import is_ambiguous, read_decimal, without_dollars
from loader.reading.spreadsheet import NULLS, NULLS_THAT_PEOPLE_TYPE, UNCALCULATED
from loader.reading.text import identifier, quoted

MAX_REFERENCE = 1_000

# A spreadsheet may write period 7 as 7.00. But 07.00, with a leading zero, is a time of day and does not match.
_PERIOD = re.compile(r"([0-9]{1,2})|([1-9][0-9]?)[.,]0+")
_THOUSANDS_CELLS = re.compile(r"-?S?\$?-?[1-9],([0-9]{3})(\.[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]{1,2}")


class CellReader:
    """Reads the cells of the current row, which the `RowDiagnostics` given as `diagnostics` holds."""

    def __init__(self, diagnostics: RowDiagnostics, participant: str, mark: str | None, today: dt.date) -> None:
        self._diagnostics = diagnostics
        self._participant = participant
        self._mark = mark
        self._today = today

    def identify(self, row_type: RowType) -> NemsOffer | None:
        diagnostics = self._diagnostics
        sender, _, unit, day, period_text = (*diagnostics.cells[: len(RGO.fixed)], "", "", "")[: len(RGO.fixed)]
        if (sender := identifier(sender)) != self._participant:
            hint = "A file may hold only the offers of the participant whose folder it is in."
            diagnostics.refuse(
                messages.ROW_PARTICIPANT, quoted(sender), self._participant, hint=hint, column=layout.PARTICIPANT
            )
        if not (unit := identifier(unit)):
            self.refuse_cell(messages.ROW_UNIT, layout.UNIT, "Give the facility's identifier.")
        diagnostics.source.note_unit(unit)
        if (when := resemblance.day_or_date(day, self._today)) is None:
            hint = "Write Mon to Sun for a standing offer, or dd/mm/yyyy, day first, for a variation."
            self.refuse_cell(messages.ROW_DAY, layout.WHEN, hint)
        period = int(match[1] or match[2]) if (match := _PERIOD.fullmatch(period_text)) else 0
        if period not in PERIODS:
            self.refuse_cell(messages.ROW_PERIOD, layout.PERIOD, "Period 1 starts at midnight, and period 48 at 23:30.")
        if not when or period not in PERIODS:
            return None
        return NemsOffer(row_type, unit, when, period, diagnostics.row.line, columns_in_file=diagnostics.place)

    def fill(self, offer: NemsOffer, columns: ArrangedColumns) -> None:
        offer.price_first = columns.price_first
        if not NULLS.isdisjoint(self._diagnostics.cells) or columns.named > offer.type.pairs:
            self._empty_the_unused(columns)
        if offer.type is EGO:
            numbers = [self.number(offer, column) or Decimal(0) for column in range(layout.RAMP_UP, len(EGO.fixed))]
            offer.ramp_up, offer.ramp_down, offer.capacity = numbers
        elif offer.type is RVO:
            offer.reserve_class = identifier(self.text(layout.RESERVE_CLASS))
            offer.proportion = read_decimal(self.text(layout.PROPORTION), self._mark)
        reference = self._reference_column(offer, columns)
        if self._fits(offer, reference):
            self._read_pairs(offer, len(self._diagnostics.cells) if reference is None else reference)
            if reference is not None and self.text(reference):
                self._read_reference(offer, reference, columns)
            if self._diagnostics.delimiter == "," and not self._diagnostics.source.sheets:
                self._check_commas(offer, columns)

    def _empty_the_unused(self, columns: ArrangedColumns) -> None:
        """Empties the cells that only stand for "no value": NULL and the like, and zeros in surplus pairs.

        NULL in a pair that also has a number is kept, so that the row is refused. Surplus pairs come from a header for
        all row types, which may name ten pairs although RVO and RGO rows can use only five.
        """
        cells, start = list(self._diagnostics.cells), len(columns.type.fixed)
        if columns.type is RVO and self.text(layout.PROPORTION) in NULLS:
            cells[layout.PROPORTION] = ""
        reference = len(cells) - 1 if columns.reference is None and (len(cells) - start) % 2 else columns.reference
        if reference is not None and self.text(reference) in NULLS - NULLS_THAT_PEOPLE_TYPE:
            cells[reference] = ""
        for column in range(start, len(cells), 2):
            pair = cells[column : column + 2]
            is_surplus = columns.type.reference_column <= column < start + 2 * columns.named
            is_unused = all(not text or text in NULLS or (is_surplus and resemblance.is_zero(text)) for text in pair)
            if is_unused and reference not in (column, column + 1):
                cells[column : column + 2] = [""] * len(pair)
        while not cells[-1]:
            cells.pop()
        self._diagnostics.cells = cells

    def text(self, column: int) -> str:
        cells = self._diagnostics.cells
        return cells[column] if column < len(cells) else ""

    def refuse_cell(self, message: Message, column: int, hint: str, at: str | None = None) -> None:
        text = self.text(column)
        place = at or f"{RGO.fixed[column]} ({self._diagnostics.place(column, column)})"
        self._diagnostics.refuse(message, f"{place} is {quoted(text) if text else 'empty'}", hint=hint, column=column)

    def number(self, offer: NemsOffer, column: int) -> Decimal | None:
        text = self.text(column)
        if (number := read_decimal(text, self._mark)) is not None:
            return number
        digits = without_dollars(text) if _is_price(offer, column) else text
        number = read_decimal(digits, self._mark)
        if number is None and is_ambiguous(digits, self._mark):
            cause = f"{offer.at(column)} is {quoted(text)}, and no other number shows how to read that"
            hint = "Write a price with its two decimal places, or save the file with commas between its cells."
            self._diagnostics.refuse(messages.DECIMAL_MARK, cause, hint=hint, column=column)
        elif number is None:
            hint = f"Write digits and a decimal {'comma' if self._mark == ',' else 'point'}, with no unit."
            if "$" in text:
                hint += " Only a price may have $ or S$ before it."
            if column >= len(offer.type.fixed) + 2 and not resemblance.is_figure(text):
                hint += " A reference goes after the pairs, under its own heading if there is a header."
            self.refuse_cell(messages.ROW_NUMBER, column, hint, offer.at(column))
        return number

    def _reference_column(self, offer: NemsOffer, columns: ArrangedColumns) -> int | None:
        """Returns the column of the row's External Reference, or None if it has none.

        The header's reference column is used if there is one. Failing that, the reference stands after the last
        possible pair or, in a shorter row, is the last cell if that cell is text.
        """
        cells, start = self._diagnostics.cells, len(offer.type.fixed)
        if columns.reference is not None and not self._has_pair_under_reference(columns, columns.reference):
            return columns.reference
        named_end, last = start + 2 * columns.named, len(cells) - 1
        if last >= offer.type.reference_column:
            return max(offer.type.reference_column, named_end)
        after_pairs = last >= named_end and ((last - start) % 2 == 0 or not cells[-2])
        if not after_pairs or read_decimal(cells[last], self._mark) is not None:
            return None
        return None if resemblance.is_figure(cells[last]) or resemblance.begins_with_a_pair(cells[last]) else last

    def _has_pair_under_reference(self, columns: ArrangedColumns, reference: int) -> bool:
        """Whether the row has a second pair where its header, which names only one pair, has the reference.

        Both cells must be numbers. Either both have a decimal mark, as in 60.00,20.0, or the row has every pair that
        its type can have.
        """
        pair = list(map(without_dollars, self._diagnostics.cells[reference : reference + 2]))
        if columns.named > 1 or reference != len(columns.type.fixed) + 2 or len(pair) < 2:
            return False
        if any(read_decimal(text, self._mark) is None for text in pair):
            return False
        has_every_pair = len(self._diagnostics.cells) >= columns.type.reference_column
        return has_every_pair or all((self._mark or ".") in text for text in pair)

    def _fits(self, offer: NemsOffer, reference: int | None) -> bool:
        cells, most, place = self._diagnostics.cells, offer.type.reference_column, self._diagnostics.place
        if reference is None:
            return True
        extra = next((at for at in range(min(most, reference), len(cells)) if cells[at] and at != reference), None)
        if extra is None:
            return True
        if reference == most and len(cells) == len(self._diagnostics.row.cells):
            cause = f"it has {len(cells)} cells, and {offer.type.name} rows have at most {most + 1}"
        elif extra > reference:
            cause = f"{quoted(cells[extra])} follows the reference, which is in {place(reference, reference)}"
        else:
            cause = f"{place(extra, extra)} is filled, but {offer.type.name} rows have only {offer.type.pairs} pairs"
        hint = (
            f"Give at most {offer.type.pairs} pairs, as many as the header has, and a reference. "
            f"Quote a cell that holds a {self._diagnostics.delimiter!r}."
        )
        self._diagnostics.refuse(messages.ROW_CELLS, cause, hint=hint, column=extra)
        return False

    def _read_pairs(self, offer: NemsOffer, end: int) -> None:
        cells, start, mark = self._diagnostics.cells, len(offer.type.fixed), self._mark
        end = min(end, len(cells))
        while end > start and not cells[end - 1]:
            end -= 1
        if end <= start or (end - start) % 2:
            offer.empty_column = max(start, end)
        numbers = list(map(read_decimal, cells[start:end], itertools.repeat(mark)))
        for column in [column for column, number in enumerate(numbers, start) if number is None]:
            if cells[column]:
                numbers[column - start] = self.number(offer, column)
            else:
                offer.empty_column = min(column, offer.empty_column or column)
        prices, quantities = (numbers[::2], numbers[1::2]) if offer.price_first else (numbers[1::2], numbers[::2])
        offer.pairs = [
            Pair(band, price, quantity)
            for band, price, quantity in zip(itertools.count(1), prices, quantities)
            if price is not None and quantity is not None
        ]

    def _read_reference(self, offer: NemsOffer, column: int, columns: ArrangedColumns) -> None:
        text = offer.reference = self.text(column)
        if text == UNCALCULATED:
            self.refuse_cell(messages.FORMULA_NOT_CALCULATED, column, "", layout.REFERENCE)
        elif len(text) > MAX_REFERENCE:
            cause = f"its reference is over the limit of {MAX_REFERENCE:,} characters"
            self._diagnostics.refuse(messages.ROW_CELLS, cause, hint="Shorten it.")
        elif resemblance.holds_an_offer(text) and any(
            word in layout.ROW_TYPES for word in resemblance.words(identifier(text))
        ):
            hint = "Give each offer a line of its own, with the same delimiter as the others."
            self._diagnostics.refuse(messages.ROW_CELLS, "its reference holds another offer", hint=hint, column=column)
        elif self._is_doubtful(text, column, is_placed=column in (columns.reference, offer.type.reference_column)):
            hint = "It gives no price or quantity. If it was meant to, check the row for a cell too many or too few."
            self._diagnostics.warn(messages.REFERENCE_DOUBT, quoted(text), hint=hint, column=column)

    def _is_doubtful(self, text: str, column: int, is_placed: bool) -> bool:
        """Whether the reference may really be a misplaced price or quantity.

        One cell too many in a row pushes its last value into the reference's column. `is_placed` is true if the text is
        in the column that the header or the layout gives to the reference.
        """
        if any(map(resemblance.begins_with_a_pair, text.split("\n")[1:])):
            return True
        if not is_placed:
            return resemblance.is_near_figure(text)
        if resemblance.is_error_value(text) or resemblance.begins_with_a_pair(text):
            return True
        return bool(self.text(column - 1) and resemblance.is_like_a_value(text))

    def _check_commas(self, offer: NemsOffer, columns: ArrangedColumns) -> None:
        """Looks for a number that was split into two cells because it has a comma in it, such as 1,250 or 45,50."""
        if resemblance.may_have_thousands(self._diagnostics.text):
            self._check_thousands(offer)
        if len(offer.pairs) > 1 and (columns.is_row_longer or 0 < columns.named < len(offer.pairs)):
            self._check_decimal_commas(offer)

    def _check_decimal_commas(self, offer: NemsOffer) -> None:
        """Warns if the pairs may be numbers that were split at their decimal commas.

        Under a header that names one pair, 45,50,60,5 may mean 45.50 and 60.5. There is no warning if any of the row's
        pairs has a decimal point.
        """
        start = len(offer.type.fixed)
        cells = self._diagnostics.cells[start : start + 2 * offer.pairs[-1].band]
        joined = ((column, ",".join(cells[column : column + 2])) for column in range(len(cells) - 1))
        if "." not in "".join(cells) and (
            found := next((each for each in joined if _DECIMAL_COMMA.fullmatch(each[1])), None)
        ):
            hint = (
                f"It was read as {len(offer.pairs)} pairs of whole numbers. If those are decimal commas, write points "
                "in their place. If not, give every pair its headings."
            )
            self._diagnostics.warn(messages.DECIMAL_COMMAS, found[1], hint=hint, column=start + found[0])

    def _check_thousands(self, offer: NemsOffer) -> None:
        """Refuses the row if a number seems to have been split at its thousands comma.

        1,250 could also be a price of 1 and a quantity of 250, so a second sign is needed, such as the leading zero in
        1,002.
        """
        diagnostics, written = self._diagnostics, self._diagnostics.row.cells
        end = len(offer.type.fixed) + 2 * len(offer.pairs) + 2 * (offer.empty_column is not None)
        figures = {diagnostics.source_of(column): column for column in range(layout.PERIOD + 1, end)}
        neighbours = enumerate(map(",".join, itertools.pairwise(written)))
        splits = {at: match for at, text in neighbours if at in figures and (match := _THOUSANDS_CELLS.fullmatch(text))}
        for at, match in splits.items():
            # Joining the two cells would leave half a pair, unless the row has another split number, half a pair
            # already, or a spare number after its pairs.
            spare = (text for column, text in enumerate(written) if column > at and column not in figures)
            could_be_one = len(splits) > 1 or offer.empty_column is not None or any(map(resemblance.is_figure, spare))
            is_before_a_price = at + 1 in figures and _is_price(offer, figures[at + 1])
            has_cents = _is_price(offer, figures[at]) and not is_before_a_price and len(match[2] or "") == len(".00")
            has_leading_zero = match[1].startswith("0") and (at + 1 in figures or bool(match[2]))
            if has_leading_zero or resemblance.is_like_a_value(offer.reference) or (has_cents and could_be_one):
                cause = f"columns {at + 1} and {at + 2} look like one number, {match[0]}, split at its comma"
                hint = "Leave out the comma, or quote the number. If they are two numbers, write the first as "
                diagnostics.refuse(messages.ROW_CELLS, cause, hint=f"{hint}{written[at]}.0.", column=figures[at])
                return


def _is_price(offer: NemsOffer, column: int) -> bool:
    start = len(offer.type.fixed)
    return column >= start and (column - start) % 2 != offer.price_first
