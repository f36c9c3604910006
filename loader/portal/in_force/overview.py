"""One service of one unit over a day: a line of the overview, and the table under its chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from loader.judging.periods import PERIODS, runs
from loader.judging.protocol.market import Market
from loader.offers.in_force import Stretch


@dataclass(frozen=True)
class ServiceDay:
    market: Market
    participant: str
    unit: str
    service: str
    stretches: list[Stretch]

    @property
    def title(self) -> str:
        return self.market.display.title(self.service)

    @property
    def outline(self) -> str:
        """An SVG path that shows how much is offered over the day, in a box 48 wide and 10 high."""
        levels = [self.market.display.level(each.offer.entry) for each in self.stretches]
        most = max(levels, default=0) or 1
        return "".join(
            f"M{each.first - 1} 10v-{max(10 * level / most, 0.5):.1f}H{each.last}V10z"
            for each, level in zip(self.stretches, levels, strict=True)
        )

    @property
    def words(self) -> str:
        return self.market.display.summary([each.offer.entry for each in self.stretches])

    @property
    def empty(self) -> list[str]:
        """The stretches in which nothing is in force."""
        covered = {period for each in self.stretches for period in range(each.first, each.last + 1)}
        return [self.market.stretch(*run) for run in runs(set(PERIODS) - covered)]

    @property
    def submissions(self) -> list[int]:
        return sorted({each.offer.submission for each in self.stretches})

    @property
    def columns(self) -> Sequence[str]:
        """The headings of its table."""
        titles = dict.fromkeys(title for each in self.stretches for title in self.cells(each))
        return self.market.display.in_column_order(list(titles))

    def cells(self, stretch: Stretch) -> Mapping[str, str]:
        return self.market.display.cells(stretch.offer.entry)
