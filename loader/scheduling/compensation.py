"""Works out a trading day's minimum stable load compensation from the dispatch, meters and offers in force."""

import datetime as dt
import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from loader.clearing.compensation import (
    CompensationLine,
    Dispatch,
    MissingFigure,
    MslPeriod,
    assess,
    is_at_minimum_stable_load,
)
from loader.clearing.schedule import NORMAL
from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot, dmy
from loader.reading.decimals import plain
from loader.reading.problems import BadCell, ProblemReport
from loader.reading.table_layout import TableLayout
from loader.reading.text import identifier
from loader.registry.cells import Cells
from loader.registry.facilities import Facility
from loader.scheduling.input_files import MAX_MW, FacilityFinder, InputFile, listed, output_range, read_rows, read_slot
from loader.scheduling.schedule_tables import UNIT_COLUMNS
from loader.scheduling.snapshot import Snapshot

MAX_PRICE = 100_000

_KEY = "date, period and unit"
_ANCILLARY = ("pri_mw", "con_mw", "regulation_mw")
_FIGURES = ("energy_mw", *_ANCILLARY, "energy_price", "start_mw")
_ANSWERS = {"YES": True, "Y": True, "TRUE": True, "NO": False, "N": False, "FALSE": False}

DISPATCH = TableLayout(
    "dispatch",
    ("date", "period", "unit", *_FIGURES),
    ("expected_start_mw", "overridden", "sec_mw"),
    (*_FIGURES, "expected_start_mw", "sec_mw"),
    prices=("energy_price",),
    unused=UNIT_COLUMNS,
    aliases=dict.fromkeys(("override", "pso_override", "pso_overridden"), "overridden"),
)
METERS = TableLayout("meters", ("date", "period", "unit", "injection_mwh"), numeric=("injection_mwh",))


@dataclass(frozen=True)
class CompensationAssessment:
    date: dt.date
    snapshot: Snapshot
    inputs: dict[str, bytes]
    lines: list[CompensationLine]
    dispatched: dict[tuple[int, str], tuple[Facility, Dispatch]]  # the day's rows, by period and unit
    incomplete: list[Facility]
    notes: list[str]

    @functools.cached_property
    def owners(self) -> dict[str, str]:
        """Maps each facility that is registered on the day to its participant."""
        return {each.unit: each.participant for each in self.snapshot.registry.facilities_on(self.date)}


def compensation(snapshot: Snapshot, date: dt.date, dispatch: InputFile, meters: InputFile) -> CompensationAssessment:
    report, facilities = ProblemReport(), FacilityFinder(snapshot.registry)
    rows = read_rows(dispatch, DISPATCH, functools.partial(_dispatch, facilities), _KEY, report)
    readings = read_rows(meters, METERS, functools.partial(_reading, facilities), _KEY, report)
    if not (keys := sorted(key for key in rows if key[0].date == date)):
        days = listed(map(dmy, sorted({slot.date for slot, _ in rows}))) or "no day"
        raise BidloaderError(f"{dispatch.name} has no row for {dmy(date)}. It has rows for {days}.")
    offers, lines = functools.cache(snapshot.energy_offers), []
    for slot, unit in keys:
        origin, (facility, row) = rows[slot, unit]
        if is_at_minimum_stable_load(facility, row):
            _, injection = readings.get((slot, unit), (None, None))
            case = MslPeriod(facility, row, offers(facility, date).get(slot.period), injection)
            with report.at(origin):
                lines.append(_assessed(case, snapshot, report))
    report.stop_if_refused()
    incomplete = _incomplete(snapshot.registry.facilities_on(date), [unit for _, unit in keys])
    if incomplete:
        names = listed(each.unit for each in incomplete)
        report.notes.append(f"{dispatch.name} does not have all of the day's periods for: {names}")
    dispatched = {(slot.period, unit): rows[slot, unit][1] for slot, unit in keys}
    if odd := dict.fromkeys(facility.unit for facility, row in dispatched.values() if _is_implausible(facility, row)):
        report.notes.append(f"{dispatch.name} has outputs far beyond the capacity of {listed(odd)}. Are they in MW?")
    inputs = {"dispatch.csv": dispatch.content, "meters.csv": meters.content}
    return CompensationAssessment(date, snapshot, inputs, lines, dispatched, incomplete, report.notes)


def _incomplete(facilities: Iterable[Facility], named: Iterable[str]) -> list[Facility]:
    """Returns the facilities that have a minimum stable load but lack a dispatch row for some period of the day.

    Such a facility might be owed compensation for a missing period. `named` holds the unit of each dispatch row.
    """
    periods = Counter(named)
    return [each for each in facilities if each.msl_mw and periods[each.unit] < len(PERIODS)]


def _is_implausible(facility: Facility, row: Dispatch) -> bool:
    least, most = output_range(facility)
    least = min(least, -most / 10)  # a plant that is off draws a little power, so its output can be below zero
    return any(each and not least <= each <= most for each in (row.energy_mw, row.start_mw, row.expected_start_mw))


def _assessed(case: MslPeriod, snapshot: Snapshot, report: ProblemReport) -> CompensationLine:
    facility, dispatch = case.facility, case.dispatch
    limit = snapshot.registry.limit("ENERGY", dispatch.slot.date)
    if limit and not limit.min <= dispatch.energy_price <= limit.max:
        limits = f"{plain(limit.min)} to {plain(limit.max)}"
        raise BadCell(f"energy_price is {plain(dispatch.energy_price)}, outside that day's limits of {limits}")
    try:
        line = assess(case)
    except MissingFigure as lack:
        raise BadCell(
            f"{facility.unit} is at its minimum stable load in period {dispatch.slot.period}, but {lack}"
        ) from None
    # Half an hour at the minimum stable load gives msl / 2 MWh, so this looks for over twice that energy.
    if line.eligible and (case.injection_mwh or 0) > case.msl:
        report.notes.append(
            f"{facility.unit}, period {line.period}: {line.injection_mwh} MWh is over twice its schedule. Is it in MWh?"
        )
    return line


def _dispatch(facilities: FacilityFinder, cells: Cells) -> tuple[tuple[Slot, str], tuple[Facility, Dispatch]]:
    facility = facilities.named(cells, slot := read_slot(cells))
    if cells.text("forecast").lower() not in ("", NORMAL):
        raise cells.refuse("forecast", "only the rows of the normal forecast can stand for the dispatch")
    if identifier(cells.text("participant")) not in ("", facility.participant):
        raise cells.refuse("participant", f"the registry gives {facility.unit} to {facility.participant} on that day")
    least = -MAX_MW if facility.kind == "storage" else 0
    start, expected = (cells.optional(name, -MAX_MW, MAX_MW) for name in ("start_mw", "expected_start_mw"))
    dispatch = Dispatch(
        slot,
        facility.unit,
        cells.within("energy_mw", least, MAX_MW),
        sum((cells.optional(name, 0, MAX_MW) or Decimal(0) for name in (*_ANCILLARY, "sec_mw")), Decimal(0)),
        cells.within("energy_price", -MAX_PRICE, MAX_PRICE),
        start,
        start if expected is None else expected,
        bool(cells.text("overridden")) and _ANSWERS[cells.choice("overridden", _ANSWERS)],
    )
    return (slot, facility.unit), (facility, dispatch)


def _reading(facilities: FacilityFinder, cells: Cells) -> tuple[tuple[Slot, str], Decimal | None]:
    facility = facilities.named(cells, slot := read_slot(cells))
    return (slot, facility.unit), cells.optional("injection_mwh", -MAX_MW, MAX_MW)
