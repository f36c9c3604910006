"""Examines the lines just above and below a header, such as titles and rows of units, for what they say of columns."""

import itertools
import re
from collections.abc import Sequence

from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.vocabulary import HEADINGS, PRICE, QUANTITY, understand
from loader.reading.headings import OTHER_MONEY

# Wording that shows that a title describes the offers in a way that they are not read, such as "in kW" or "(UTC)".
# "Prepared by KW Tan" and "16:00 UTC" must not match, since they are not about the offers.
_OTHER_WAYS = frozenset(("cumulative", "monthfirst", "zerobased"))
_UNITS = r"kwh?|kilowatts?|mw ?/ ?h(?:r|our)?|utc"
_MONEY = "|".join((r"us\$", "c/[km]wh", *OTHER_MONEY.split()))
_OTHER_MEASURE = re.compile(
    rf"(?:\bin +|[(\[]|^(?=\S+$))(?:{_UNITS}|{_MONEY})(?!\w)"
    r"|\bus dates?\b",
    re.IGNORECASE,
)


def names_quantity_first(cells: Sequence[str]) -> bool:
    """Whether a title names a quantity before a price. Such a title may be what is left of a quantity-first header."""
    meanings = [heading.meaning for heading in filter(None, map(understand, cells))]
    return QUANTITY in meanings and PRICE in meanings[meanings.index(QUANTITY) :]


def only_gives_units(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """Whether each cell could be added to the heading above without changing its meaning, as MW under Quantity 1."""
    return all(
        not resemblance.is_figure(cell)
        and understand(heading)
        and understand(f"{heading} {cell}") == understand(heading)
        for heading, cell in itertools.zip_longest(headings, cells, fillvalue="")
        if cell
    )


def other_measure(cells: Sequence[str]) -> int | None:
    """Returns the column of the first cell that names a unit, currency or kind of date that offers are not read in."""
    found = (at for at, cell in enumerate(cells) if HEADINGS.words(cell) & _OTHER_WAYS or _OTHER_MEASURE.search(cell))
    return next(found, None)


def contradiction(cells: Sequence[str], header: OfferHeader) -> int | None:
    """Returns the first column whose cell contradicts the header, such as kW under a quantity or MW over a price."""
    meanings = {column: name for name, column in header.fixed.items()}
    for price, quantity in header.pairs:
        meanings |= {price: PRICE, quantity: QUANTITY}
    known = ((column, cell) for column, cell in enumerate(cells) if cell and column in meanings)
    # "Price/Quantity pairs" over a price contradicts nothing.
    others = ((column, cell) for column, cell in known if not HEADINGS.suggests(cell, meanings[column]))
    return next((column for column, cell in others if HEADINGS.misleads(cell, meanings[column])), None)
