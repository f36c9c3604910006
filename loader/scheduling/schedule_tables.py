"""Turns a schedule into table rows, and its advisories into sentences."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from loader.clearing.period_inputs import HOURS
from loader.clearing.schedule import NORMAL, PeriodSchedule, UnitSchedule
from loader.judging.periods import dmy, runs
from loader.markets.nems.definition import NEMS

TableRow = Sequence[object]

# The first columns are those that compensation requires, so that a schedule's CSV can serve as a dispatch file.
UNIT_COLUMNS = (
    *("date", "period", "unit", "energy_mw", "pri_mw", "con_mw", "regulation_mw", "energy_price", "start_mw"),
    *("end_soc", "pri_price", "con_price", "regulation_price", "participant", "forecast"),
)


def unit_rows(periods: Iterable[PeriodSchedule]) -> Iterator[TableRow]:
    """Yields the header, and then a row for each facility in each period."""
    yield UNIT_COLUMNS
    for period in periods:
        shared = {**period.slot._asdict(), **period.totals(), "forecast": period.forecast}
        for unit in period.units:
            figures = shared | unit._asdict()
            yield [figures[column] for column in UNIT_COLUMNS]


def price_rows(periods: Sequence[PeriodSchedule]) -> Iterator[TableRow]:
    """Yields the header, and then a row of the published figures (Market Rules 7.7.3) for each period."""
    yield ("date", "period", *periods[0].totals(), "forecast")
    yield from ((*period.slot, *period.totals().values(), period.forecast) for period in periods)


class UnitTotal(NamedTuple):
    """One facility's totals over several periods."""

    participant: str
    unit: str
    periods_run: int
    given_mwh: Decimal
    taken_mwh: Decimal
    reserve_mwh: Decimal
    regulation_mwh: Decimal
    end_soc: Decimal | None

    @classmethod
    def of(cls, own: Sequence[UnitSchedule]) -> Self:
        return cls(
            own[0].participant,
            own[0].unit,
            sum(bool(each.energy_mw) for each in own),
            _mwh(each.energy_mw for each in own if each.energy_mw > 0),
            _mwh(-each.energy_mw for each in own if each.energy_mw < 0),
            _mwh(each.pri_mw + each.con_mw for each in own),
            _mwh(each.regulation_mw for each in own),
            own[-1].end_soc,
        )


def _mwh(megawatts: Iterable[Decimal]) -> Decimal:
    return round(sum(megawatts, Decimal(0)) * Decimal(HOURS), 3)


def unit_totals(periods: Iterable[PeriodSchedule]) -> list[UnitTotal]:
    by_unit = defaultdict(list)
    for period in periods:
        for each in period.units:
            by_unit[each.participant, each.unit].append(each)
    return [UnitTotal.of(own) for _, own in sorted(by_unit.items())]


def advisories(periods: Iterable[PeriodSchedule]) -> list[str]:
    """Returns sentences that say when each surplus, shortfall or broken constraint occurs, and by how many MW."""
    found: dict[tuple[str, dt.date, str], dict[int, Decimal]] = defaultdict(dict)
    for period in periods:
        events = [(event.capitalize(), mw) for event, mw in period.advisories()]
        events += ((f"{v.unit} breaks its {v.constraint} limit ({v.section})", v.mw) for v in period.violations)
        for event, mw in events:
            found[event, period.slot.date, period.forecast][period.slot.period] = mw
    sentences = []
    for (event, date, forecast), own in found.items():
        which = "" if forecast == NORMAL else f", with the {forecast} forecast"
        for first, last in runs(own):
            figures = [own[each] for each in range(first, last + 1)]
            extent = " to ".join(map(str, sorted({min(figures), max(figures)})))
            sentences.append(f"{event}: {extent} MW, {NEMS.stretch(first, last)} on {dmy(date)}{which}.")
    return sentences
