"""The pages for released schedules: a day's prices, and each facility's schedule drawn over its offer."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from flask import Blueprint, Response, abort, render_template, request

from loader.clearing.horizons import Horizon
from loader.clearing.period_inputs import ANCILLARY, ENERGY
from loader.clearing.schedule import NORMAL, SERVICE_NAMES, PeriodSchedule, UnitSchedule
from loader.markets.nems.definition import NEMS
from loader.offers.in_force import OfferInForce, stretches
from loader.offers.times import parse_date
from loader.portal import current
from loader.portal.in_force.day_chart import DayChart
from loader.portal.in_force.offer_chart import OfferChart
from loader.portal.submissions.pages import download
from loader.reading.decimals import in_dollars
from loader.reading.spreadsheet import as_csv
from loader.reading.text import between
from loader.scheduling import delivery, releases, schedule_tables
from loader.scheduling.snapshot import Snapshot
from loader.store import runs
from loader.store.runs import SCHEDULE, Run

blueprint = Blueprint("schedules", __name__)

MAX_FACILITY_CHARTS = 4  # with more facilities than this, only the one that the user picks is drawn
_TALL, _SHORT = 140, 60  # the heights of a chart's lanes


def visible(number: int, kinds: Sequence[str]) -> Run:
    """Returns the run with this number and one of these kinds, or answers 404.

    A run that was not released to the user's participant gets the same 404 as a run that does not exist.
    """
    with current.site().store.reading() as connection:
        run = runs.get(connection, number, current.user().participant)
    if run is None or run.kind not in kinds:
        abort(404, "There is nothing of that number for you here.")
    return run


def _newest(date: dt.date | None, horizon: str | None = None) -> list[Run]:
    with current.site().store.reading() as connection:
        return runs.newest(connection, current.user().participant, 1, kinds=[SCHEDULE], horizon=horizon, date=date)


def _date() -> dt.date | None:
    return parse_date(asked) if (asked := current.argument("date")) else None


@blueprint.get("/schedules")
def day() -> str:
    """Shows the latest schedule released for the requested day.

    With no date given, the page shows today's latest schedule, or the latest of any day if today has none.
    """
    date = _date()
    found = _newest(date or current.today(NEMS)) or ([] if date else _newest(None))
    return _page(found[0] if found else None, date)


@blueprint.get("/schedules/<int:number>")
def one(number: int) -> str:
    return _page(visible(number, [SCHEDULE]), _date())


@blueprint.get("/schedules/<int:number>.csv")
def as_file(number: int) -> Response:
    run = visible(number, [SCHEDULE])
    periods = releases.periods_of(current.site(), run, current.participant_in_view())
    if "prices" in request.args:
        return download(
            delivery.file_name(run, "PRICES", ".csv"), delivery.prices_file(run, periods).encode("utf-8-sig")
        )
    return download(
        delivery.file_name(run, "SCHEDULE", ".csv"), as_csv(schedule_tables.unit_rows(periods)).encode("utf-8-sig")
    )


def _page(run: Run | None, date: dt.date | None) -> str:
    today, unit, forecast = current.today(NEMS), current.named("unit"), current.argument("forecast") or NORMAL
    date = date or (min(max(today, run.first_date), run.last_date) if run else today)
    every = releases.periods_of(current.site(), run, current.participant_in_view(), date) if run else []
    periods = [period for period in every if period.forecast == forecast]
    totals = schedule_tables.unit_totals(periods)
    drawn = [each.unit for each in totals if each.unit == unit or (not unit and len(totals) <= MAX_FACILITY_CHARTS)]
    return render_template(
        "schedule.html",
        run=run,
        released=run and run.released_at.astimezone(NEMS.timezone),
        as_of=run and releases.offers_known_at(run),
        date=date,
        previous=date - dt.timedelta(days=1),
        following=date + dt.timedelta(days=1),
        filters={name: value for name in ("participant", "unit") if (value := current.argument(name))},
        latest=[each for horizon in (*Horizon, "") for each in _newest(date, str(horizon))],
        forecast=forecast,
        forecasts=list(dict.fromkeys(period.forecast for period in every)),
        periods=periods,
        advisories=schedule_tables.advisories(every),
        prices=_prices(periods) if periods else None,
        totals=totals,
        units=[_unit(run, periods, name) for name in drawn if run],
        notes=current.misspellings(),
        market=NEMS,
    )


def _prices(periods: Sequence[PeriodSchedule]) -> DayChart:
    chart = DayChart()
    for service in (ENERGY, *(each for each in ANCILLARY if any(period.requirements[each] for period in periods))):
        prices = {period.slot.period: period.prices[service] for period in periods}
        reach = between(in_dollars(min(prices.values())), in_dollars(max(prices.values())))
        chart.plot(
            f"{SERVICE_NAMES[service].capitalize()}, {reach} a MWh", _TALL if service == ENERGY else _SHORT, prices
        )
    return chart


def _unit(run: Run, periods: Sequence[PeriodSchedule], name: str) -> tuple[str, DayChart, dict[int, UnitSchedule]]:
    """Returns a facility's name, its chart, and its schedule by period.

    The schedule is drawn over the offer that the run used, even if a newer offer has been sent since.
    """
    own = {period.slot.period: each for period in periods for each in period.units if each.unit == name}
    participant, date = next(iter(own.values())).participant, periods[0].slot.date
    snapshot = Snapshot.of(current.site(), run)
    facility = snapshot.registry.facility(participant, name, date)
    offers = snapshot.energy_offers(facility, date) if facility else {}
    found = list(stretches(OfferInForce(NEMS, participant, *stored) for stored in offers.values()))
    chart = OfferChart(found, {period: each.energy_mw for period, each in own.items()}) if found else DayChart()
    if charge := {period: each.end_soc * 100 for period, each in own.items() if each.end_soc is not None}:
        chart.plot("State of charge as each period ends (%)", _SHORT, charge, top=Decimal(100))
    for service in ANCILLARY:
        given = {period: getattr(each, f"{service.lower()}_mw") for period, each in own.items()}
        if any(given.values()):
            chart.plot(f"{SERVICE_NAMES[service].capitalize()} (MW)", _SHORT, given)
    return name, chart, own
