"""Writes NEMS offers, for templates and drafts."""

import datetime as dt
import html
import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal

from loader.judging.periods import dmy
from loader.judging.verdict import Entry
from loader.markets.nems import layout
from loader.markets.nems.layout import EGO, RVO, XML_ELEMENTS, row_type_of
from loader.markets.nems.offer import PROPORTION_PLACES, QUANTITY_PLACES, NemsOffer, Pair, ramp_places
from loader.markets.nems.rules import Terms

_XML_NAMES = {
    "ramp_up": "rampUp",
    "ramp_down": "rampDown",
    **{key: key for key in ("capacity", "proportion", "reference")},
}


def rows(participant: str, entries: Iterable[Entry]) -> Iterator[list[str]]:
    """Yields the entries as rows of cells.

    Each run of rows of one type gets a header, so that a reader knows that price comes before quantity.
    """
    for (row_type, standing), group in itertools.groupby(entries, lambda e: (row_type_of(e.service), e.date is None)):
        header = [row_type.column_name(column) for column in range(row_type.reference_column + 1)]
        header[layout.WHEN] = "Day" if standing else "Date"
        yield header
        for entry in group:
            values = entry.values
            cells = [
                participant,
                row_type.name,
                entry.unit,
                dmy(entry.date) if entry.date else str(entry.day),
                str(entry.period),
            ]
            if row_type is EGO:
                cells += (values["ramp_up"], values["ramp_down"], values["capacity"])
            elif row_type is RVO:
                cells += (values.get("proportion", ""), entry.service)
            cells += itertools.chain.from_iterable(values["bands"])
            yield [*cells, *[""] * (row_type.reference_column - len(cells)), values.get("reference", "")]


def xml(participant: str, entries: Iterable[Entry]) -> Iterator[str]:
    """Yields the lines of an XML file that holds the entries."""
    elements = {row_type: name for name, row_type in XML_ELEMENTS.items()}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f"<offers participant={_quoted(participant)}>"
    for entry in entries:
        values, row_type = entry.values, row_type_of(entry.service)
        attributes = {
            "unit": entry.unit,
            "date" if entry.date else "day": entry.date or entry.day,
            "period": entry.period,
            "class": entry.service if row_type is RVO else None,
            **{name: values.get(key) for key, name in _XML_NAMES.items()},
        }
        listed = " ".join(f"{name}={_quoted(value)}" for name, value in attributes.items() if value)
        yield f"  <{elements[row_type]} {listed}>"
        yield from (f'    <pair price="{price}" quantity="{quantity}"/>' for price, quantity in values["bands"])
        yield f"  </{elements[row_type]}>"
    yield "</offers>"


def _quoted(value: object) -> str:
    """Returns the value as a quoted XML attribute.

    The result is pure ASCII, so the file is the UTF-8 that it declares, whatever the terminal's encoding.
    """
    return f'"{html.escape(str(value))}"'.encode("ascii", "xmlcharrefreplace").decode()


def nothing_offered(terms: Terms, when: dt.date | str, period: int) -> Entry:
    """Returns a valid offer with every quantity zero, and the facility's own ramp rates, capacity and proportion."""
    facility, zero = terms.facility, Decimal(0)
    assert facility
    offer = NemsOffer(row_type_of(terms.service), facility.unit, when, period)
    offer.pairs = [Pair(band, zero, zero) for band in range(1, offer.type.pairs + 1)]
    if terms.embedded_first and terms.is_declared_quantity(offer.pairs[0]):
        offer.pairs[0] = Pair(1, terms.embedded_first.min, zero)
    offer.ramp_up, offer.ramp_down = (
        _down(rate, ramp_places(terms.service)) for rate in (facility.ramp_up, facility.ramp_down)
    )
    offer.capacity = max(
        _down(mw, QUANTITY_PLACES) for mw in (facility.max_mw, facility.charge_mw, facility.discharge_mw)
    )
    if terms.needs_proportion:
        offer.proportion = _down(facility.figure(terms.service, "proportion"), PROPORTION_PLACES)
    return offer.to_entry(terms.service)


def _down(limit: Decimal | None, places: int) -> Decimal:
    """Rounds a limit down to `places` decimal places, because the registry may have more places than an offer may."""
    return limit - limit % Decimal(1).scaleb(-places) if limit else Decimal(0)
