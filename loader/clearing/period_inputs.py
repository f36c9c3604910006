"""The inputs for clearing one period: the offers, the system's needs, the starting states and the parameters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, Self

from loader.judging.periods import Slot
from loader.judging.verdict import Entry
from loader.markets.nems.layout import EGO_SERVICES
from loader.registry.facilities import Facility

ENERGY, PRI, CON, REGULATION = SERVICES = ("ENERGY", "PRI", "CON", "REGULATION")
RESERVES = (PRI, CON)
ANCILLARY = (*RESERVES, REGULATION)

MINUTES, HOURS = 30, 0.5  # in a period


class OfferBlock(NamedTuple):
    price: float
    mw: float  # below zero for charging


class Storage(NamedTuple):
    capacity_mwh: float
    min_soc: float = 0.0
    max_soc: float = 1.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0

    @classmethod
    def of(cls, facility: Facility) -> Self | None:
        if facility.capacity_mwh is None:
            return None
        return cls(**{name: float(value) for name in cls._fields if (value := getattr(facility, name)) is not None})


@dataclass(frozen=True, slots=True)
class OfferedFacility:
    """A facility with its offers for one period. For a load, "energy" means the MW by which the load is curtailed."""

    participant: str
    name: str
    kind: str
    blocks: Mapping[str, Sequence[OfferBlock]]  # for each service that it has an offer for
    capacity: float = math.inf
    ramp_up: float = math.inf
    ramp_down: float = math.inf
    msl: float = 0.0
    proportions: Mapping[str, float] = field(default_factory=dict)
    effectiveness: Mapping[str, float] = field(default_factory=dict)
    regulation_min: float = 0.0
    regulation_max: float = math.inf
    storage: Storage | None = None

    @classmethod
    def of(cls, facility: Facility, entries: Iterable[Entry]) -> Self:
        offers = {ENERGY if entry.service in EGO_SERVICES else entry.service: entry.values for entry in entries}
        energy = offers.get(ENERGY, {})
        up, down, capacity = (float(energy.get(name, math.inf)) for name in ("ramp_up", "ramp_down", "capacity"))
        if facility.kind == "load":
            # A load's ramp rates apply to its withdrawal (5.2A.2.6), and curtailment rises as withdrawal falls.
            up, down = down, up
            # A capacity of zero only says that the load will not be curtailed (note to 5.2A.2). It does not limit the
            # load's reserve.
            capacity = capacity or math.inf
        if facility.kind == "storage" and not energy:
            offers.pop(REGULATION, None)  # D.13A.2
            capacity = _figure(facility.discharge_mw, 0)
        return cls(
            facility.participant,
            facility.unit,
            facility.kind,
            {service: _blocks(offers[service]["bands"]) for service in SERVICES if service in offers},
            capacity,
            up,
            down,
            _figure(facility.msl_mw, 0) if facility.energy_service == ENERGY else 0,
            {each: float(offers[each].get("proportion", 0)) for each in RESERVES if each in offers},
            {each: _figure(facility.figure(each, "effectiveness"), 1) for each in RESERVES},
            _figure(facility.regulation_min_mw, -_figure(facility.charge_mw, 0)),
            _figure(facility.regulation_max_mw, math.inf),
            Storage.of(facility),
        )


def _blocks(bands: Iterable[Sequence[str]]) -> list[OfferBlock]:
    return [OfferBlock(float(price), size) for price, mw in bands if (size := float(mw))]


def _figure(registered: Decimal | None, default: float) -> float:
    return default if registered is None else float(registered)


@dataclass(frozen=True)
class Conditions:
    """What the system needs in one period. The load is before curtailment."""

    slot: Slot
    load_mw: float
    loss_mw: float = 0.0
    least: Mapping[str, float] = field(default_factory=dict)  # the least MW required of each reserve and regulation
    risk: Mapping[str, float] = field(default_factory=dict)  # risk adjustment factors


class StartState(NamedTuple):
    """A facility's output and state of charge as a period begins.

    If `mw` is None, no ramp limit applies in the period. If `soc` is None, a storage facility starts at its `min_soc`.
    """

    mw: float | None = None
    soc: float | None = None


class ClearingParameters(NamedTuple):
    voll: float = 5000.0
    pri_sustain: float = 10.0  # minutes
    con_sustain: float = 30.0


class PeriodInputs(NamedTuple):
    conditions: Conditions
    units: Sequence[OfferedFacility]
    limits: Mapping[str, tuple[float, float]]  # the least and greatest price, for each service that has them
