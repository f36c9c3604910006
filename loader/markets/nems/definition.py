"""NEMS offers as a market of the pipeline."""

import contextlib
import datetime as dt
from collections.abc import Collection

from loader.judging.periods import Slot, clock
from loader.judging.submission import Policy
from loader.judging.verdict import Status
from loader.markets.nems import xml_reader
from loader.markets.nems.in_force import in_force
from loader.markets.nems.judge import FORMAT, is_complete, judge
from loader.markets.nems.layout import HALF_HOUR, MARKET_TIME, PARTICIPANT, is_xml
from loader.markets.nems.lines import find_delimiter, type_of
from loader.markets.nems.outcome import describe, outcome
from loader.reading import sheet, xml_text
from loader.reading.text import decode, identifier, plain_spaces
from loader.registry.model import Registry

_EXTENSIONS = (".csv", ".xml")
_FIRST_ROW_WITHIN = 2**20  # bytes


class NemsMarket:
    format = FORMAT
    folder = "OFFERS"
    timezone = MARKET_TIME
    holds_until_replaced = False
    name_advice = "In the spreadsheet choose Save As and then CSV, so that its name ends in .csv."

    has_end_marker = staticmethod(is_xml)
    is_complete = staticmethod(is_complete)
    judge = staticmethod(judge)
    describe = staticmethod(describe)
    outcome = staticmethod(outcome)
    in_force = staticmethod(in_force)

    def is_bid(self, name: str) -> bool:
        return name.lower().endswith(_EXTENSIONS)

    def is_provisional(self, name: str) -> bool:
        return False

    def first_open(self, now: dt.datetime, policy: Policy) -> Slot:
        return Slot.at(now.astimezone(MARKET_TIME) + dt.timedelta(minutes=policy.cutoff_minutes) + HALF_HOUR)

    def sender(self, name: str, content: bytes) -> str:
        if is_xml(name):
            return xml_reader.sender(content[:_FIRST_ROW_WITHIN])
        lines = plain_spaces(decode(content[:_FIRST_ROW_WITHIN]).text).split("\n")
        with contextlib.suppress(sheet.BadRow):
            for row in filter(type_of, sheet.rows(lines, find_delimiter(lines))):
                return identifier(row.cells[PARTICIPANT])
        return ""

    def issued_at(self, content: bytes) -> dt.datetime | None:
        return None  # the layout has no such field

    def participants(self, registry: Registry) -> Collection[str]:
        return registry.nems_participants

    def units(self, registry: Registry, participant: str, date: dt.date) -> list[str]:
        return [facility.unit for facility in registry.facilities_on(date) if facility.participant == participant]

    def services(self, registry: Registry, participant: str, unit: str, date: dt.date) -> list[str]:
        facility = registry.facility(participant, unit, date)
        return facility.services if facility else []

    def text(self, name: str, content: bytes) -> str:
        return xml_text.decode_loosely(content) if is_xml(name) else plain_spaces(decode(content).text)

    def answer_name(self, name: str, submission_id: int, status: Status) -> str:
        return f"{name[: -len('.csv')]}_{submission_id}_{status}.txt"

    def stretch(self, first: int, last: int) -> str:
        return f"{clock(first - 1)}-{clock(last)} ({first if first == last else f'{first}-{last}'})"
