"""What is in force on a day: an overview, and each unit's pictures and tables."""

import datetime as dt
import itertools
from collections.abc import Iterator

from flask import Blueprint, Response, abort, render_template

from loader.judging.periods import period_at
from loader.markets.catalogue import MARKETS
from loader.offers import in_force
from loader.offers.changes import parse_span, units_on
from loader.offers.in_force import OfferInForce
from loader.offers.times import parse_date, parse_time
from loader.portal import current
from loader.portal.in_force.offer_chart import OfferChart
from loader.portal.in_force.overview import ServiceDay
from loader.portal.submissions.pages import download
from loader.reading import spreadsheet
from loader.scheduling.reports.gaps import gaps

blueprint = Blueprint("in_force", __name__)

MAX_PARTICIPANTS = 10  # with more, support is asked to choose one
MAX_CHARTS = 8  # with more services than this, charts are drawn only once a unit is chosen
MAX_SERVICES_SHOWN = 500


def _date() -> dt.date:
    if current.argument("date"):
        return parse_date(current.argument("date"))
    registry, participant = current.site().registry(), current.participant_in_view()
    # Each market has its own midnight, so today is that of the market which is most likely meant.
    likeliest = itertools.chain(
        (market for market in MARKETS if current.named("unit") in market.units_ever(registry, participant)),
        (market for market in MARKETS if participant in market.participants(registry)),
        (market for market in MARKETS if market.participants(registry)),
        MARKETS,
    )
    return current.today(next(likeliest))


def _period(date: dt.date) -> int | None:
    return parse_span(date, current.argument("at"), None)[0].period if current.argument("at") else None


def _offers(date: dt.date) -> Iterator[OfferInForce]:
    as_of, period = parse_time(current.argument("as_of")) if current.argument("as_of") else None, _period(date)
    participant, unit = current.participant_in_view(), current.named("unit")
    found = in_force.in_force(current.site(), date, participant=participant, unit=unit, as_of=as_of)
    return (offer for offer in found if period in (None, offer.entry.period))


def _lines(date: dt.date) -> list[ServiceDay]:
    """A line for every registered service, so that a service with no offer shows too."""
    registry, lines = current.site().registry(), {}
    if not current.argument("as_of"):  # today's registry may not be the one of that time
        for market, owner, unit in units_on(registry, date, current.participant_in_view()):
            for service in market.services(registry, owner, unit, date) * (current.named("unit") in (None, unit)):
                lines[owner, unit, service] = ServiceDay(market, owner, unit, service, [])
    for stretch in in_force.stretches(_offers(date)):
        offer = stretch.offer
        key = (offer.participant, offer.entry.unit, offer.entry.service)
        lines.setdefault(key, ServiceDay(offer.market, *key, [])).stretches.append(stretch)
    return list(lines.values())


@blueprint.get("/in-force")
def day() -> str:
    site, participant, unit, date = current.site(), current.participant_in_view(), current.named("unit"), _date()
    must_choose = not participant and not unit and len(site.registry().participants) > MAX_PARTICIPANTS
    lines, period = [] if must_choose else _lines(date), _period(date)
    offered = [line for line in lines if line.stretches]
    drawn = offered if period is None and (unit or len(offered) <= MAX_CHARTS) else []
    shows_gaps = unit and not current.argument("as_of")
    local = {each.format: current.received_at().astimezone(each.timezone) for each in MARKETS}
    return render_template(
        "in_force.html",
        date=date,
        previous=date - dt.timedelta(days=1),
        following=date + dt.timedelta(days=1),
        filters={name: value for name in ("participant", "unit", "at", "as_of") if (value := current.argument(name))},
        period=period,
        lines=lines[:MAX_SERVICES_SHOWN],
        there_are_more=len(lines) > MAX_SERVICES_SHOWN,
        anything=bool(offered),
        charts=[(line, OfferChart(line.stretches)) for line in drawn],
        gaps=gaps(site, date, participant, unit, days=1) if shows_gaps else [],
        notes=[] if lines else current.misspellings(),
        must_choose=must_choose,
        current_period={name: period_at(moment) for name, moment in local.items() if moment.date() == date},
    )


@blueprint.get("/in-force.csv")
def as_csv() -> Response:
    header, rows = in_force.as_table(_offers(date := _date()))
    if not rows and (notes := current.misspellings()):
        abort(404, " ".join(notes))
    return download(f"in-force-{date}.csv", spreadsheet.as_csv([header, *rows]).encode("utf-8-sig"))
