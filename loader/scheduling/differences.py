"""What differs between two schedules of one period."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from loader.clearing.schedule import PeriodSchedule

_OF_A_UNIT = ("energy_mw", "pri_mw", "con_mw", "regulation_mw", "end_soc")


class ScheduleDifference(NamedTuple):
    unit: str | None  # None for a figure of the whole market
    figure: str
    was: Decimal | None
    now: Decimal | None


def moves(was: PeriodSchedule, now: PeriodSchedule) -> list[ScheduleDifference]:
    """Returns the figures that differ between two schedules.

    A figure that one schedule lacks, such as the energy of a facility with no offer, counts as zero.
    """
    before, after = dict(_figures(was)), dict(_figures(now))
    found = (ScheduleDifference(*key, before.get(key), after.get(key)) for key in after | before)
    return [move for move in found if (move.was or 0) != (move.now or 0)]


def _figures(period: PeriodSchedule) -> Iterator[tuple[tuple[str | None, str], Decimal | None]]:
    yield from (((None, name), figure) for name, figure in period.totals().items())
    yield (None, "cost"), period.cost
    yield from (((each.unit, name), getattr(each, name)) for each in period.units for name in _OF_A_UNIT)
    yield from (((each.unit, f"{each.constraint} violation"), each.mw) for each in period.violations)
