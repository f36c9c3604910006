"""The `draft` command."""

import datetime as dt
import os
from pathlib import Path
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.options import Config, Date, named
from loader.cli.output import complain
from loader.errors import BidloaderError
from loader.intake.acknowledgement import summary
from loader.markets.catalogue import NEMS
from loader.markets.nems import drafting, grounds
from loader.markets.nems.messages import RULE_12
from loader.markets.reoffer.heading_rules import MAX_AUTHORISED
from loader.offers import drafts
from loader.offers.changes import OfferChange, find_unit, parse_day, parse_span
from loader.offers.effects import Effect, preview_files
from loader.offers.times import in_market, parse_date, parse_time
from loader.reading.spreadsheet import aligned
from loader.reading.text import counted
from loader.site.site import Site, operator

app = App()

SHIFTS_LISTED = 40


def _text(metavar: str, help: str, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(*names, metavar=metavar, help=help)
    return option


@app.command()
def draft(
    unit: Annotated[str, named("U", "The unit or facility.")],
    date: Date,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write. The participant's inbox will do.")],
    begins: Annotated[
        str | None, _text("HH:MM", "The clock time at which the change begins. Default: as soon as it can.", "--from")
    ] = None,
    until: Annotated[str | None, _text("TIME", "When it ends: HH:MM, or a later day's 2027-03-10T06:00.")] = None,
    unavailable: Annotated[bool, typer.Option("--unavailable", help="Offer nothing, in any of its services.")] = False,
    copy: Annotated[str | None, _text("DAY", "Offer what is in force on this date, or stands for Mon to Sun.")] = None,
    ground: Annotated[
        str | None, _text("LETTER", "NEMS: the ground for a late change, a to g of Market Rules 10.4.1.1.")
    ] = None,
    reason: Annotated[str, _text("TEXT", "NEMS: your own words, for the External Reference.")] = "",
    by: Annotated[str | None, _text("NAME", "Re-offers: who authorises it. Default: your login name.")] = None,
    participant: Annotated[str | None, named("P", "Whose unit it is. Default: its owner on that day.")] = None,
    at: Annotated[str | None, _text("TIME", "When it will be sent. Default: now.")] = None,
    config: Config = None,
) -> None:
    """Write ready-to-send files that change what is in force. Their paths go to standard output, in sending order."""
    if unavailable and copy:
        raise BidloaderError("Give --unavailable or --copy, not both.")
    if ground and ground.lower() not in grounds.GROUNDS:
        raise BidloaderError(
            "The grounds are:\n" + "\n".join(f"  {key}  {each.words}" for key, each in grounds.GROUNDS.items())
        )
    day = parse_date(date)
    with Site.find(config) as site:
        own = find_unit(site.registry(), unit, day, participant)
        now = in_market(parse_time(at), own.market) if at else dt.datetime.now(dt.UTC)
        change = OfferChange(own, *parse_span(day, begins, until), unavailable, parse_day(copy) if copy else None)
        result = drafts.draft(site, change, now)
        reference = grounds.reference(ground and ground.lower(), reason, own.kind(site.registry(), day))
        signature = drafts.Signature(operator()[:MAX_AUTHORISED] if by is None else by.strip(), reference)
        out.mkdir(parents=True, exist_ok=True)
        taken = [*os.listdir(out), *site.waiting_names(own.participant)]
        files = drafts.files(site, result, own, signature, now, site.history(own.participant), taken)
        verdicts, effect = preview_files(site, own.market, own.participant, files, now)
    found = drafts.worth_telling(change, (d for each in verdicts for d in each.diagnostics if d.code != RULE_12.code))
    would_be_refused = any(each in verdict.errors for verdict in verdicts for each in found)
    if would_be_refused and (unavailable or copy):
        complain("\n".join(["Nothing was written, since it would be refused:", *summary(found)]))
        raise typer.Exit(1)
    for name, content in files:
        print(_write(out, name, content))
    if own.market is NEMS and not reference and drafting.late_rows(result, now):
        result.notes.append("Some rows are after gate closure. --ground gives your ground to the surveillance panel.")
    complain("\n".join([*_lines(effect), *summary(found), *result.notes]))


def _write(folder: Path, name: str, content: bytes) -> Path:
    """Whole, since the folder may be an inbox; and over nothing."""
    path, number = folder / name, 1
    while path.exists():
        path = folder / f"{Path(name).stem}-{(number := number + 1)}{Path(name).suffix}"
    (temporary := folder / f".{path.name}.part").write_bytes(content)
    return temporary.rename(path)


def _in_short(offers: list[str]) -> str:
    return offers[0] if len(offers) == 1 else f"{len(offers)} different offers"


def _lines(effect: Effect) -> list[str]:
    rows = [
        (
            run[0].service,
            run[0].date,
            effect.market.stretch(run[0].first, run[-1].last),
            _in_short(effect.different(run, "was")),
            _in_short(effect.different(run, "now")),
        )
        for run in effect.runs
    ]
    if not rows:
        return ["As it is, this changes nothing."]
    more = [f"... and {counted(len(rows) - SHIFTS_LISTED, 'more stretch', 'more stretches')}."] * (
        len(rows) > SHIFTS_LISTED
    )
    if effect.days_left_out:
        more.append(f"It also covers {', '.join(str(date) for _, date in effect.days_left_out)}.")
    return [*aligned(("SERVICE", "DATE", "TIME", "WAS", "NOW"), rows[:SHIFTS_LISTED]), *more]
