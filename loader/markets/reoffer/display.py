"""How re-offers are shown: with a lane and a table column for each column of the service's block."""

from collections.abc import Iterator, Sequence

from loader.judging.protocol.display import ChartLane, Display, FlagLane, RangeLane, StepLane
from loader.judging.verdict import Entry
from loader.markets.reoffer.layout import AVAILABLE, SECTIONS
from loader.markets.reoffer.outcome import describe


class ReofferDisplay(Display):
    kind_of_file = "an AS re-offer"

    def title(self, service: str) -> str:
        return SECTIONS[service].label

    def lanes(self, service: str) -> Iterator[ChartLane]:
        for column in SECTIONS[service].columns:
            if column.unit is None:
                yield FlagLane(column.keyword, column.key)
            elif column.key == "lower":
                yield RangeLane("Control limits (MW)", "lower", "upper")
            elif column.key != "upper":
                yield StepLane(column.title, column.key)

    def level(self, entry: Entry) -> float:
        return float(entry.values.get(AVAILABLE.key, entry.values.get("upper", sum(entry.values.values()))))

    def summary(self, entries: Sequence[Entry]) -> str:
        different = dict.fromkeys(map(describe, entries))
        return next(iter(different)) if len(different) == 1 else f"{len(different)} different offers"

    def cells(self, entry: Entry) -> dict[str, str]:
        values = ((column, entry.values[column.key]) for column in SECTIONS[entry.service].columns)
        return {column.keyword: f"{value} {column.unit}" if column.unit else "NY"[value] for column, value in values}
