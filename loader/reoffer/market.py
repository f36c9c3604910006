"""AS re-offers as a market of the pipeline."""

import datetime as dt
import re
from collections.abc import Collection

from loader.market import clock
from loader.registry.model import Registry
from loader.reoffer.in_force import in_force
from loader.reoffer.judge import FORMAT, is_complete, judge
from loader.reoffer.layout import MARKET_TIME
from loader.reoffer.name import MARK, answer_name, is_bid
from loader.reoffer.outcome import describe, outcome
from loader.text import decode, identifier
from loader.verdict import Status

_FROM = re.compile(r"^From:(.*)", re.IGNORECASE | re.MULTILINE)


class ReofferMarket:
    format = FORMAT
    folder = "ASBIDS"
    timezone = MARKET_TIME
    has_end_marker = True

    is_bid = staticmethod(is_bid)
    is_complete = staticmethod(is_complete)
    judge = staticmethod(judge)
    describe = staticmethod(describe)
    outcome = staticmethod(outcome)
    in_force = staticmethod(in_force)

    def sender(self, name: str, content: bytes) -> str:
        participant, mark, _ = identifier(name).rpartition(MARK)
        if mark and participant:
            return participant
        line = _FROM.search(decode(content).text)
        return identifier(line[1]) if line else ""

    def participants(self, registry: Registry) -> Collection[str]:
        return registry.participants

    def units(self, registry: Registry, participant: str, date: dt.date) -> list[str]:
        return registry.units_of(participant, date)

    def answer_name(self, name: str, submission_id: int, status: Status) -> str:
        return answer_name(name, accepted=status is Status.ACCEPTED)

    def stretch(self, first: int, last: int) -> str:
        return f"{clock(first - 1)}-{clock(last)}"
