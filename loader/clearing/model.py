"""One period's variables: the offer blocks, and the shortfalls and violations that cost a penalty (J.3)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from loader.clearing.period_inputs import (
    ANCILLARY,
    ENERGY,
    REGULATION,
    SERVICES,
    ClearingParameters,
    OfferBlock,
    OfferedFacility,
    PeriodInputs,
    StartState,
)
from loader.clearing.programme import LinearSum, Programme

_ENERGY_PENALTY, _FACILITY_PENALTY = 10, 20  # as multiples of the value of lost load (VoLL)
_CENT = 0.01


class BlockVariable(NamedTuple):
    service: str
    block: OfferBlock
    column: int  # the variable for the MW taken from the block, which is positive even for a charging block


class FacilityVariables:
    """The variables of one facility in one period."""

    def __init__(self, programme: Programme, unit: OfferedFacility, start: StartState) -> None:
        self.unit = unit
        self.start_mw = start.mw
        self.start_soc = d_12b_5_start_soc(unit, start.soc)
        self.on_offer = [
            BlockVariable(service, block, d_15_block(programme, block))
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

    def effective(self, service: str) -> LinearSum:
        return self.scheduled[service] * self.unit.effectiveness.get(service, 1)


def d_15_block(programme: Programme, block: OfferBlock) -> int:
    """Adds the variable for one offer block (D.15.1.1 and D.15.4), and returns its column.

    A storage facility pays for the energy that it takes in, so the cost of a charging block is minus its price.
    """
    return programme.column(block.price if block.mw > 0 else -block.price, abs(block.mw))


def d_12b_5_start_soc(unit: OfferedFacility, soc: float | None) -> float:
    return min(max(soc or 0, unit.storage.min_soc), unit.storage.max_soc) if unit.storage else 0


def _taken(blocks: Iterable[BlockVariable]) -> LinearSum:
    return LinearSum({each.column: 1.0 for each in blocks})


class ViolationVariable(NamedTuple):
    unit: OfferedFacility
    constraint: str
    section: str
    mw: LinearSum


class PeriodModel:
    def __init__(self, inputs: PeriodInputs, starts: Mapping[str, StartState], parameters: ClearingParameters) -> None:
        self.programme = programme = Programme()
        self.conditions, self.parameters = inputs.conditions, parameters
        self.facilities = [
            FacilityVariables(programme, unit, starts.get(unit.name, StartState())) for unit in inputs.units
        ]
        self.violations: list[ViolationVariable] = []
        self.surplus = programme.variable(_ENERGY_PENALTY * parameters.voll)
        self.shortfalls = {ENERGY: programme.variable(_ENERGY_PENALTY * parameters.voll)}
        for service in ANCILLARY:
            limit = inputs.limits[service][1] if service in inputs.limits else parameters.voll
            self.shortfalls[service] = programme.variable(limit + _CENT)
        self.requirements = {service: programme.variable() for service in ANCILLARY}

    def violation(self, facility: FacilityVariables, constraint: str, section: str) -> LinearSum:
        """Adds a penalised variable for the MW by which a facility breaks a constraint, and returns the variable.

        The schedule reports a violation unless the variable's value is zero.
        """
        mw = self.programme.variable(_FACILITY_PENALTY * self.parameters.voll)
        self.violations.append(ViolationVariable(facility.unit, constraint, section, mw))
        return mw
