"""Builds each period's `PeriodInputs` from the offers in force, with notes on what clearing cannot use."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from loader.clearing.period_inputs import (
    ANCILLARY,
    ENERGY,
    SERVICES,
    Conditions,
    OfferedFacility,
    PeriodInputs,
    Storage,
)
from loader.judging.periods import dmy
from loader.judging.verdict import Entry
from loader.markets.nems.layout import EGO_SERVICES
from loader.registry.facilities import Facility
from loader.scheduling.input_files import listed
from loader.scheduling.snapshot import Snapshot


class OffersToClear:
    """Supplies a run's offers. They are read a day at a time, so that a long run keeps few offers in memory."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)  # for each remark, its units or days
        self._stores: dict[str, Storage | None] = {}  # each unit's storage figures when the run first met the unit

    @property
    def notes(self) -> list[str]:
        return [f"{remark}: {listed(subjects)}" for remark, subjects in self._remarks.items()]

    def _note(self, remark: str, subject: str) -> None:
        self._remarks[remark][subject] = None

    def of(self, periods: Sequence[Conditions]) -> Iterator[PeriodInputs]:
        registry = self._snapshot.registry
        for date, own in itertools.groupby(periods, lambda each: each.slot.date):
            facilities = registry.facilities_on(date)
            offers: dict[tuple[str, int], list[Entry]] = defaultdict(list)
            for facility in facilities:
                for entry, _ in self._snapshot.offers(facility, date):
                    offers[entry.unit, entry.period].append(entry)
            limits = {
                name: (float(each.min), float(each.max)) for name in SERVICES if (each := registry.limit(name, date))
            }
            if not facilities:
                self._note("No NEMS facility is registered on these days", dmy(date))
            for conditions in own:
                for service in _needed(conditions):
                    if service not in limits:
                        self._note(f"No {service} price limit is on record, so the price is not clipped", dmy(date))
                units = (self._unit(facility, offers[facility.unit, conditions.slot.period]) for facility in facilities)
                yield PeriodInputs(conditions, list(filter(None, units)), limits)

    def _unit(self, facility: Facility, entries: Sequence[Entry]) -> OfferedFacility | None:
        unit = OfferedFacility.of(facility, entries) if entries else None
        for remark in _remarks(facility, {entry.service for entry in entries}, unit):
            self._note(remark, facility.unit)
        if unit and self._stores.setdefault(unit.name, unit.storage) != unit.storage:
            self._note("The registry changes these stores in mid-run. Each keeps its soc, in its new range", unit.name)
        return unit


def _needed(conditions: Conditions) -> list[str]:
    return [ENERGY, *(each for each in ANCILLARY if conditions.least.get(each) or conditions.risk.get(each))]


def _remarks(facility: Facility, services: set[str], unit: OfferedFacility | None) -> Iterator[str]:
    if facility.offers(facility.energy_service) and services.isdisjoint(EGO_SERVICES):
        yield "With no energy offer or bid in force in some periods, these give no energy or regulation then"
    if unit is None:
        return
    if "SEC" in services:
        yield "Secondary reserve is not scheduled, so these SEC offers are not used"
    if facility.kind == "storage" and unit.storage is None:
        yield "With no capacity_mwh in the registry, these stores have no charge limit"
    if facility.msl_mw and not unit.msl:
        yield "Minimum stable load does not apply to stores or loads, so msl_mw is not used for"
    if _offers_too_much(facility, unit):
        yield "These offer more than they are now registered for, and are taken at their word (see `nems gaps`)"


def _offers_too_much(facility: Facility, unit: OfferedFacility) -> bool:
    def is_over(service: str, sign: int, most: Decimal | None) -> bool:
        offered = sum(sign * block.mw for block in unit.blocks.get(service, ()) if sign * block.mw > 0)
        return offered > float(most or 0) + 1e-6

    return (
        is_over(ENERGY, 1, facility.discharge_mw if facility.kind == "storage" else facility.max_mw)
        or is_over(ENERGY, -1, facility.charge_mw)
        or any(is_over(service, 1, facility.figure(service, "mw")) for service in ANCILLARY)
    )
