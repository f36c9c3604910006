"""What every chart of a day has. Distances across are in percent, to fit any screen, and those down are in pixels."""

import itertools
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from loader.reading.decimals import plain

_TITLE, _GAP = 18, 6
_TICK_HEIGHT = 20  # the least distance from one figure on the scale to the next


class Lane(NamedTuple):
    title: str
    top: int
    height: int


def round_figures(low: Decimal, high: Decimal, steps: int = 5) -> list[Decimal]:
    """Round figures for a scale from `low` to `high`. There are at most `steps` + 1, and zero is one of them."""
    sizes = (Decimal(digit).scaleb(power) for power in itertools.count(-1) for digit in (1, 2, 5))
    step = next(size for size in sizes if high - low <= steps * size)
    return [step * times for times in range(math.ceil(low / step), math.floor(high / step) + 1)]


class DayChart:
    """Lanes, one below another, that run from 00:00 to 24:00."""

    def __init__(self) -> None:
        self.lanes: list[Lane] = []
        self.ticks: list[tuple[float, str]] = []  # how far down, and the figure there
        self.traces: list[str] = []  # SVG paths, whose distances across are in periods
        self.height = 0

    def lane(self, title: str, height: int) -> Lane:
        self.lanes.append(lane := Lane(title, self.height + _TITLE, height))
        self.height = lane.top + height + _GAP
        return lane

    def plot(self, title: str, height: int, figures: Mapping[int, Decimal], top: Decimal | None = None) -> None:
        """Adds a lane with a line through `figures`, which are by period. Its scale always includes zero."""
        lane = self.lane(title, height)
        low, high = min(Decimal(0), *figures.values()), max(Decimal(0), *figures.values())
        high = top or (high if high > low else Decimal(1))

        def down(figure: Decimal) -> float:
            return lane.top + height * float((high - figure) / (high - low))

        self.ticks += [(down(figure), plain(figure)) for figure in round_figures(low, high, height // _TICK_HEIGHT)]
        self.trace({period: down(figure) for period, figure in figures.items()})

    def trace(self, downs: Mapping[int, float]) -> None:
        """Adds a line that is level through each period, and has a gap where a period is missing."""
        moves = (
            f"V{down:.1f}h1" if period - 1 in downs else f"M{period - 1} {down:.1f}h1" for period, down in downs.items()
        )
        self.traces += filter(None, ["".join(moves)])
