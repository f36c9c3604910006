"""The `draft` command."""

import datetime as dt
import os
from pathlib import Path
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.options import Config, Date, named
from loader.cli.output import print_stderr
from loader.errors import BidloaderError
from loader.intake.acknowledgement import summary
from loader.judging.protocol.drafting import OfferChange, Signature
from loader.markets.catalogue import MARKETS
from loader.offers import drafts
from loader.offers.changes import find_unit, parse_day, parse_span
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
    market: Annotated[str | None, _text("FORMAT", "The market, such as nems, if the unit is in two.")] = None,
    at: Annotated[str | None, _text("TIME", "When it will be sent. Default: now.")] = None,
    config: Config = None,
) -> None:
    """Write ready-to-send files that change what is in force. Their paths go to standard output, in sending order."""
    if unavailable and copy:
        raise BidloaderError("Give --unavailable or --copy, not both.")
    if ground:
        _check_ground(ground.lower())
    signature = Signature(operator(), by and by.strip(), ground and ground.lower(), reason)
    day = parse_date(date)
    with Site.find(config) as site:
        own = find_unit(site.registry(), unit, day, participant, market)
        now = in_market(parse_time(at), own.market) if at else dt.datetime.now(dt.UTC)
        change = OfferChange(own, *parse_span(day, begins, until), unavailable, parse_day(own, copy) if copy else None)
        result = drafts.draft(site, change, now)
        taken = [*(os.listdir(out) if out.is_dir() else ()), *site.waiting_names(own.participant)]
        files = drafts.files(site, change, result, signature, now, site.history(own.participant), taken)
        out.mkdir(parents=True, exist_ok=True)
        verdicts, effect = preview_files(site, own.market, own.participant, files, now)
    drafting = drafts.drafting_for(own)
    found = drafts.worth_telling(change, (each for verdict in verdicts for each in verdict.diagnostics))
    found = [each for each in found if each.code not in drafting.codes_of_an_unedited_draft]
    would_be_refused = any(each in verdict.errors for verdict in verdicts for each in found)
    if would_be_refused and (unavailable or copy):
        print_stderr("\n".join(["Nothing was written, since it would be refused:", *summary(found)]))
        raise typer.Exit(1)
    for name, content in files:
        print(_write(out, name, content))
    if not (ground or reason.strip()) and drafting.late_rows(result, now):
        result.notes.append("Some rows are after gate closure. --ground gives your ground to the surveillance panel.")
    print_stderr("\n".join([*_lines(effect), *summary(found), *result.notes]))


def _check_ground(letter: str) -> None:
    known = {key: words for each in MARKETS if each.drafting for key, words in each.drafting.grounds.items()}
    if letter not in known:
        raise BidloaderError("The grounds are:\n" + "\n".join(f"  {key}  {words}" for key, words in known.items()))


def _write(folder: Path, name: str, content: bytes) -> Path:
    """Writes under a temporary name first, since the folder may be an inbox. It never overwrites a file."""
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
