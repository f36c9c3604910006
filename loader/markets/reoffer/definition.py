"""Plugs AS re-offers into the pipeline, by meeting the protocol in `judging/protocol`."""

import datetime as dt
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from lark import Token

from loader.judging.periods import Slot, clock
from loader.judging.protocol.market import Market
from loader.judging.source import messages_in
from loader.judging.submission import Policy
from loader.judging.verdict import Status
from loader.markets.reoffer import messages
from loader.markets.reoffer.heading_rules import read_issued
from loader.markets.reoffer.in_force import in_force
from loader.markets.reoffer.judge import FORMAT, is_complete, judge
from loader.markets.reoffer.layout import MARKET_TIME, SECTIONS
from loader.markets.reoffer.name import MARK, answer_name, is_bid, is_provisional
from loader.markets.reoffer.outcome import describe, outcome
from loader.markets.reoffer.parsing.syntax import tokens, value_of
from loader.reading.text import decode, identifier, plain_spaces, upper
from loader.registry.model import Registry

if TYPE_CHECKING:
    from loader.judging.protocol.display import Display
    from loader.judging.protocol.drafting import Drafting
    from loader.judging.protocol.mending import Mending

_HEADING_WITHIN = 2**16  # bytes


def _opening(content: bytes) -> Iterator[Token]:
    return tokens(plain_spaces(decode(content[:_HEADING_WITHIN]).text).split("\n"))


def _field(terminal: str, content: bytes) -> str:
    return next((value_of(token) for token in _opening(content) if token.type == terminal), "")


class ReofferMarket:
    format = FORMAT
    folder = "ASBIDS"
    timezone = MARKET_TIME
    holds_until_replaced = True
    all_services = tuple(SECTIONS)
    messages = tuple(messages_in(messages))
    name_advice = f"Save it as plain text, named <participant>{MARK}<YYYYMMDD>.I<three digits>."

    is_bid = staticmethod(is_bid)
    is_provisional = staticmethod(is_provisional)
    is_complete = staticmethod(is_complete)
    judge = staticmethod(judge)
    describe = staticmethod(describe)
    outcome = staticmethod(outcome)
    in_force = staticmethod(in_force)

    def has_end_marker(self, name: str) -> bool:
        return True

    def has_mark(self, name: str) -> bool:
        return MARK in upper(name)

    def resembles(self, content: bytes) -> bool:
        """Looks for the title or a unit's line. "From:" and "To:" do not count, since an e-mail has them too."""
        return any(token.type in ("TITLE", "UNIT") for token in _opening(content))

    def first_open(self, now: dt.datetime, policy: Policy) -> Slot:
        return Slot.at(now.astimezone(MARKET_TIME))

    def sender(self, name: str, content: bytes) -> str:
        participant, mark, _ = identifier(name).rpartition(MARK)
        if mark and participant:
            return participant
        return identifier(_field("FROM", content))

    def issued_at(self, content: bytes) -> dt.datetime | None:
        return read_issued(_field("DATE_ISSUED", content))

    def participants(self, registry: Registry) -> Collection[str]:
        return registry.aemo_participants

    def units(self, registry: Registry, participant: str, date: dt.date) -> list[str]:
        return registry.units_of(participant, date)

    def units_ever(self, registry: Registry, participant: str | None) -> set[str]:
        return {each.unit for each in registry.units if participant in (None, each.participant)}

    def services(self, registry: Registry, participant: str, unit: str, date: dt.date) -> list[str]:
        return [contract.service for contract in registry.contracts_of(participant, unit, date)]

    def text(self, name: str, content: bytes) -> str:
        return plain_spaces(decode(content).text)

    def answer_name(self, name: str, submission_id: int, status: Status) -> str:
        return answer_name(name, accepted=status is Status.ACCEPTED)

    def stretch(self, first: int, last: int) -> str:
        return f"{clock(first - 1)}-{clock(last)}"

    @property
    def display(self) -> "Display":
        from loader.markets.reoffer.display import ReofferDisplay

        return ReofferDisplay()

    @property
    def drafting(self) -> "Drafting":
        from loader.markets.reoffer.drafting import ReofferDrafting

        return ReofferDrafting()

    @property
    def mending(self) -> "Mending":
        from loader.markets.reoffer.mending import ReofferMending

        return ReofferMending()


REOFFER: Market = ReofferMarket()
