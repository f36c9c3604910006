"""Which header governs a row, and so whether price or quantity comes first. Either reading can pass every rule."""

from loader.judging.submission import PairOrder
from loader.markets.nems import messages
from loader.markets.nems.columns import Columns
from loader.markets.nems.layout import RGO, ROW_TYPES, RowType
from loader.markets.nems.offer import Offer
from loader.markets.nems.remarks import Remarks

_NO_HEADER = {row_type: Columns(row_type) for row_type in ROW_TYPES.values()}


class Headers:
    """Those met so far. Each governs the rows below it of its own type."""

    def __init__(self, remarks: Remarks, regulation_order: PairOrder | None) -> None:
        self._remarks = remarks
        self._regulation_order = regulation_order
        self._last: dict[RowType, Columns] = {}
        self._unused: dict[RowType, int] = {}  # the line of each that has no row below it yet
        self._quantity_first: int | None = None  # the line of the last such header
        self._assumed: dict[tuple[RowType, bool], tuple[int, bool]] = {}  # by type and standing: line, and price first

    def add(self, columns: Columns) -> None:
        self._last[columns.type], self._unused[columns.type] = columns, self._remarks.row.line
        if not columns.price_first:
            self._quantity_first = self._remarks.row.line

    def columns_of(self, offer: Offer) -> Columns | None:
        if (columns := self._last.get(offer.type)) is None:
            return self._assume(offer)
        self._unused.pop(offer.type, None)
        if self._assumed:
            self._check_rows_above(columns, offer.is_standing)
        return columns

    def finish(self) -> None:
        """Sorting a sheet can take its header to the bottom."""
        for row_type in self._unused:
            for standing in (True, False):
                self._check_rows_above(self._last[row_type], standing)

    def _assume(self, offer: Offer) -> Columns | None:
        columns = _NO_HEADER[offer.type]
        # The market manual lists quantity before price for regulation variations alone.
        if offer.type is RGO and not offer.is_standing:
            if self._regulation_order is None:
                self._remarks.refuse(messages.REGULATION_ORDER, hint=self._advice(offer.type))
                return None
            columns = Columns(RGO, self._regulation_order == "price-first")
        if self._quantity_first and columns.price_first:
            cause = (
                f"the header on line {self._quantity_first} puts quantity first, but is not for {offer.type.name} rows"
            )
            self._remarks.refuse(messages.PAIR_ORDER, cause, hint=self._advice(offer.type))
            return None
        self._assumed.setdefault((offer.type, offer.is_standing), (offer.line, columns.price_first))
        return columns

    def _check_rows_above(self, columns: Columns, standing: bool) -> None:
        line, price_first = self._assumed.pop((columns.type, standing), (0, columns.price_first))
        if price_first != columns.price_first:
            first = "price" if columns.price_first else "quantity"
            cause = f"it has no header, and a later one for such rows puts {first} first"
            row = self._remarks.row
            self._remarks.refuse_line(line, messages.PAIR_ORDER, cause, hint=self._advice(columns.type))
            self._remarks.row = row

    def _advice(self, row_type: RowType) -> str:
        header = self._remarks.delimiter.join((*row_type.fixed, "Price 1", "Quantity 1")).replace("Day or ", "")
        return f"Put {header} above it, with the last two swapped if your quantities come first."
