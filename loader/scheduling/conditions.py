"""Reads a schedule's two input files: what the system needs in each period, and each facility's starting state."""

import itertools
from collections.abc import Sequence

from loader.clearing.period_inputs import ANCILLARY, RESERVES, Conditions, StartState, Storage
from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot
from loader.reading.decimals import plain, read_decimal
from loader.reading.problems import ProblemReport
from loader.reading.table_layout import TableLayout
from loader.registry.cells import Cells
from loader.registry.model import Registry
from loader.scheduling.input_files import (
    MAX_MW,
    FacilityFinder,
    InputFile,
    in_words,
    output_range,
    read_rows,
    read_slot,
)

MAX_SCHEDULE_DAYS, MAX_RISK = 92, 10

_LEAST = {service: f"{service.lower()}_mw" for service in ANCILLARY}
_RISK = {service: f"{service.lower()}_risk" for service in RESERVES}
_OPTIONAL = ("loss_mw", *_LEAST.values(), *_RISK.values())

CONDITIONS = TableLayout(
    "conditions",
    ("date", "period", "load_mw"),
    _OPTIONAL,
    numeric=("load_mw", *_OPTIONAL),
    # `aliases` and `unused` let EMC's own download be read as it is.
    aliases={"demand_(mw)": "load_mw", "demand(mw)": "load_mw"},
    unused=("information_type", "usep_($/mwh)", "lcp_($/mwh)", "solar(mw)", "solar_(mw)", "tcl(mw)", "tcl_(mw)"),
)
START = TableLayout(
    "start", ("unit", "mw"), ("soc",), ("mw", "soc"), marks_a_row=lambda cell: read_decimal(cell, ".") is not None
)


def read_conditions(file: InputFile, span: tuple[Slot, Slot] | None, report: ProblemReport) -> list[Conditions]:
    """Returns each period's conditions in time order: those within `span`, or all of them if `span` is None."""
    rows = read_rows(file, CONDITIONS, _conditions, "date and period", report)
    if not (slots := sorted(rows)):
        raise BidloaderError(f"{file.name} has no rows below its header.")
    for before, slot in itertools.pairwise(slots):
        if slot != before.after(1):
            report.refuse(rows[slot][0], f"this is {in_words(slot)}, but {in_words(before.after(1))} is missing")
    report.stop_if_refused()
    first, last = span or (slots[0], slots[-1])
    if first < slots[0] or last > slots[-1]:
        raise BidloaderError(
            f"The horizon runs from {in_words(first)} to {in_words(last)}, "
            f"but {file.name} runs from {in_words(slots[0])} to {in_words(slots[-1])}."
        )
    if len(wanted := first.through(last)) > MAX_SCHEDULE_DAYS * len(PERIODS):
        raise BidloaderError(
            f"{file.name} has {len(wanted):,} periods. One run may have up to {MAX_SCHEDULE_DAYS} days of them."
        )
    return [rows[slot][1] for slot in wanted]


def _conditions(cells: Cells) -> tuple[Slot, Conditions]:
    def figures(columns: dict[str, str], most: int) -> dict[str, float]:
        return {service: float(cells.optional(column, 0, most) or 0) for service, column in columns.items()}

    slot, load = read_slot(cells), cells.within("load_mw", 0, MAX_MW)
    if (loss := cells.optional("loss_mw", 0, MAX_MW) or 0) > load:
        raise cells.refuse("loss_mw", f"that is more than the load of {plain(load)}")
    return slot, Conditions(slot, float(load), float(loss), figures(_LEAST, MAX_MW), figures(_RISK, MAX_RISK))


def read_starts(
    file: InputFile, registry: Registry, periods: Sequence[Conditions], report: ProblemReport
) -> dict[str, StartState]:
    facilities = FacilityFinder(registry)

    def read_row(cells: Cells) -> tuple[str, StartState]:
        facility = facilities.named(cells, periods[0].slot)
        mw, soc = cells.optional("mw", *output_range(facility)), cells.optional("soc", 0, 1)
        if soc is not None and facility.kind != "storage":
            raise cells.refuse("soc", f"leave it empty, since the kind of {facility.unit} is {facility.kind}")
        if soc is not None and (own := Storage.of(facility)) and not own.min_soc <= float(soc) <= own.max_soc:
            report.notes.append(
                f"{file.name}: the soc of {facility.unit}, {plain(soc)}, is outside its range of "
                f"{own.min_soc:g} to {own.max_soc:g}, and is taken as the nearer end (D.12B.5)"
            )
        return facility.unit, StartState(*(None if each is None else float(each) for each in (mw, soc)))

    if not (rows := read_rows(file, START, read_row, "unit", report)):
        report.notes.append(f"{file.name} has no rows below its header, so no facility has a start")
    return {unit: start for unit, (_, start) in rows.items()}
