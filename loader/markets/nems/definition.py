"""Plugs NEMS offers into the pipeline, by meeting the protocol in `judging/protocol`."""

import contextlib
import datetime as dt
from collections.abc import Collection
from typing import TYPE_CHECKING

from loader.judging.periods import Slot, clock
from loader.judging.protocol.market import Market
from loader.judging.source import MAX_LINE_LENGTH, messages_in
from loader.judging.submission import Policy
from loader.judging.verdict import Status
from loader.markets.nems import messages
from loader.markets.nems.in_force import in_force
from loader.markets.nems.judge import FORMAT, is_complete, judge, sheets_of
from loader.markets.nems.layout import HALF_HOUR, MARKET_TIME, SERVICES, ending_of, is_xml
from loader.markets.nems.outcome import describe, outcome
from loader.markets.nems.parsing import xml_reader
from loader.markets.nems.parsing.lines import find_delimiter, first_participant
from loader.reading import xml_text
from loader.reading.spreadsheet import is_workbook
from loader.reading.text import decode, plain_spaces
from loader.reading.workbook_parts import BadWorkbook
from loader.registry.model import Registry

if TYPE_CHECKING:
    from loader.judging.protocol.display import Display
    from loader.judging.protocol.drafting import Drafting
    from loader.judging.protocol.mending import Mending

_FIRST_ROW_WITHIN = 2**20  # bytes
_RESEMBLANCE_WITHIN = 2**14  # bytes


def _csv_sender(content: bytes) -> str:
    lines = [line[:MAX_LINE_LENGTH] for line in plain_spaces(decode(content).text).split("\n")]
    return first_participant(lines, find_delimiter(lines))


class NemsMarket:
    format = FORMAT
    folder = "OFFERS"
    timezone = MARKET_TIME
    holds_until_replaced = False
    all_services = SERVICES
    messages = tuple(messages_in(messages))
    name_advice = (
        "CSV needs a name that ends in .csv, and XML one that ends in .xml. In a spreadsheet, choose Save As and then "
        "CSV. A workbook that is saved as .xlsx can also be sent as it is, through the portal."
    )

    is_complete = staticmethod(is_complete)
    judge = staticmethod(judge)
    describe = staticmethod(describe)
    outcome = staticmethod(outcome)
    in_force = staticmethod(in_force)

    def has_end_marker(self, name: str) -> bool:
        return is_xml(name) or is_workbook(name)

    def is_bid(self, name: str) -> bool:
        return ending_of(name) is not None

    def has_mark(self, name: str) -> bool:
        return False

    def resembles(self, content: bytes) -> bool:
        return bool(xml_reader.sender(content[:_RESEMBLANCE_WITHIN]) or _csv_sender(content[:_RESEMBLANCE_WITHIN]))

    def is_provisional(self, name: str) -> bool:
        return False

    def first_open(self, now: dt.datetime, policy: Policy) -> Slot:
        return Slot.at(now.astimezone(MARKET_TIME) + dt.timedelta(minutes=policy.cutoff_minutes) + HALF_HOUR)

    def sender(self, name: str, content: bytes) -> str:
        if is_xml(name):
            return xml_reader.sender(content[:_FIRST_ROW_WITHIN])
        if not is_workbook(name):
            return _csv_sender(content[:_FIRST_ROW_WITHIN])
        with contextlib.suppress(BadWorkbook):
            sheets = sheets_of(content)
            return next(filter(None, (first_participant(sheets.lines, ",", part) for part in sheets.parts)), "")
        return ""

    def issued_at(self, content: bytes) -> dt.datetime | None:
        return None  # the layout has no such field

    def participants(self, registry: Registry) -> Collection[str]:
        return registry.nems_participants

    def units(self, registry: Registry, participant: str, date: dt.date) -> list[str]:
        return [facility.unit for facility in registry.facilities_on(date) if facility.participant == participant]

    def units_ever(self, registry: Registry, participant: str | None) -> set[str]:
        return {each.unit for each in registry.facilities if participant in (None, each.participant)}

    def services(self, registry: Registry, participant: str, unit: str, date: dt.date) -> list[str]:
        facility = registry.facility(participant, unit, date)
        return facility.services if facility else []

    def text(self, name: str, content: bytes) -> str:
        if is_workbook(name):
            with contextlib.suppress(BadWorkbook):
                return "\n".join(sheets_of(content).lines)
            return ""
        return xml_text.decode_loosely(content) if is_xml(name) else plain_spaces(decode(content).text)

    def answer_name(self, name: str, submission_id: int, status: Status) -> str:
        return f"{name[: len(name) - len(ending_of(name) or '')]}_{submission_id}_{status}.txt"

    def stretch(self, first: int, last: int) -> str:
        return f"{clock(first - 1)}-{clock(last)} ({first if first == last else f'{first}-{last}'})"

    @property
    def display(self) -> "Display":
        from loader.markets.nems.display import NemsDisplay

        return NemsDisplay()

    @property
    def drafting(self) -> "Drafting":
        from loader.markets.nems.drafting import NemsDrafting

        return NemsDrafting()

    @property
    def mending(self) -> "Mending":
        from loader.markets.nems.mending import NemsMending

        return NemsMending()


NEMS: Market = NemsMarket()
