"""One line for a unit's service over a day."""

from dataclasses import dataclass
from decimal import Decimal

from loader.judging.periods import PERIODS, runs
from loader.judging.protocol.market import Market
from loader.judging.verdict import Entry
from loader.markets.nems.layout import EGO
from loader.markets.nems.offer import offered
from loader.markets.reoffer.layout import AVAILABLE, SECTIONS
from loader.offers.in_force import Stretch
from loader.reading.decimals import plain

_FIGURES = {"capacity": "Capacity", "ramp_up": "Ramp up", "ramp_down": "Ramp down", "proportion": "Proportion"}
_ORDER = [*_FIGURES.values(), *(f"Pair {band}" for band in range(1, EGO.pairs + 1)), "Reference"]


def dollars(price: Decimal) -> str:
    return f"{'-' * (price < 0)}${plain(abs(price), 2 if price % 1 else 0)}"


def between(low: object, high: object) -> str:
    return str(low) if low == high else f"{low} to {high}"


def _level(entry: Entry) -> float:
    """How much is offered, in whatever measure the service has."""
    if entry.service not in SECTIONS:
        return sum(abs(float(quantity)) for _, quantity in entry.values["bands"])
    return float(entry.values.get(AVAILABLE.key, entry.values.get("upper", sum(entry.values.values()))))


@dataclass(frozen=True)
class ServiceDay:
    market: Market
    participant: str
    unit: str
    service: str
    stretches: list[Stretch]

    @property
    def title(self) -> str:
        return SECTIONS[self.service].label if self.service in SECTIONS else self.service

    @property
    def outline(self) -> str:
        """An SVG path, a unit across for each period and ten down."""
        levels = [_level(each.offer.entry) for each in self.stretches]
        most = max(levels, default=0) or 1
        return "".join(
            f"M{each.first - 1} 10v-{max(10 * level / most, 0.5):.1f}H{each.last}V10z"
            for each, level in zip(self.stretches, levels, strict=True)
        )

    @property
    def words(self) -> str:
        entries = [each.offer.entry for each in self.stretches]
        if self.service in SECTIONS:
            different = dict.fromkeys(map(self.market.describe, entries))
            return next(iter(different)) if len(different) == 1 else f"{len(different)} different offers"
        pairs = [offered(entry) for entry in entries]
        if not (prices := [pair.price for own in pairs for pair in own]):
            return "no quantity"
        totals = [
            [sum((pair.quantity for pair in own if sign * pair.quantity > 0), Decimal(0)) for own in pairs]
            for sign in (1, -1)
        ]
        charging = f", charging up to {plain(-min(totals[1]))} MW" * any(totals[1])
        megawatts = between(plain(min(totals[0])), plain(max(totals[0])))
        return f"{megawatts} MW{charging}, at {between(dollars(min(prices)), dollars(max(prices)))}"

    @property
    def empty(self) -> list[str]:
        """The stretches in which nothing is in force."""
        covered = {period for each in self.stretches for period in range(each.first, each.last + 1)}
        return [self.market.stretch(*run) for run in runs(set(PERIODS) - covered)]

    @property
    def submissions(self) -> list[int]:
        return sorted({each.offer.submission for each in self.stretches})

    @property
    def columns(self) -> list[str]:
        """The headings of its table."""
        titles = dict.fromkeys(title for each in self.stretches for title in self.cells(each))
        return list(titles) if self.service in SECTIONS else [title for title in _ORDER if title in titles]

    def cells(self, stretch: Stretch) -> dict[str, str]:
        entry = stretch.offer.entry
        if self.service in SECTIONS:
            values = ((column, entry.values[column.key]) for column in SECTIONS[self.service].columns)
            return {
                column.keyword: f"{value} {column.unit}" if column.unit else "NY"[value] for column, value in values
            }
        figures = {title: entry.values[key] for key, title in _FIGURES.items() if key in entry.values}
        pairs = {f"Pair {band}": f"{quantity} MW at ${price}" for band, price, quantity in offered(entry)}
        reference = {"Reference": entry.values["reference"]} if "reference" in entry.values else {}
        return figures | (pairs or {"Pair 1": "no quantity"}) | reference
