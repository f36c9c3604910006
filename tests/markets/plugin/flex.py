"""A tiny third market, in which sites offer to cut their demand. It is also the example for "Adding a market".

Its files end in .csv, as NEMS files do. A row is `FLEX,participant,site,date,period,kW`, and a file is accepted whole.
"""

import contextlib
import datetime as dt
import re
from dataclasses import dataclass

from loader.judging.periods import PERIODS, Slot, clock
from loader.judging.protocol.display import Display, StepLane
from loader.judging.protocol.drafting import Draft, Drafting
from loader.judging.protocol.forms import FormField, ValueForm
from loader.judging.protocol.mending import Mending
from loader.judging.source import GiveUp, Message, Source
from loader.judging.verdict import Entry, Status, Verdict
from loader.reading.dates import read_date
from loader.reading.text import decode, plain_spaces
from loader.registry.record import Record

BAD_ROW = Message("FLEX-ROW", "This is not a row of the form FLEX,participant,site,date,period,kW")
NOT_YOURS = Message("FLEX-SITE", "{} is not one of your sites on that day")

_ROW = re.compile(r"FLEX,(\w+),(\w+),([0-9]{4}-[0-9]{2}-[0-9]{2}),([1-9]|[1-3][0-9]|4[0-8]),([0-9]{1,6})")


@dataclass(frozen=True)
class FlexSite(Record):
    table = "flex_sites"
    columns = ("participant", "flex_site", "from", "to")
    timezone = dt.UTC

    participant: str
    flex_site: str

    @classmethod
    def read(cls, cells):
        return cls(*cells.term(), cells.participant(), cells.identifier("flex_site"))

    @property
    def subject(self):
        return f"flex site {self.flex_site}"


class FlexDisplay(Display):
    kind_of_file = "a flex file"

    def lanes(self, service):
        return [StepLane("Demand cut (kW)", "kw")]

    def level(self, entry):
        return entry.values["kw"]

    def summary(self, entries):
        return f"up to {max(map(self.level, entries))} kW"

    def cells(self, entry):
        return {"Demand cut": f"{entry.values['kw']} kW"}


class FlexMarket:
    """All that a market must have."""

    format, folder, timezone = "flex", "FLEX", dt.UTC
    holds_until_replaced = False
    all_services = ("CUT",)
    name_advice = "End the name with .csv."
    messages = (BAD_ROW, NOT_YOURS)
    display, drafting, mending = FlexDisplay(), None, None

    def is_bid(self, name):
        return name.lower().endswith(".csv")

    def has_mark(self, name):
        return False

    def resembles(self, content):
        return self.text("", content[:100]).startswith("FLEX,")

    def sender(self, name, content):
        return row[1] if (row := _ROW.match(self.text(name, content))) else ""

    def issued_at(self, content):
        return None

    def has_end_marker(self, name):
        return False

    def is_provisional(self, name):
        return False

    def is_complete(self, content, was_renamed):
        return content.endswith(b"\n")

    def participants(self, registry):
        return {each.participant for each in registry.of(FlexSite)}

    def units(self, registry, participant, date):
        return [
            each.flex_site for each in registry.of(FlexSite) if each.participant == participant and each.covers(date)
        ]

    def units_ever(self, registry, participant):
        return {each.flex_site for each in registry.of(FlexSite) if participant in (None, each.participant)}

    def services(self, registry, participant, unit, date):
        return list(self.all_services)

    def first_open(self, now, policy):
        return Slot.at(now.astimezone(self.timezone)).after(1)

    def text(self, name, content):
        return plain_spaces(decode(content).text)

    def judge(self, submission, context):
        source, entries = Source(context.policy), []
        with contextlib.suppress(GiveUp):
            source.require_text(source.open(submission))
            for number, line in enumerate(source.lines, 1):
                if line:
                    entries += self._read_row(line, number, submission.participant, context.registry, source)
        status, loaded = (Status.REJECTED, ()) if source.errors else (Status.ACCEPTED, tuple(entries))
        return Verdict(self.format, status, source.diagnostics(), loaded, tuple(source.units))

    def _read_row(self, line, number, participant, registry, source):
        if not (row := _ROW.fullmatch(line)) or not (date := read_date(row[3])):
            source.report(BAD_ROW, hint="Mend the row.", line=number)
            return
        source.note_unit(site := row[2])
        if registry and site not in self.units(registry, participant, date):
            source.report(NOT_YOURS, site, hint="Check its name.", line=number, unit=site)
        yield Entry(site, "CUT", None, date, int(row[4]), {"kw": int(row[5])})

    def answer_name(self, name, submission_id, status):
        return f"{name}.{status.lower()}"

    def outcome(self, submission, verdict, context):
        yield f"Flex rows loaded: {len(verdict.entries)}"

    def in_force(self, date, participant, unit, registry, accepted):
        by_period = {each.entry.period: each for each in accepted.on(participant, unit, date)}
        return (by_period[period] for period in sorted(by_period))

    def stretch(self, first, last):
        return f"{clock(first - 1)} to {clock(last)} UTC"

    def describe(self, entry):
        return f"cut {entry.values['kw']} kW"


class FlexForm(ValueForm):
    fields = (FormField("kw", "Demand cut (kW)"),)

    def texts(self, in_force):
        return {"kw": str(in_force["kw"])} if in_force else {}

    def read(self, typed):
        if re.fullmatch("[0-9]{1,6}", typed.get("kw", "")):
            return {"kw": int(typed["kw"])}, {}
        return {}, {"kw": "Give whole kilowatts"}


class FlexDrafting(Drafting):
    def draft(self, change, context):
        date, was = change.start.date, context.in_force(change.copy or change.start.date)
        asked = {"kw": 0} if change.unavailable else change.values.get("CUT")
        periods = [each for each in PERIODS if change.covers(Slot(date, each)) and (asked or ("CUT", each) in was)]
        return Draft([[Entry(change.unit.name, "CUT", None, date, p, asked or was["CUT", p].values) for p in periods]])

    def files(self, change, draft, signature, context, taken):
        rows = (
            f"FLEX,{change.unit.participant},{e.unit},{e.date},{e.period},{e.values['kw']}\n" for e in draft.files[0]
        )
        return [("draft.csv", "".join(rows).encode())]

    def form(self, unit, service, date, registry):
        return FlexForm()


class FlexMending(Mending):
    def renewed(self, old_name, lines, participant, history, now):
        return f"mended-{old_name}", "\r\n".join(lines).encode()


class FullFlexMarket(FlexMarket):
    """With the two optional parts."""

    drafting, mending = FlexDrafting(), FlexMending()


LEAST, FULL = FlexMarket(), FullFlexMarket()
