"""The re-offer form: one unit's contracted services on one day, and the file that they become."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from loader.judging.history import History
from loader.judging.periods import PERIODS, clock, period_at
from loader.judging.verdict import Entry
from loader.markets.reoffer.drafting import authoriser_problem, next_file
from loader.markets.reoffer.forms import ReofferValueForm
from loader.markets.reoffer.layout import MARKET_TIME, SECTIONS, Section
from loader.registry.model import Contract

FIRST_ROWS, MORE_ROWS = 2, 4


def field_name(service: str, row: int, key: str) -> str:
    return f"{service}-{row}-{key}"


@dataclass
class ReofferForm:
    participant: str
    unit: str
    date: dt.date
    contracts: Sequence[Contract]
    now: dt.datetime
    given: Mapping[str, str]
    problems: dict[str, str] = field(default_factory=dict)  # by field

    @property
    def sections(self) -> list[tuple[Contract, Section]]:
        return [(contract, SECTIONS[contract.service]) for contract in self.contracts]

    @property
    def open_periods(self) -> list[tuple[int, str]]:
        now = self.now.astimezone(MARKET_TIME)
        current = (now.date(), period_at(now))
        return [(p, f"{clock(p)} (from {clock(p - 1)})") for p in PERIODS if (self.date, p) >= current]

    def rows(self, service: str) -> range:
        """The numbers of a service's rows: as many as were on the page, and more if the user asked for more."""
        shown = sum(field_name(service, row, "period") in self.given for row in PERIODS) or FIRST_ROWS
        return PERIODS[: shown + MORE_ROWS * (self.given.get("more") == service)]

    @property
    def set_aside(self) -> dict[str, str]:
        """What was typed for services that this unit lacks. It is kept for another unit, and not sent."""
        absent = SECTIONS.keys() - {contract.service for contract in self.contracts if self.open_periods}
        return {name: text for name, text in self.given.items() if name.partition("-")[0] in absent}

    @property
    def authorised_by(self) -> str:
        return " ".join(self.given.get("authorised", "").split())

    def entries(self) -> list[Entry]:
        """Notes what is wrong in `problems`. Only numbers and flags come out, so no field can forge a line."""
        entries: list[Entry] = []
        for contract, section in self.sections:
            own: dict[int, Entry] = {}
            for row in self.rows(contract.service):
                if entry := self._entry(contract, section, row, own):
                    own[entry.period] = entry
            entries += (own[period] for period in sorted(own))
        if problem := authoriser_problem(self.authorised_by):
            self.problems["authorised"] = problem
        if not entries and not self.problems:
            self.problems[field_name(self.contracts[0].service, 1, "period")] = "Fill in at least one row."
        return entries

    def _entry(self, contract: Contract, section: Section, row: int, taken: Mapping[int, Entry]) -> Entry | None:
        names = {key: field_name(contract.service, row, key) for key in ("period", *(c.key for c in section.columns))}
        texts = {key: self.given.get(name, "").strip() for key, name in names.items()}
        if not any(texts.values()):
            return None
        values, problems = ReofferValueForm(section).read(texts)
        if texts["period"] not in (str(period) for period, _ in self.open_periods):
            problems["period"] = "choose a period that has not ended"
        elif int(texts["period"]) in taken:
            problems["period"] = "an earlier row has this period"
        self.problems |= {names[key]: f"{section.label}, row {row}: {text}." for key, text in problems.items()}
        return (
            None
            if problems
            else Entry(self.unit, contract.service, contract.contract, self.date, int(texts["period"]), values)
        )

    def compose(self, entries: Sequence[Entry], recipient: str, history: History) -> tuple[str, bytes]:
        return next_file(entries, self.participant, self.authorised_by, recipient, history, self.now)
