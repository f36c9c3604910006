"""The constraints on one period.

Each is named for its section of the Market Rules: `d_...` for Appendix 6D, and `rule_...` for chapter 6.

A facility can satisfy most constraints by supplying less. Ramp limits and minimum stable load may conflict with each
other, so those two can be broken at a penalty (see `PeriodModel.violation`).
"""

import math
from collections.abc import Iterator

from loader.clearing.model import FacilityVariables, PeriodModel
from loader.clearing.period_inputs import ANCILLARY, CON, ENERGY, HOURS, MINUTES, PRI, REGULATION, RESERVES, Storage
from loader.clearing.programme import Constraint, LinearSum, total

Constraints = Iterator[Constraint]


def d_19_1_ramps(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    if facility.start_mw is None:
        return
    if (ceiling := facility.start_mw + facility.unit.ramp_up * MINUTES) < facility.highest:
        yield facility.energy <= ceiling + model.violation(facility, "ramp-up", "D.19.1")
    if (floor := facility.start_mw - facility.unit.ramp_down * MINUTES) > facility.lowest:
        yield facility.energy >= floor - model.violation(facility, "ramp-down", "D.19.1")


def d_15_1_3_minimum_stable_load(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    if facility.unit.msl and facility.energy:
        is_on, violation = model.programme.switch(), model.violation(facility, "minimum-stable-load", "D.15.1.3")
        yield facility.energy <= facility.highest * is_on + violation
        yield facility.energy >= facility.unit.msl * is_on - violation


def d_15_4_one_way_at_a_time(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    """Stops a storage facility from charging and discharging in the same period.

    Otherwise a full facility could keep taking in energy by doing both, and waste that energy in its losses.
    """
    if facility.charging and facility.discharging:
        discharges = model.programme.switch()
        yield facility.discharging <= facility.highest * discharges
        yield facility.charging <= -facility.lowest * (1 - discharges)


def rule_5_2_2_5_capacity(_: PeriodModel, facility: FacilityVariables) -> Constraints:
    if facility.unit.capacity < math.inf:
        for reserve in [facility.scheduled[each] for each in RESERVES if facility.scheduled[each]] or [LinearSum()]:
            yield facility.energy + reserve + facility.regulation <= facility.unit.capacity


def rule_5_3_2_6_reserve_proportion(_: PeriodModel, facility: FacilityVariables) -> Constraints:
    if facility.unit.kind not in ("storage", "load"):
        for reserve, proportion in facility.unit.proportions.items():
            yield facility.scheduled[reserve] <= proportion * facility.energy


def d_18_1_regulation_range(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    """Keeps energy plus or minus regulation within the regulation range, unless the facility gives no regulation."""
    unit, energy, regulation = facility.unit, facility.energy, facility.regulation
    if not regulation:
        return
    below, above = max(0, unit.regulation_min - facility.lowest), max(0, facility.highest - unit.regulation_max)
    regulates = LinearSum(constant=1)
    if below or above:
        regulates = model.programme.switch()
        yield regulation <= facility.offered(REGULATION) * regulates
    yield energy - regulation >= unit.regulation_min - below * (1 - regulates)
    if unit.regulation_max < math.inf:
        yield energy + regulation <= unit.regulation_max + above * (1 - regulates)


def _drawn(facility: FacilityVariables, storage: Storage, reserve: LinearSum) -> LinearSum:
    """Returns the net MW that leave storage if the facility's regulation and `reserve` are both called on."""
    given = facility.discharging + facility.regulation + reserve
    return given / storage.discharge_efficiency - facility.charging * storage.charge_efficiency


def _mwh_left(facility: FacilityVariables, storage: Storage) -> float:
    return (facility.start_soc - storage.min_soc) * storage.capacity_mwh  # D.12B.6


def d_19a_1_charge_for_both_reserves(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    """Requires charge for primary reserve during its sustain time, then contingency reserve until the period ends."""
    if storage := facility.unit.storage:
        share = model.parameters.pri_sustain / MINUTES
        reserve = facility.scheduled[PRI] * share + facility.scheduled[CON] * (1 - share)
        yield _drawn(facility, storage, reserve) * HOURS <= _mwh_left(facility, storage)


def d_19a_2_charge_for_primary_reserve(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    if storage := facility.unit.storage:
        hours = model.parameters.pri_sustain / 60
        yield _drawn(facility, storage, facility.scheduled[PRI]) * hours <= _mwh_left(facility, storage)


def d_19a_3_charge_for_contingency_reserve(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    if storage := facility.unit.storage:
        hours = model.parameters.con_sustain / 60
        yield _drawn(facility, storage, facility.scheduled[CON]) * hours <= _mwh_left(facility, storage)


def d_19a_4_room_to_charge(_: PeriodModel, facility: FacilityVariables) -> Constraints:
    if storage := facility.unit.storage:
        taken = (facility.charging + facility.regulation) * storage.charge_efficiency
        room = (storage.max_soc - facility.start_soc) * storage.capacity_mwh  # D.12B.7
        yield (taken - facility.discharging / storage.discharge_efficiency) * HOURS <= room


def d_25_1_14_end_soc(facility: FacilityVariables, storage: Storage) -> LinearSum:
    gained = facility.charging * storage.charge_efficiency - facility.discharging / storage.discharge_efficiency
    return facility.start_soc + gained * HOURS / storage.capacity_mwh


def risk(model: PeriodModel, facility: FacilityVariables, service: str) -> LinearSum:
    """Returns the MW of reserve `service` needed to cover a trip of this facility.

    The facility's own reserve is added to its energy, because a facility that trips loses both.
    """
    factor = model.conditions.risk.get(service)
    return (
        (facility.energy + facility.effective(service)) * factor
        if factor and facility.unit.kind != "load"
        else LinearSum()
    )


def d_17_1_risk(model: PeriodModel, facility: FacilityVariables) -> Constraints:
    for reserve in RESERVES:
        if lost := risk(model, facility, reserve):
            yield model.requirements[reserve] >= lost


FACILITY_CONSTRAINTS = (
    d_19_1_ramps,
    d_15_1_3_minimum_stable_load,
    d_15_4_one_way_at_a_time,
    rule_5_2_2_5_capacity,
    rule_5_3_2_6_reserve_proportion,
    d_18_1_regulation_range,
    d_19a_1_charge_for_both_reserves,
    d_19a_2_charge_for_primary_reserve,
    d_19a_3_charge_for_contingency_reserve,
    d_19a_4_room_to_charge,
    d_17_1_risk,
)


def rule_9_3_1_balance(model: PeriodModel) -> Constraint:
    supply = total(facility.energy for facility in model.facilities) + model.shortfalls[ENERGY] - model.surplus
    return supply.equals(model.conditions.load_mw + model.conditions.loss_mw)


def d_17_1_least_requirement(model: PeriodModel, service: str) -> Constraint:
    return model.requirements[service] >= model.conditions.least.get(service, 0)


def d_17_2_requirement_is_met(model: PeriodModel, service: str) -> Constraint:
    """Requires supply plus shortfall to meet the requirement. Regulation is treated in the same way as reserve."""
    supply = total(facility.effective(service) for facility in model.facilities) + model.shortfalls[service]
    return supply >= model.requirements[service]


def constrain(model: PeriodModel) -> dict[str, int]:
    """Adds every constraint to the model. Returns, for each service, the number of the row whose dual is its price."""
    require = model.programme.require
    for facility in model.facilities:
        for constraint in FACILITY_CONSTRAINTS:
            for row in constraint(model, facility):
                require(row)
    for service in ANCILLARY:
        require(d_17_1_least_requirement(model, service))
    priced = {service: require(d_17_2_requirement_is_met(model, service)) for service in ANCILLARY}
    return {ENERGY: require(rule_9_3_1_balance(model)), **priced}
