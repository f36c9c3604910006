"""Issues each participant's preliminary or final compensation statement (K.4)."""

import datetime as dt
import enum
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import Any

from loader.clearing.compensation import k_4_1_timeline
from loader.desk.runs.compensation import Assessment
from loader.desk.runs.inputs import listed
from loader.desk.runs.releases import new_run, published
from loader.errors import BidloaderError
from loader.intake.acknowledgement import stamp
from loader.judging.periods import dmy
from loader.reading.decimals import plain
from loader.reading.sheet import aligned
from loader.site.site import Site
from loader.store import runs
from loader.store.runs import Run, Statement

Figures = dict[str, Any]


class Kind(enum.StrEnum):
    PRELIMINARY = "preliminary"
    FINAL = "final"


KINDS = [kind.value for kind in Kind]


def issue(
    site: Site, assessed: Assessment, kind: Kind, holidays: Collection[dt.date]
) -> tuple[list[Statement], list[str]]:
    """Returns those that are new, and notes. One that would say just what the last did is not issued again."""
    date, issued, notes = assessed.date, [], []
    with site.store.writing() as connection:
        options = {"holidays": sorted({str(day) for day in holidays})}
        run = new_run(runs.next_id(connection), kind.value, [date], assessed.snapshot, options, assessed.notes)
        numbers = [each.id for each in runs.newest(connection, None, None, kinds=KINDS, date=date)]
        last = {
            (each.participant, each.figures["kind"]): each for each in runs.statements_of(connection, numbers, None)
        }
        earlier = {participant for participant, _ in last}
        if absent := sorted(earlier - assessed.participants):
            notes.append(f"The dispatch has no row for these, so their earlier statements stand: {listed(absent)}")
        for participant in sorted({line.participant for line in assessed.lines} | (earlier & assessed.participants)):
            preliminary, final = (last.get((participant, each)) for each in KINDS)
            if final and kind is Kind.PRELIMINARY:
                raise BidloaderError(
                    f"{participant} has final statement {final.run} for {dmy(date)}. Nothing was issued."
                )
            content = _content(assessed, participant, holidays) | _changes(assessed, preliminary, kind)
            if (replaced := last.get((participant, kind))) and content.items() <= replaced.figures.items():
                notes.append(f"{participant} already has these figures, in {kind} statement {replaced.run}")
            else:
                figures = _heading(run, participant, replaced) | content
                issued.append(Statement(run.id, participant, figures, "\r\n".join([*_text(figures), ""])))
        if issued:
            runs.add(connection, run, assessed.inputs, [each.participant for each in issued])
            runs.add_statements(connection, issued)
    return issued, notes


def _heading(run: Run, participant: str, replaced: Statement | None) -> Figures:
    return {
        "id": run.id,
        "kind": run.kind,
        "participant": participant,
        "date": str(run.first_date),
        "issued_at": published(run)["released_at"],
        "replaces": replaced.run if replaced else None,
    }


def _lines(assessed: Assessment, participant: str) -> list[Figures]:
    return [line._asdict() for line in assessed.lines if line.participant == participant]


def _content(assessed: Assessment, participant: str, holidays: Collection[dt.date]) -> Figures:
    lines, timeline = _lines(assessed, participant), k_4_1_timeline(assessed.date, holidays)
    return {
        "total": plain(sum((Decimal(line["amount"]) for line in lines), Decimal(0)), 2),
        **{name: str(day) for name, day in timeline._asdict().items()},
        "holidays": sorted({str(day) for day in holidays if assessed.date < day < timeline.final_by}),
        "incomplete": [each.unit for each in assessed.incomplete if each.participant == participant],
        "lines": lines,
    }


def _changes(assessed: Assessment, preliminary: Statement | None, kind: Kind) -> Figures:
    if kind is Kind.PRELIMINARY or preliminary is None:
        return {"preliminary": None, "preliminary_total": None, "changes": []}
    was, now = (
        {(line["period"], line["unit"]): line for line in lines}
        for lines in (preliminary.figures["lines"], _lines(assessed, preliminary.participant))
    )
    changes = [
        {"unit": unit, "period": period, "was": was.get((period, unit)), "now": now.get((period, unit))}
        for period, unit in sorted(was.keys() | now.keys())
        if was.get((period, unit)) != now.get((period, unit))
    ]
    return {"preliminary": preliminary.run, "preliminary_total": preliminary.figures["total"], "changes": changes}


def _text(figures: Figures) -> Iterator[str]:
    def day(text: str) -> str:
        return dmy(dt.date.fromisoformat(text))

    holidays = ", ".join(map(day, figures["holidays"]))
    heading = {
        "Statement": f"{figures['id']}" + (f", which replaces {figures['replaces']}" if figures["replaces"] else ""),
        "Participant": figures["participant"],
        "Trading day": day(figures["date"]),
        "Issued": stamp(dt.datetime.fromisoformat(figures["issued_at"])),
        "Total": f"${figures['total']}",
        "Preliminary by": f"{day(figures['preliminary_by'])} 17:00 (T+6)",
        "Dissent by": f"{day(figures['dissent_by'])} 17:00 (T+8)",
        "Final by": f"{day(figures['final_by'])} 17:00 (T+10)",
        "Payment by": day(figures["payment_by"]),
        "Business days": "Monday to Friday" + (f", except {holidays}" if holidays else "; no holiday was counted"),
    }
    yield from (f"{figures['kind'].upper()} minimum stable load compensation statement", "")
    yield from (f"{name + ':':16}{value}" for name, value in heading.items())
    yield ""
    rows = [(line["unit"], line["period"], line["amount"], _why(line)) for line in figures["lines"]]
    yield from aligned(("UNIT", "PERIOD", "AMOUNT", "WHY"), rows) if rows else ["No period was at minimum stable load."]
    if figures["incomplete"]:
        yield from ("", f"Not all of the day's periods were in the dispatch for: {', '.join(figures['incomplete'])}.")
    if figures["kind"] == Kind.FINAL:
        yield from ("", *_text_of_changes(figures))


def _why(line: Figures) -> str:
    return f"{line['reason']} is not met. {line['explanation']}" if line["reason"] else str(line["explanation"])


def _text_of_changes(figures: Figures) -> Sequence[str]:
    if figures["preliminary"] is None:
        return ["No preliminary statement was issued for this day."]
    if not figures["changes"]:
        return [f"Nothing has changed since preliminary statement {figures['preliminary']}."]
    difference = Decimal(figures["total"]) - Decimal(figures["preliminary_total"])
    rows = [
        (
            change["unit"],
            change["period"],
            *((change[side] or {}).get("amount") for side in ("was", "now")),
            _cause(change),
        )
        for change in figures["changes"]
    ]
    return [
        f"Changed since preliminary statement {figures['preliminary']}, "
        f"whose total was ${figures['preliminary_total']} ({difference:+f}):",
        *aligned(("UNIT", "PERIOD", "WAS", "NOW", "WHAT CHANGED"), rows),
    ]


def _cause(change: Figures) -> str:
    was, now = change["was"], change["now"]
    if not was or not now:
        return f"The dispatch {'now' if now else 'no longer'} has it at minimum stable load."
    names = (name for name in now if was.get(name) != now[name] and name not in ("eligible", "amount", "explanation"))
    return "; ".join(f"{name} {was.get(name) or 'none'} to {now[name] or 'none'}" for name in names)
