"""The result of clearing one period, in exact decimals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple, Self

from loader.clearing.period_inputs import CON, ENERGY, PRI, REGULATION
from loader.judging.periods import Slot

NORMAL, LOW, HIGH = FORECASTS = ("normal", "low", "high")
SERVICE_NAMES = {ENERGY: "energy", PRI: "primary reserve", CON: "contingency reserve", REGULATION: "regulation"}

_MEGAWATTS = ("load_mw", "loss_mw", "curtailed_mw", "surplus_mw")
_THOUSANDTH, _CENT, _MILLIONTH = Decimal("0.001"), Decimal("0.01"), Decimal("0.000001")


def _rounded(value: float, step: Decimal) -> Decimal:
    """Rounds a value from the solver to `step`, with halves rounded up.

    The value is first rounded to seven places to remove the solver's noise, so that a true half such as 0.00499999999
    still rounds up to a cent. Adding 0 turns -0.00 into 0.00.
    """
    return Decimal(f"{value:.7f}").quantize(step, ROUND_HALF_UP) + 0


def megawatts(value: float) -> Decimal:
    return _rounded(value, _THOUSANDTH)


def dollars(value: float) -> Decimal:
    return _rounded(value, _CENT)


def fraction(value: float) -> Decimal:
    return _rounded(value, _MILLIONTH)


def as_text(figures: Mapping[str, object]) -> dict[str, Any]:
    """Returns `figures` with each Decimal as a string, because JSON's numbers are not exact."""
    return {name: f"{value:f}" if isinstance(value, Decimal) else value for name, value in figures.items()}


class UnitSchedule(NamedTuple):
    participant: str
    unit: str
    energy_mw: Decimal  # below zero when a storage facility charges; for a load, the MW curtailed
    pri_mw: Decimal
    con_mw: Decimal
    regulation_mw: Decimal
    start_mw: Decimal | None
    end_soc: Decimal | None


class Violation(NamedTuple):
    participant: str
    unit: str
    constraint: str
    section: str
    mw: Decimal


@dataclass(frozen=True)
class PeriodSchedule:
    slot: Slot
    load_mw: Decimal
    loss_mw: Decimal
    curtailed_mw: Decimal
    surplus_mw: Decimal
    cost: Decimal | None  # without penalties
    prices: Mapping[str, Decimal]
    requirements: Mapping[str, Decimal]
    shortfalls: Mapping[str, Decimal]
    violations: Sequence[Violation] = ()
    units: Sequence[UnitSchedule] = ()
    proved_least: bool = True
    forecast: str = NORMAL

    def seen_by(self, participant: str | None) -> Self:
        """Returns what a participant may see: the published figures (7.7.3), and its own units and violations.

        The cost is withheld, because it is made up of other participants' offers. With None, nothing is withheld.
        """
        if participant is None:
            return self
        violations = [each for each in self.violations if each.participant == participant]
        units = [each for each in self.units if each.participant == participant]
        return replace(self, cost=None, violations=violations, units=units)

    def advisories(self) -> Iterator[tuple[str, Decimal]]:
        """Yields the name and MW of each surplus or shortfall that needs an advisory notice (Market Rules 9.3.1)."""
        if self.surplus_mw:
            yield "energy surplus", self.surplus_mw
        yield from ((f"{SERVICE_NAMES[service]} shortfall", mw) for service, mw in self.shortfalls.items() if mw)

    def totals(self) -> dict[str, Decimal]:
        """Returns the published figures for the whole market, keyed by column name, such as `energy_price`."""
        kinds = {"price": self.prices, "requirement_mw": self.requirements, "shortfall_mw": self.shortfalls}
        return {name: getattr(self, name) for name in _MEGAWATTS} | {
            f"{service.lower()}_{kind}": figure for kind, own in kinds.items() for service, figure in own.items()
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "date": str(self.slot.date),
            "period": self.slot.period,
            "forecast": self.forecast,
            **as_text({name: getattr(self, name) for name in (*_MEGAWATTS, "cost")}),
            "proved_least": self.proved_least,
            "prices": as_text(self.prices),
            "requirements": as_text(self.requirements),
            "shortfalls": as_text(self.shortfalls),
            "violations": [as_text(each._asdict()) for each in self.violations],
            "units": [as_text(each._asdict()) for each in self.units],
        }
