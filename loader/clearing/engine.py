"""Clears periods in order, starting each period from the state in which the last one ended (Market Rules 7.6)."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from loader.clearing import constraints
from loader.clearing.model import FacilityVariables, PeriodModel
from loader.clearing.period_inputs import (
    ANCILLARY,
    ENERGY,
    HOURS,
    REGULATION,
    SERVICES,
    ClearingParameters,
    PeriodInputs,
    StartState,
)
from loader.clearing.prices import Prices
from loader.clearing.programme import TOLERANCE
from loader.clearing.schedule import PeriodSchedule, UnitSchedule, Violation, dollars, fraction, megawatts
from loader.clearing.solver import Choices, NotSolved, Solver, choose
from loader.clearing.ties import d_20a_share_ties


def run(
    periods_inputs: Iterable[PeriodInputs], starts: Mapping[str, StartState], parameters: ClearingParameters
) -> Iterator[PeriodSchedule]:
    unknown = StartState()
    for inputs in periods_inputs:
        known = {unit.name: starts.get(unit.name, unknown) for unit in inputs.units}
        try:
            schedule, ends = clear(inputs, known, parameters)
        except NotSolved as failure:
            raise NotSolved(f"No schedule was found for the period from {inputs.conditions.slot}: {failure}.") from None
        yield schedule
        # A facility that had no offer in this period starts the next at 0 MW, with its state of charge unchanged.
        starts, unknown = {name: StartState(0, start.soc) for name, start in starts.items()} | ends, StartState(0)


def clear(
    inputs: PeriodInputs, starts: Mapping[str, StartState], parameters: ClearingParameters
) -> tuple[PeriodSchedule, dict[str, StartState]]:
    """Returns one period's schedule, and each facility's unrounded state at the end of the period."""
    model = PeriodModel(inputs, starts, parameters)
    priced_rows = constraints.constrain(model)
    solver = Solver.of(model.programme)
    values, is_proved = _dispatch(model, solver, priced_rows[REGULATION])
    requirements = {service: _requirement(model, service, values) for service in ANCILLARY}
    pricing, prices = Prices(model.programme, solver, values), dict.fromkeys(SERVICES, 0.0)
    for service in (ENERGY, *(each for each in ANCILLARY if requirements[each] > TOLERANCE)):
        prices[service] = pricing.d_24_price(priced_rows[service], inputs.limits.get(service))
    ends = {facility.unit.name: _end(facility, values) for facility in model.facilities}
    taken = (each.column for facility in model.facilities for each in facility.on_offer)
    schedule = PeriodSchedule(
        slot=inputs.conditions.slot,
        load_mw=megawatts(inputs.conditions.load_mw),
        loss_mw=megawatts(inputs.conditions.loss_mw),
        curtailed_mw=megawatts(sum(each.energy.at(values) for each in model.facilities if each.unit.kind == "load")),
        surplus_mw=megawatts(model.surplus.at(values)),
        cost=dollars(HOURS * math.fsum(model.programme.costs[column] * values[column] for column in taken)),
        prices={service: dollars(price) for service, price in prices.items()},
        requirements={service: megawatts(mw) for service, mw in requirements.items()},
        shortfalls={service: megawatts(mw.at(values)) for service, mw in model.shortfalls.items()},
        violations=[
            Violation(unit.participant, unit.name, constraint, section, mw)
            for unit, constraint, section, violation in model.violations
            if (mw := megawatts(violation.at(values)))
        ],
        units=[_unit_schedule(facility, values, ends[facility.unit.name]) for facility in model.facilities],
        proved_least=is_proved,
    )
    return schedule, ends


def _dispatch(model: PeriodModel, solver: Solver, regulation_row: int) -> tuple[Sequence[float], bool]:
    """Returns the variables' values in the cheapest schedule found, and whether it is proved to be the cheapest."""
    programme = model.programme
    if not (programme.switches and model.conditions.least.get(REGULATION)):
        return _solve_with_whole_switches(model, solver, [])
    # On-off choices of equal cost can leave different room for more regulation, and so give different regulation
    # prices. The choices are therefore made with the regulation requirement raised slightly.
    with solver.nudged(regulation_row):
        values, is_proved = _solve_with_whole_switches(model, solver, [regulation_row])
    for switch in programme.switches:
        position = max(programme.positions(switch, values))
        solver.bound(switch, position, position)
    return d_20a_share_ties(model, solver, solver.solve()), is_proved


def _solve_with_whole_switches(
    model: PeriodModel, solver: Solver, nudged_rows: Sequence[int]
) -> tuple[Sequence[float], bool]:
    """Solves until every switch can be 0 or 1. Returns the values, and whether they are proved to be the cheapest.

    A switch is "caught" when the solution needs it to lie between 0 and 1. In most periods no switch is caught even
    with all of them left free, so the integer search (`choose`) is not run. Otherwise only the caught switches are
    fixed at the positions that the search chose. The other switches stay free, so that their facilities still share in
    ties.
    """
    programme, free = model.programme, set(model.programme.switches)
    choices: Choices | None = None
    while True:
        values = d_20a_share_ties(model, solver, solver.solve())
        if not (caught := [switch for switch in sorted(free) if not programme.positions(switch, values)]):
            return values, choices is None or choices.are_proved_best
        choices = choices or choose(programme, nudged_rows)
        for switch in caught:
            solver.bound(switch, choices.positions[switch], choices.positions[switch])
            free.remove(switch)


def _requirement(model: PeriodModel, service: str, values: Sequence[float]) -> float:
    """Returns the MW of `service` that is required: the least requirement or the largest risk, whichever is greater.

    The variable in `model.requirements` is not used, because the solver is free to set it higher than that.
    """
    risks = [constraints.risk(model, facility, service).at(values) for facility in model.facilities]
    return max([model.conditions.least.get(service, 0), *risks])


def _end(facility: FacilityVariables, values: Sequence[float]) -> StartState:
    storage = facility.unit.storage
    soc = constraints.d_25_1_14_end_soc(facility, storage).at(values) if storage else None
    return StartState(facility.energy.at(values), soc)


def _unit_schedule(facility: FacilityVariables, values: Sequence[float], end: StartState) -> UnitSchedule:
    energy, pri, con, regulation = (megawatts(facility.scheduled[service].at(values)) for service in SERVICES)
    start = None if facility.start_mw is None else megawatts(facility.start_mw)
    soc = None if end.soc is None else fraction(end.soc)
    return UnitSchedule(facility.unit.participant, facility.unit.name, energy, pri, con, regulation, start, soc)
