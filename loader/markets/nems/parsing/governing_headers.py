"""Which header governs a row. A row under the wrong one can pass every rule with its price and quantity swapped."""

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
    """The headers above a row that can still govern it: the last one for each type, and a last one for all types."""

    def __init__(self) -> None:
        self._latest_first: list[OfferHeader] = []

    def add(self, header: OfferHeader | None) -> None:
        """None is a header that only begins the layout. It governs nothing, but ends any other order of columns."""
        if header is None:
            self._latest_first = [each for each in self._latest_first if each.follows_layout]
            return
        kept = [each for each in self._latest_first if header.type and each.type is not header.type]
        self._latest_first = [header, *kept]

    def find(self, cells: Sequence[str]) -> tuple[RowType, OfferHeader | None] | None:
        """A row's type, and its header if it has one. None if it is no offer."""
        for header in self._latest_first:
            row_type = _type_in(cells, header.fixed[_TYPE])
            if row_type and (header.type in (None, row_type) or _leaves_the_rest_empty(header, row_type, cells)):
                return row_type, header
        # The header does not suit the row, and is given to it only so that the refusal can say why.
        for header in self._latest_first:
            if not header.follows_layout and (row_type := _type_in(cells, header.fixed[_TYPE])):
                return row_type, header
        return (row_type, None) if (row_type := _type_in(cells, layout.TYPE)) else None


def _type_in(cells: Sequence[str], column: int) -> RowType | None:
    return ROW_TYPES.get(upper(cells[column])) if column < len(cells) else None


def _leaves_the_rest_empty(header: OfferHeader, row_type: RowType, cells: Sequence[str]) -> bool:
    """So an energy header serves a regulation row too, if that has nothing under Ramp Up, Ramp Down and Capacity."""
    others = (column for name, column in header.fixed.items() if name not in row_type.fixed and column < len(cells))
    return header.serves(row_type) and all(not cells[column] or cells[column] in NULLS for column in others)


class RowsWithoutHeader:
    """Such a row is read in the layout's order, unless a header elsewhere in the file puts that in doubt."""

    def __init__(self, remarks: RowDiagnostics, regulation_order: PairOrder | None) -> None:
        self._remarks = remarks
        self._regulation_order = regulation_order
        self._unused: dict[RowType | None, OfferHeader] = {}  # the headers that have no row below them yet
        self._doubt: str | None = None
        self._assumed: dict[tuple[RowType, bool], tuple[int, bool]] = {}  # by type and standing: line, and price first

    def saw_header(self, header: OfferHeader) -> None:
        self._unused[header.type] = header
        if not header.follows_layout:
            self._doubt = f"the header on {self._remarks.line_name} has its own order of columns"
        elif not header.price_first:
            self._doubt = f"the header on {self._remarks.line_name} puts quantity first"

    def saw_quantity_first_title(self) -> None:
        self._doubt = f"the title on {self._remarks.line_name} names quantity first"

    def saw_row_under(self, header: OfferHeader, offer: NemsOffer) -> None:
        self._unused.pop(header.type, None)
        if self._assumed:
            self._check_rows_above(header, offer.type, offer.is_standing)

    def finish(self) -> None:
        """Sorting a sheet can take its header to the bottom."""
        for header in self._unused.values():
            for row_type, standing in list(self._assumed):
                if header.type in (None, row_type):
                    self._check_rows_above(header, row_type, standing)

    def has_price_first(self, offer: NemsOffer) -> bool | None:
        """None if the row is refused."""
        price_first = True
        # The market manual lists quantity before price for regulation variations alone.
        if offer.type is RGO and not offer.is_standing:
            if self._regulation_order is None:
                self._remarks.refuse(messages.REGULATION_ORDER, hint=self._advice(offer.type))
                return None
            price_first = self._regulation_order == "price-first"
        if self._doubt and price_first:
            cause = f"{self._doubt}, but is not for this {offer.type.name} row"
            self._remarks.refuse(messages.PAIR_ORDER, cause, hint=self._advice(offer.type))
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
        self._remarks.refuse_line(line, messages.PAIR_ORDER, cause, hint=self._advice(row_type))

    def _advice(self, row_type: RowType) -> str:
        header = self._remarks.delimiter.join((*row_type.fixed, "Price 1", "Quantity 1"))
        return f"Put {header} above it, with the last two swapped if your quantities come first."
