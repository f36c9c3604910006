"""Prints a schedule, or the differences between two schedules."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from loader.clearing.period_inputs import SERVICES
from loader.clearing.schedule import NORMAL, PeriodSchedule, UnitSchedule, as_text
from loader.cli.output import headings, print_json, print_stderr, print_table
from loader.reading import spreadsheet
from loader.scheduling import schedule_tables
from loader.scheduling.differences import moves


class ScheduleView(NamedTuple):
    participant: str | None = None
    unit: str | None = None
    as_json: bool = False
    as_csv: bool = False

    def of(self, periods: Sequence[PeriodSchedule]) -> list[PeriodSchedule]:
        def is_wanted(each: UnitSchedule) -> bool:
            return self.participant in (None, each.participant) and self.unit in (None, each.unit)

        return [replace(period, units=list(filter(is_wanted, period.units))) for period in periods]


def show(periods: Sequence[PeriodSchedule], view: ScheduleView) -> None:
    periods = view.of(periods)
    if view.as_json:
        print_json(period.to_json() for period in periods)
    elif view.as_csv:
        spreadsheet.write(sys.stdout, schedule_tables.unit_rows(periods))
    else:
        forecasts = list(dict.fromkeys(period.forecast for period in periods))
        for forecast in forecasts:
            if forecasts != [NORMAL]:
                print("\n" * (forecast != NORMAL) + f"The {forecast} forecast\n")
            _tables([period for period in periods if period.forecast == forecast], bool(view.unit))
    _advise(periods, view)


def _advise(periods: Sequence[PeriodSchedule], view: ScheduleView) -> None:
    if advisories := schedule_tables.advisories(periods):
        if view.as_json or view.as_csv:
            print_stderr("\n".join(advisories))
        else:
            print("", *advisories, sep="\n")


def _tables(periods: Sequence[PeriodSchedule], is_one_unit: bool) -> None:
    rows = ((*each.slot, each.load_mw, each.curtailed_mw, *each.prices.values(), each.cost) for each in periods)
    print_table(("DATE", "PERIOD", "LOAD MW", "CURTAILED MW", *(f"{each} $" for each in SERVICES), "COST $"), rows, "")
    print()
    none = "No facility that was asked for has an offer in force."
    if is_one_unit or len(periods) == 1:
        own = ((*period.slot, *unit) for period in periods for unit in period.units)
        print_table(headings(("date", "period", *UnitSchedule._fields)), own, none)
    else:
        print_table(headings(schedule_tables.UnitTotal._fields), schedule_tables.unit_totals(periods), none)


def show_differences(was: Sequence[PeriodSchedule], now: Sequence[PeriodSchedule], view: ScheduleView) -> None:
    found = [(after, moves(before, after)) for before, after in zip(view.of(was), view.of(now), strict=True)]
    if view.as_json:
        print_json(each.to_json() | {"moves": [as_text(move._asdict()) for move in own]} for each, own in found)
    elif view.as_csv:
        spreadsheet.write(sys.stdout, schedule_tables.unit_rows(each for each, _ in found))
    else:
        rows = ((*each.slot, each.forecast, *move) for each, own in found for move in own)
        print_table(
            ("DATE", "PERIOD", "FORECAST", "UNIT", "FIGURE", "WAS", "NOW"), rows, "Nothing moves in these periods."
        )
    _advise(now, view)
