"""Formats a compensation statement as the text that its participant reads."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from loader.intake.acknowledgement import stamp
from loader.judging.periods import dmy
from loader.reading.spreadsheet import aligned

Figures = dict[str, Any]  # a statement's figures, in the form that the API returns


def text(figures: Figures) -> str:
    parts = [_heading(figures), _lines(figures), *(_changes(figures, earlier) for earlier in figures["compared_with"])]
    paragraphs = ["\r\n".join(part) for part in parts]
    if figures["kind"] == "final" and all(earlier["kind"] == "final" for earlier in figures["compared_with"]):
        paragraphs.append("No preliminary statement was issued for this day.")
    return "\r\n\r\n".join(paragraphs) + "\r\n"


def _day(iso: str) -> str:
    return dmy(dt.date.fromisoformat(iso))


def _heading(figures: Figures) -> Iterator[str]:
    holidays = ", ".join(map(_day, figures["holidays"]))
    fields = {
        "Statement": f"{figures['id']}" + (f", which replaces {figures['replaces']}" if figures["replaces"] else ""),
        "Participant": figures["participant"],
        "Trading day": _day(figures["date"]),
        "Issued": stamp(dt.datetime.fromisoformat(figures["issued_at"])),
        "Total": f"${figures['total']}",
        "Preliminary by": f"{_day(figures['preliminary_by'])} 17:00 (T+6)",
        "Dissent by": f"{_day(figures['dissent_by'])} 17:00 (T+8)",
        "Final by": f"{_day(figures['final_by'])} 17:00 (T+10)",
        "Payment by": _day(figures["payment_by"]),
        "Business days": "Monday to Friday" + (f", except {holidays}" if holidays else "; no holiday was counted"),
    }
    yield from (f"{figures['kind'].upper()} minimum stable load compensation statement", "")
    yield from (f"{name + ':':16}{value}" for name, value in fields.items())


def _lines(figures: Figures) -> Iterator[str]:
    rows = [
        (
            line["unit"],
            line["period"],
            line["amount"],
            f"{line['reason']} is not met. " * (not line["eligible"]) + line["explanation"],
        )
        for line in figures["lines"]
    ]
    yield from aligned(("UNIT", "PERIOD", "AMOUNT", "WHY"), rows) if rows else ["No period was at minimum stable load."]
    if figures["incomplete"]:
        yield from ("", f"Not all of the day's periods were in the dispatch for: {', '.join(figures['incomplete'])}.")


def _changes(figures: Figures, earlier: Figures) -> Iterator[str]:
    which = f"{earlier['kind']} statement {earlier['id']}"
    if not earlier["changes"]:
        yield f"No line has changed since {which}."
        return
    difference = Decimal(figures["total"]) - Decimal(earlier["total"])
    yield f"Changed since {which}, whose total was ${earlier['total']} ({difference:+f}):"
    rows = (
        (each["unit"], each["period"], *((each[side] or {}).get("amount") for side in ("was", "now")), each["cause"])
        for each in earlier["changes"]
    )
    yield from aligned(("UNIT", "PERIOD", "WAS", "NOW", "WHAT CHANGED"), rows)
