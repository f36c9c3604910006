"""Editing a refused re-offer. It is sent again whole, with the participant's next free version."""

import datetime as dt

from loader.judging.history import History
from loader.judging.periods import dmy
from loader.judging.protocol.mending import Mending
from loader.markets.reoffer.messages import ALREADY_SUBMITTED
from loader.markets.reoffer.name import next_name
from loader.markets.reoffer.parsing.syntax import tokens


class ReofferMending(Mending):
    renews = "its version and date of issue"
    codes_cured_by_renewing = (ALREADY_SUBMITTED.code,)

    def renewed(
        self, old_name: str, lines: list[str], participant: str, history: History, now: dt.datetime
    ) -> tuple[str, bytes]:
        name = next_name(participant, now.date(), history)
        fields = {
            "VERSION": f"Version:     {name.version}",
            "DATE_ISSUED": f"Date Issued: {dmy(name.issue_date)} {now:%H:%M}",
        }
        new_lines = {token.line: fields[token.type] for token in tokens(lines) if token.type in fields}
        return str(name), "\r\n".join(new_lines.get(number, line) for number, line in enumerate(lines, 1)).encode()

    def next_name_advice(self, participant: str, today: dt.date, history: History) -> str:
        name = next_name(participant, today, history)
        return f"A new file can be named {name}, with version {name.version}."
