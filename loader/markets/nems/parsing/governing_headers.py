"""Decides which header governs a row, and the order of price and quantity in a row that has no header.

A row that is read under the wrong header can pass every rule with its price and quantity swapped.
"""

from collections.abc import Sequence

from loader.judging.submission import PairOrder
from loader.markets.nems import layout, messages
from loader.markets.nems.layout import RGO, ROW_TYPES, RowType
from loader.markets.nems.offer import NemsOffer
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.row_diagnostics import RowDiagnostics
from loader.reading.spreadsheet import NULLS
from loader.reading.text import upper

_TYPE = RGO.fixed[layout.TYPE]


class GoverningHeaders:
    """The headers seen so far that can still govern a row: the last for each row type, and the last for all types."""

    def __init__(self) -> None:
        self._latest_first: list[OfferHeader] = []

    def add(self, header: OfferHeader | None) -> None:
        """Records the next header in the file.

        None stands for a header that only names the layout's first columns. It governs no row, but it cancels the
        earlier headers that are not in the layout's order.
        """
        if header is None:
            self._latest_first = [each for each in self._latest_first if each.follows_layout]
            return
        kept = [each for each in self._latest_first if header.type and each.type is not header.type]
        self._latest_first = [header, *kept]

    def find(self, cells: Sequence[str]) -> tuple[RowType, OfferHeader | None] | None:
        """Returns the row's type and its header, which may be None. Returns None if the row is not an offer."""
        for header in self._latest_first:
            row_type = _type_in(cells, header.fixed[_TYPE])
            if row_type and (header.type in (None, row_type) or _leaves_the_rest_empty(header, row_type, cells)):
                return row_type, header
        # No header suits the row. An unsuitable header is returned only so that the row's refusal can say what is
        # wrong.
        for header in self._latest_first:
            if not header.follows_layout and (row_type := _type_in(cells, header.fixed[_TYPE])):
                return row_type, header
        return (row_type, None) if (row_type := _type_in(cells, layout.TYPE)) else None


def _type_in(cells: Sequence[str], column: int) -> RowType | None:
    return ROW_TYPES.get(upper(cells[column])) if column < len(cells) else None


def _leaves_the_rest_empty(header: OfferHeader, row_type: RowType, cells: Sequence[str]) -> bool:
    """Whether the header has the columns for `row_type`, and the row is empty in the columns of other types.

    For example, an energy header also serves a regulation row that has nothing under Ramp Up, Ramp Down and Capacity.
    """
    others = (column for name, column in header.fixed.items() if name not in row_type.fixed and column < len(cells))
    return header.needs_primary(row_type) and all(not cells[column] or cells[column] in NULLS for column in others)


class RowsWithoutHeader:
    """Decides whether price or quantity comes first in the rows that no header governs.

    Such a row is read in the layout's order. It is refused if a header or title elsewhere in the file puts that order
    in doubt.
    """

    def __init__(self, diagnostics: RowDiagnostics, regulation_order: PairOrder | None) -> None:
        self._diagnostics = diagnostics
        self._regulation_order = regulation_order
        self._unused: dict[RowType | None, OfferHeader] = {}  # the headers that have no row below them yet
        self._doubt: str | None = None
        # For each row type and `is_standing`: the line of the first such row with no header, and whether it was read
        # price first.
        self._assumed: dict[tuple[RowType, bool], tuple[int, bool]] = {}

    def saw_header(self, header: OfferHeader) -> None:
        self._unused[header.type] = header
        if not header.follows_layout:
            self._doubt = f"the header on {self._diagnostics.line_name} has its own order of columns"
        elif not header.price_first:
            self._doubt = f"the header on {self._diagnostics.line_name} puts quantity first"

    def saw_quantity_first_title(self) -> None:
        self._doubt = f"the title on {self._diagnostics.line_name} names quantity first"

    def saw_row_under(self, header: OfferHeader, offer: NemsOffer) -> None:
        self._unused.pop(header.type, None)
        if self._assumed:
            self._check_rows_above(header, offer.type, offer.is_standing)

    def finish(self) -> None:
        """Checks the rows that had no header against each header that has no rows below it.

        Sorting a sheet can move its header to the bottom.
        """
        for header in self._unused.values():
            for row_type, standing in list(self._assumed):
                if header.type in (None, row_type):
                    self._check_rows_above(header, row_type, standing)

    def has_price_first(self, offer: NemsOffer) -> bool | None:
        """Whether price comes first in this row. If the order is in doubt, refuses the row and returns None."""
        price_first = True
        # The market manual lists quantity before price for regulation variations alone.
        if offer.type is RGO and not offer.is_standing:
            if self._regulation_order is None:
                self._diagnostics.refuse(messages.REGULATION_ORDER, hint=self._advice(offer.type))
                return None
            price_first = self._regulation_order == "price-first"
        if self._doubt and price_first:
            cause = f"{self._doubt}, but is not for this {offer.type.name} row"
            self._diagnostics.refuse(messages.PAIR_ORDER, cause, hint=self._advice(offer.type))
            return None
        self._assumed.setdefault((offer.type, offer.is_standing), (offer.line, price_first))
        return price_first

    def _check_rows_above(self, header: OfferHeader, row_type: RowType, standing: bool) -> None:
        if (assumed := self._assumed.pop((row_type, standing), None)) is None or header.fixed[_TYPE] != layout.TYPE:
            return
        line, price_first = assumed
        if header.follows_layout and header.price_first == price_first:
            return
        first = "price" if header.price_first else "quantity"
        order = f"puts {first} first" if header.follows_layout else "has its own order of columns"
        cause = f"it has no header, and a later one for such rows {order}"
        self._diagnostics.refuse_line(line, messages.PAIR_ORDER, cause, hint=self._advice(row_type))

    def _advice(self, row_type: RowType) -> str:
        header = self._diagnostics.delimiter.join((*row_type.fixed, "Price 1", "Quantity 1"))
        return f"Put {header} above it, with the last two swapped if your quantities come first."
