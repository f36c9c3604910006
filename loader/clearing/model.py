"""One period's variables: the blocks on offer, and what may fall short or be broken at a penalty (J.3)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from loader.clearing.market import ANCILLARY, ENERGY, REGULATION, SERVICES, Block, Market, Parameters, Start, Unit
from loader.clearing.programme import Programme, Sum

_ENERGY_PENALTY, _FACILITY_PENALTY = 10, 20  # times VoLL
_CENT = 0.01


class OnOffer(NamedTuple):
    service: str
    block: Block
    column: int  # how much of it is taken, whichever its sign


class Facility:
    """A unit's variables."""

    def __init__(self, programme: Programme, unit: Unit, start: Start) -> None:
        self.unit = unit
        self.start_mw = start.mw
        self.start_soc = d_12b_5_start_soc(unit, start.soc)
        self.on_offer = [
            OnOffer(service, block, d_15_block(programme, block))
            for service, blocks in unit.blocks.items()
            for block in blocks
        ]
        self.charging = _taken(each for each in self.on_offer if each.block.mw < 0)
        self.scheduled = {
            service: _taken(each for each in self.on_offer if each.service == service and each.block.mw > 0)
            for service in SERVICES
        }
        self.discharging, self.regulation = self.scheduled[ENERGY], self.scheduled[REGULATION]
        self.energy = self.scheduled[ENERGY] = self.discharging - self.charging
        self.lowest = sum(block.mw for block in unit.blocks.get(ENERGY, ()) if block.mw < 0)
        self.highest = self.offered(ENERGY)

    def offered(self, service: str) -> float:
        return sum(block.mw for block in self.unit.blocks.get(service, ()) if block.mw > 0)

    def effective(self, service: str) -> Sum:
        return self.scheduled[service] * self.unit.effectiveness.get(service, 1)


def d_15_block(programme: Programme, block: Block) -> int:
    """D.15.1.1 and D.15.4. A store pays for what it takes in, so charging lowers the cost."""
    return programme.column(block.price if block.mw > 0 else -block.price, abs(block.mw))


def d_12b_5_start_soc(unit: Unit, soc: float | None) -> float:
    return min(max(soc or 0, unit.storage.min_soc), unit.storage.max_soc) if unit.storage else 0


def _taken(blocks: Iterable[OnOffer]) -> Sum:
    return Sum({each.column: 1.0 for each in blocks})


class Breach(NamedTuple):
    unit: Unit
    constraint: str
    section: str
    mw: Sum


class Model:
    def __init__(self, market: Market, starts: Mapping[str, Start], parameters: Parameters) -> None:
        self.programme = programme = Programme()
        self.conditions, self.parameters = market.conditions, parameters
        self.facilities = [Facility(programme, unit, starts.get(unit.name, Start())) for unit in market.units]
        self.breaches: list[Breach] = []
        self.surplus = programme.variable(_ENERGY_PENALTY * parameters.voll)
        self.shortfalls = {ENERGY: programme.variable(_ENERGY_PENALTY * parameters.voll)}
        for service in ANCILLARY:
            limit = market.limits[service][1] if service in market.limits else parameters.voll
            self.shortfalls[service] = programme.variable(limit + _CENT)
        self.requirements = {service: programme.variable() for service in ANCILLARY}

    def breach(self, facility: Facility, constraint: str, section: str) -> Sum:
        """The MW by which a constraint is broken. It is reported unless it is zero."""
        mw = self.programme.variable(_FACILITY_PENALTY * self.parameters.voll)
        self.breaches.append(Breach(facility.unit, constraint, section, mw))
        return mw
