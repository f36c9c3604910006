"""How NEMS offers are shown: as price bands, with their ramp rates and other figures beside them."""

from collections.abc import Sequence
from decimal import Decimal

from loader.judging.protocol.display import ChartLane, Display, PriceBand, PriceBandLane
from loader.judging.verdict import Entry, Values
from loader.markets.nems.layout import EGO
from loader.markets.nems.offer import offered
from loader.reading.decimals import in_dollars, plain
from loader.reading.text import between

_FIGURES = {"capacity": "Capacity", "ramp_up": "Ramp up", "ramp_down": "Ramp down", "proportion": "Proportion"}
_COLUMNS = [*_FIGURES.values(), *(f"Pair {band}" for band in range(1, EGO.pairs + 1)), "Reference"]


def _bands(entry: Entry) -> list[PriceBand]:
    return [PriceBand(pair.price, pair.quantity) for pair in offered(entry)]


class NemsDisplay(Display):
    kind_of_file = "a NEMS file ending in .csv, .xml or .xlsx"

    def lanes(self, service: str) -> list[ChartLane]:
        return [PriceBandLane(_bands)]

    def level(self, entry: Entry) -> float:
        return sum(abs(float(quantity)) for _, quantity in entry.values["bands"])

    def summary(self, entries: Sequence[Entry]) -> str:
        pairs = [offered(entry) for entry in entries]
        if not (prices := [pair.price for own in pairs for pair in own]):
            return "no quantity"
        supplied, charged = (
            [sum((pair.quantity for pair in own if sign * pair.quantity > 0), Decimal(0)) for own in pairs]
            for sign in (1, -1)
        )
        charging = f", charging up to {plain(-min(charged))} MW" * any(charged)
        megawatts = between(plain(min(supplied)), plain(max(supplied)))
        return f"{megawatts} MW{charging}, at {between(in_dollars(min(prices)), in_dollars(max(prices)))}"

    def cells(self, entry: Entry) -> dict[str, str]:
        figures = {title: entry.values[key] for key, title in _FIGURES.items() if key in entry.values}
        pairs = {f"Pair {band}": f"{quantity} MW at ${price}" for band, price, quantity in offered(entry)}
        reference = {"Reference": entry.values["reference"]} if "reference" in entry.values else {}
        return figures | (pairs or {"Pair 1": "no quantity"}) | reference

    def in_column_order(self, titles: Sequence[str]) -> list[str]:
        return sorted(titles, key=_COLUMNS.index)

    def csv_cells(self, values: Values) -> Values:
        cells = dict(values)
        for band, (price, quantity) in enumerate(cells.pop("bands"), 1):
            cells |= {f"price_{band}": price, f"quantity_{band}": quantity}
        return cells

    def substance(self, values: Values) -> Values:
        """Leaves out the reference, and the pairs that have no quantity."""
        kept = {name: value for name, value in values.items() if name != "reference"}
        return kept | {"bands": [band for band in values["bands"] if band[1] != "0.0"]}
