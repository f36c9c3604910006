"""What a line just above or below a header says about its columns, though it is no part of the header."""

import itertools
from collections.abc import Sequence

from loader.markets.nems import shapes
from loader.markets.nems.header import Header
from loader.markets.nems.headings import HEADINGS, PRICE, QUANTITY, understand

# Wherever one of these stands in a title, it is about the offers.
_OTHER_MEASURES = frozenset(("kw", "kwh", "usd", "aud", "eur", "myr", "cents", "cumulative", "monthfirst", "utc"))


def names_quantity_first(cells: Sequence[str]) -> bool:
    """Such a title may be what is left of a header."""
    meanings = [heading.meaning for heading in filter(None, map(understand, cells))]
    return QUANTITY in meanings and PRICE in meanings[meanings.index(QUANTITY) :]


def only_gives_units(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """Whether each cell could be added to the heading above it, and change nothing: MW under Quantity 1."""
    return all(
        not shapes.is_figure(cell) and understand(heading) and understand(f"{heading} {cell}") == understand(heading)
        for heading, cell in itertools.zip_longest(headings, cells, fillvalue="")
        if cell
    )


def other_measure(cells: Sequence[str]) -> int | None:
    """The first cell that speaks of a unit, a currency or a kind of date in which offers are never read."""
    return next((column for column, cell in enumerate(cells) if HEADINGS.words(cell) & _OTHER_MEASURES), None)


def contradiction(cells: Sequence[str], header: Header) -> int | None:
    """The first cell that says that its column holds something else: kW under a quantity, or MW over a price."""
    meanings = {column: name for name, column in header.fixed.items()}
    for price, quantity in header.pairs:
        meanings |= {price: PRICE, quantity: QUANTITY}
    known = ((column, cell) for column, cell in enumerate(cells) if cell and column in meanings)
    return next((column for column, cell in known if HEADINGS.misleads(cell, meanings[column])), None)
