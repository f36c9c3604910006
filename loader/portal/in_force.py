"""What is in force on a day: an overview, and each unit's pictures and tables."""

import datetime as dt
from collections.abc import Iterator

from flask import Blueprint, Response, abort, render_template

from loader.desk import offers
from loader.desk.drafts.change import parse_span, units_on
from loader.desk.nems.gaps import gaps
from loader.desk.offers import OfferInForce
from loader.desk.times import parse_date, parse_time
from loader.judging.periods import period_at
from loader.markets.catalogue import MARKETS, NEMS
from loader.portal import visit
from loader.portal.charts import OfferChart
from loader.portal.overview import ServiceDay
from loader.portal.submissions import download
from loader.reading import sheet

blueprint = Blueprint("in_force", __name__)

MAX_PARTICIPANTS = 10  # with more, support is asked to choose one
MAX_CHARTS = 8  # with more, they are drawn for one unit at a time
MAX_SERVICES_SHOWN = 500


def _date() -> dt.date:
    if visit.argument("date"):
        return parse_date(visit.argument("date"))
    registry, participant = visit.site().registry(), visit.participant_in_view()
    units = {each.unit for each in registry.facilities if participant in (None, each.participant)}
    is_nems = visit.named("unit") in units or not registry.aemo_participants
    return visit.today(
        NEMS if is_nems else next((m for m in MARKETS if participant in m.participants(registry)), MARKETS[0])
    )


def _period(date: dt.date) -> int | None:
    return parse_span(date, visit.argument("at"), None)[0].period if visit.argument("at") else None


def _offers(date: dt.date) -> Iterator[OfferInForce]:
    as_of, period = parse_time(visit.argument("as_of")) if visit.argument("as_of") else None, _period(date)
    participant, unit = visit.participant_in_view(), visit.named("unit")
    found = offers.in_force(visit.site(), date, participant=participant, unit=unit, as_of=as_of)
    return (offer for offer in found if period in (None, offer.entry.period))


def _lines(date: dt.date) -> list[ServiceDay]:
    """One for every registered service, so that one with no offer shows too."""
    registry, lines = visit.site().registry(), {}
    if not visit.argument("as_of"):  # or the registry may have been another
        for market, owner, unit in units_on(registry, date, visit.participant_in_view()):
            for service in market.services(registry, owner, unit, date) * (visit.named("unit") in (None, unit)):
                lines[owner, unit, service] = ServiceDay(market, owner, unit, service, [])
    for stretch in offers.stretches(_offers(date)):
        offer = stretch.offer
        key = (offer.participant, offer.entry.unit, offer.entry.service)
        lines.setdefault(key, ServiceDay(offer.market, *key, [])).stretches.append(stretch)
    return list(lines.values())


@blueprint.get("/in-force")
def day() -> str:
    site, participant, unit, date = visit.site(), visit.participant_in_view(), visit.named("unit"), _date()
    must_choose = not participant and not unit and len(site.registry().participants) > MAX_PARTICIPANTS
    lines, period = [] if must_choose else _lines(date), _period(date)
    offered = [line for line in lines if line.stretches]
    drawn = offered if period is None and (unit or len(offered) <= MAX_CHARTS) else []
    shows_gaps = unit and not visit.argument("as_of")
    local = {each.format: visit.received_at().astimezone(each.timezone) for each in MARKETS}
    return render_template(
        "in_force.html",
        date=date,
        previous=date - dt.timedelta(days=1),
        following=date + dt.timedelta(days=1),
        filters={name: value for name in ("participant", "unit", "at", "as_of") if (value := visit.argument(name))},
        period=period,
        lines=lines[:MAX_SERVICES_SHOWN],
        there_are_more=len(lines) > MAX_SERVICES_SHOWN,
        anything=bool(offered),
        charts=[(line, OfferChart(line.stretches)) for line in drawn],
        gaps=gaps(site, date, participant, unit, days=1) if shows_gaps else [],
        notes=[] if lines else visit.misspellings(),
        must_choose=must_choose,
        current_period={name: period_at(moment) for name, moment in local.items() if moment.date() == date},
    )


@blueprint.get("/in-force.csv")
def as_csv() -> Response:
    header, rows = offers.as_table(_offers(date := _date()))
    if not rows and (notes := visit.misspellings()):
        abort(404, " ".join(notes))
    return download(f"in-force-{date}.csv", sheet.as_csv([header, *rows]).encode("utf-8-sig"))
