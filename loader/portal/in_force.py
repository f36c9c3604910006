"""What is in force on a day, as pictures and tables."""

import datetime as dt
import itertools

from flask import Blueprint, render_template

from loader.desk import offers
from loader.desk.times import parse_date, parse_time
from loader.judging.periods import period_at
from loader.markets.catalogue import MARKETS
from loader.portal import visit
from loader.portal.charts import Chart

blueprint = Blueprint("in_force", __name__)

MAX_PARTICIPANTS = 10  # with more, support is asked to choose one
MAX_CHARTS = 200


@blueprint.get("/in-force")
def day() -> str:
    site, participant, now = visit.site(), visit.participant_in_view(), dt.datetime.now(dt.UTC)
    registry, unit = site.registry(), visit.named("unit")
    market = next((each for each in MARKETS if participant in each.participants(registry)), MARKETS[0])
    date = parse_date(visit.argument("date")) if visit.argument("date") else now.astimezone(market.timezone).date()
    as_of = parse_time(visit.argument("as_of")) if visit.argument("as_of") else None
    must_choose = not participant and not unit and len(registry.participants) > MAX_PARTICIPANTS
    found = () if must_choose else offers.in_force(site, date, participant=participant, unit=unit, as_of=as_of)
    groups = itertools.groupby(
        offers.stretches(found), lambda each: (each.offer.participant, each.offer.entry.unit, each.offer.entry.service)
    )
    charts = [Chart(list(group)) for _, group in itertools.islice(groups, MAX_CHARTS + 1)]
    local = {each.format: now.astimezone(each.timezone) for each in MARKETS}
    return render_template(
        "in_force.html",
        date=date,
        previous=date - dt.timedelta(days=1),
        following=date + dt.timedelta(days=1),
        filters={name: value for name in ("participant", "unit", "as_of") if (value := visit.argument(name))},
        charts=charts[:MAX_CHARTS],
        there_are_more=len(charts) > MAX_CHARTS,
        must_choose=must_choose,
        current_period={name: period_at(moment) for name, moment in local.items() if moment.date() == date},
    )
