"""The rules for units: ownership, contracts and periods. Rows that pass become entries."""

from collections.abc import Sequence

from loader.judging.periods import Slot, clock, dmy, period_at
from loader.judging.source import Message
from loader.judging.verdict import Entry
from loader.markets.reoffer import messages
from loader.markets.reoffer.column_rules import read_columns
from loader.markets.reoffer.heading_rules import FileHeading
from loader.markets.reoffer.in_force import surviving
from loader.markets.reoffer.layout import MARKET_TIME, REACTIVE, REACTIVE_SECTIONS, RGUL, SECTIONS, Section
from loader.markets.reoffer.outcome import describe
from loader.markets.reoffer.parsing.cells import BlockReader, BlockRow, RowValues
from loader.markets.reoffer.parsing.syntax import BlockLines, UnitLines, value_of
from loader.reading.text import identifier, printable
from loader.registry.model import Contract


class UnitChecker:
    """Checks a file's units in turn, and collects their entries.

    A unit may appear twice in a file, so the periods that each unit has offered are remembered throughout.
    """

    def __init__(self, header: FileHeading) -> None:
        self.entries: list[Entry] = []
        self._header = header
        self._source = header.source
        self._date = header.market_date
        self._now = header.submission.received_at.astimezone(MARKET_TIME)
        self._current = (self._now.date(), period_at(self._now))
        self._offered: dict[tuple[str, str], dict[int, int]] = {}  # unit and service -> period -> line
        self._without_contracts: set[str] = set()
        self._shared: dict[tuple[object, ...], RowValues] = {}  # equal rows share their values, to spare memory

    def check(self, unit: UnitLines) -> None:
        name = identifier(value_of(self._source.lines[unit.line - 1]))
        self._source.note_unit(name)
        contracts = self._contracts_of(name, unit.line)
        for block in unit.blocks:
            columns = read_columns(block, name, self._source)
            if block.rows:
                contract = None if contracts is None else self._contract_for(block, name, contracts)
                if columns:
                    self._check_rows(BlockReader(block, columns, name, self._source), name, contract)

    def check_later_days(self) -> None:
        """Warns if an accepted file for a later market date will replace this file's last values with others.

        That file takes over when its first period comes, even though it was sent before this file.
        """
        context = self._header.context
        if self._date is None or self._source.errors or not context.policy.warns_of_later_days:
            return
        if not context.history.has_file_after(self._date):
            return
        latest = context.history.latest({entry.unit for entry in self.entries}, self._date)
        for entry in {
            (each.unit, each.service): each for each in sorted(self.entries, key=lambda each: each.period)
        }.values():
            timelines = latest[entry.unit]
            later = sorted(
                key for key in timelines if key[:2] == (entry.service, entry.contract) and key[2] > self._date
            )
            coming = (stored for key in later for stored in surviving(timelines[key]))
            if other := next((stored for stored in coming if stored.entry.values != entry.values), None):
                assert other.entry.date
                self._source.report(
                    messages.OVERRIDDEN_LATER,
                    Slot(other.entry.date, other.entry.period),
                    other.submission,
                    describe(other.entry),
                    hint=f"That file is for a later day. If this is to last, send one for {dmy(other.entry.date)} too.",
                    line=self._offered.get((entry.unit, entry.service), {}).get(entry.period),
                    unit=entry.unit,
                    section=SECTIONS[entry.service].label,
                )

    def _contracts_of(self, unit: str, line: int) -> Sequence[Contract] | None:
        """Returns the unit's contracts on the market date.

        Returns None if they cannot be looked up, or if the sender is not entitled to know them, as for another
        participant's unit.
        """
        registry, participant = self._header.context.registry, self._header.submission.participant
        if not unit:
            self._source.report(messages.UNIT_MISSING, hint="Write the unit's identifier after the colon.", line=line)
            return None
        if registry is None or self._date is None or not self._header.entitled:
            return None
        if registry.owner(unit, self._date) != participant:
            hint = f"Check the spelling, and that the unit is registered to you on {dmy(self._date)}."
            self._source.report(messages.UNIT_NOT_REGISTERED, unit, participant, hint=hint, line=line, unit=unit)
            return None
        return registry.contracts_of(participant, unit, self._date)

    def _contract_for(self, block: BlockLines, unit: str, contracts: Sequence[Contract]) -> Contract | None:
        section = block.section
        wanted = REACTIVE_SECTIONS if section is REACTIVE else (section,)
        matches = [contract for contract in contracts if SECTIONS[contract.service] in wanted]
        if len(matches) == 1:
            return matches[0]
        assert self._date
        date = dmy(self._date)

        def report(message: Message, *details: object, hint: str) -> None:
            self._source.report(message, *details, hint=hint, line=block.label, unit=unit, section=section.label)

        if matches:
            labels = " and ".join(f'"{SECTIONS[c.service].label}"' for c in matches if c.service != REACTIVE.service)
            report(messages.REACTIVE_AMBIGUOUS, unit, hint=f"Say which contract you mean: use {labels}.")
            return None
        if not contracts and unit not in self._without_contracts:
            self._without_contracts.add(unit)
            hint = "Remove this unit's rows, or ask the operator to register its contracts."
            report(messages.CONTRACTS_NONE, unit, f"none is in force on {date}", hint=hint)
        message = messages.RGUL_CONTRACT_MISSING if section is RGUL else messages.CONTRACT_MISSING
        report(message, section.contract_name, unit, date, hint=_contract_hint(section, contracts))
        return None

    def _check_rows(self, reader: BlockReader, unit: str, contract: Contract | None) -> None:
        service = contract.service if contract else reader.block.section.service
        previous = 0
        for row in reader.rows():
            offered = self._offered.setdefault((unit, service), {})
            if row.period in offered:
                hint = f"Line {offered[row.period]} already gives this period. Keep one of the two."
                reader.report(messages.PERIOD_REPEATED, clock(row.period), hint=hint, span=row.span)
                continue
            if row.period < previous:
                hint = f"{clock(row.period)} comes after {clock(previous)}. Sort the block's rows by time."
                reader.report(messages.PERIOD_ORDER, hint=hint, span=row.span)
            self._check_still_open(reader, row)
            offered[row.period], previous = row.line, row.period
            if row.values is not None and not self._source.errors:
                values = self._shared.setdefault((*row.values, *row.values.values()), row.values)
                name = contract.contract if contract else None
                self.entries.append(Entry(printable(unit), service, name, self._date, row.period, values))

    def _check_still_open(self, reader: BlockReader, row: BlockRow) -> None:
        if self._date is None or (self._date, row.period) >= self._current:
            return
        today, period = self._current
        hint = f"At {self._now:%H:%M} the earliest period still open ends at {clock(period)}."
        if self._date < today:
            hint = f"The title line offers for {dmy(self._date)}, but the file arrived on {dmy(today)}. {hint}"
        reader.report(messages.PERIOD_PAST, hint=hint, span=row.span)


def _contract_hint(section: Section, contracts: Sequence[Contract]) -> str:
    labels = [SECTIONS[contract.service] for contract in contracts]
    if section in REACTIVE_SECTIONS and (own := [other for other in labels if other in REACTIVE_SECTIONS]):
        return f'The label for this unit\'s reactive contract is "{own[0].label}".'
    held = f" Its contracts are for: {', '.join(other.label for other in labels)}." if labels else ""
    return f"Remove this block's rows and keep its headings, or ask the operator to register the contract.{held}"
