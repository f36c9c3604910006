"""What a line just above or below a header says about its columns, though it is no part of the header."""

import itertools
import re
from collections.abc import Sequence

from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.vocabulary import HEADINGS, PRICE, QUANTITY, understand
from loader.reading.headings import OTHER_MONEY

# A title that has one of these is speaking of the offers. "Prepared by KW Tan" and "16:00 UTC" are not.
_OTHER_WAYS = frozenset(("cumulative", "monthfirst", "zerobased"))
_UNITS = r"kwh?|kilowatts?|mw ?/ ?h(?:r|our)?|utc"
_MONEY = "|".join((r"us\$", "c/[km]wh", *OTHER_MONEY.split()))
_OTHER_MEASURE = re.compile(
    rf"(?:\bin +|[(\[]|^(?=\S+$))(?:{_UNITS}|{_MONEY})(?!\w)"
    r"|\bus dates?\b",
    re.IGNORECASE,
)


def names_quantity_first(cells: Sequence[str]) -> bool:
    """Such a title may be what is left of a header."""
    meanings = [heading.meaning for heading in filter(None, map(understand, cells))]
    return QUANTITY in meanings and PRICE in meanings[meanings.index(QUANTITY) :]


def only_gives_units(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """Whether each cell could be added to the heading above it, and change nothing: MW under Quantity 1."""
    return all(
        not resemblance.is_figure(cell)
        and understand(heading)
        and understand(f"{heading} {cell}") == understand(heading)
        for heading, cell in itertools.zip_longest(headings, cells, fillvalue="")
        if cell
    )


def other_measure(cells: Sequence[str]) -> int | None:
    """The first cell that speaks of a unit, a currency or a kind of date in which offers are never read."""
    found = (at for at, cell in enumerate(cells) if HEADINGS.words(cell) & _OTHER_WAYS or _OTHER_MEASURE.search(cell))
    return next(found, None)


def contradiction(cells: Sequence[str], header: OfferHeader) -> int | None:
    """The first cell that says that its column holds something else: kW under a quantity, or MW over a price."""
    meanings = {column: name for name, column in header.fixed.items()}
    for price, quantity in header.pairs:
        meanings |= {price: PRICE, quantity: QUANTITY}
    known = ((column, cell) for column, cell in enumerate(cells) if cell and column in meanings)
    # "Price/Quantity pairs" over a price contradicts nothing.
    others = ((column, cell) for column, cell in known if not HEADINGS.suggests(cell, meanings[column]))
    return next((column for column, cell in others if HEADINGS.misleads(cell, meanings[column])), None)
