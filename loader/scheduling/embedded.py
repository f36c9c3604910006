"""Checks the embedded generators' declared quantities against a file of their associated load."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from loader.clearing.embedded import rule_5_2_5a_declared_mw, rule_5_2_5b_is_breached, rule_5_2_5c_declared_mwh
from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot, dmy
from loader.judging.verdict import Entry
from loader.reading.decimals import plain
from loader.reading.problems import ProblemReport
from loader.reading.table_layout import TableLayout
from loader.reading.text import counted, identifier
from loader.registry.cells import Cells
from loader.registry.facilities import Facility
from loader.scheduling.input_files import MAX_MW, InputFile, listed, read_rows, read_slot
from loader.scheduling.snapshot import Snapshot

LOAD = TableLayout("load", ("date", "period", "group", "load_mwh"), numeric=("load_mwh",), aliases={"unit": "group"})

# A period's load looks as if it is in kWh when it is over this many MWh for each MW of the group's capacity.
_LIKE_KWH = 10


class EmbeddedBreach(NamedTuple):
    participant: str
    group: str
    date: dt.date
    period: int
    declared_before_mw: str
    declared_mw: str
    declared_mwh: str
    load_mwh: str
    excess_mwh: str


class EmbeddedGroups:
    """The embedded generators, by group. A facility with no `egf_group` is a group by itself, named after its unit."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._registry = snapshot.registry
        self._offers = functools.cache(snapshot.energy_offers)
        self.on = functools.cache(self._on)

    def _on(self, date: dt.date) -> dict[str, list[Facility]]:
        groups = defaultdict(list)
        for facility in self._registry.facilities_on(date):
            if facility.kind == "embedded":
                groups[facility.egf_group or facility.unit].append(facility)
        return dict(groups)

    def offers(self, group: str, slot: Slot) -> list[Entry]:
        found = (self._offers(each, slot.date).get(slot.period) for each in self.on(slot.date).get(group, ()))
        return [offer.entry for offer in found if offer]

    def read_row(self, cells: Cells) -> tuple[tuple[Slot, str], Decimal]:
        slot, name = read_slot(cells), identifier(cells.text("group"))
        if name not in (known := self.on(slot.date)):
            raise cells.refuse(
                "group", f"the embedded generators' groups on {dmy(slot.date)} are: {listed(known) or 'none'}"
            )
        if len(owners := sorted({each.participant for each in known[name]})) > 1:
            raise cells.refuse("group", f"the registry gives that name to facilities of {' and '.join(owners)}")
        return (slot, name), cells.within("load_mwh", 0, MAX_MW)


def breaches(snapshot: Snapshot, file: InputFile) -> tuple[list[EmbeddedBreach], list[str]]:
    """Returns the periods that breach Market Rules 5.2.5B, and notes that say what could not be checked."""
    report, groups, found = ProblemReport(), EmbeddedGroups(snapshot), []
    if not (rows := read_rows(file, LOAD, groups.read_row, "date, period and group", report)):
        raise BidloaderError(f"{file.name} has no rows below its header.")
    for (slot, name), (_, load) in sorted(rows.items()):
        before, now = (rule_5_2_5a_declared_mw(groups.offers(name, each)) for each in (slot.after(-1), slot))
        if rule_5_2_5b_is_breached(mwh := rule_5_2_5c_declared_mwh(before, now), load):
            figures = (plain(before, 1), plain(now, 1), plain(mwh, 3), plain(load, 3), plain(mwh - load, 3))
            found.append(EmbeddedBreach(groups.on(slot.date)[name][0].participant, name, *slot, *figures))
    loads = {key: load for key, (_, load) in rows.items()}
    for date in sorted({slot.date for slot, _ in rows}):
        for name in groups.on(date):
            own = {
                slot: loads[slot, name] for slot in (Slot(date, period) for period in PERIODS) if (slot, name) in loads
            }
            report.notes += (f"{name} on {dmy(date)}: {doubt}" for doubt in _doubts(groups, name, own))
    return found, report.notes


def _doubts(groups: EmbeddedGroups, name: str, loads: dict[Slot, Decimal]) -> Iterator[str]:
    """Yields each reason why a group's day might show no breach although there was one."""
    if missing := len(PERIODS) - len(loads):
        yield f"there is no load for {counted(missing, 'period')}, which went unchecked"
    if unoffered := sum(not groups.offers(name, slot) for slot in loads):
        yield f"there is no energy offer in force for {counted(unoffered, 'period')}, so nothing was declared"
    if any(
        load > _LIKE_KWH * sum(each.max_mw or 0 for each in groups.on(slot.date)[name]) for slot, load in loads.items()
    ):
        yield "its load is far beyond what it can generate. Is it in MWh?"
