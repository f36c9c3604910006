"""Changing what is in force: a unit made unavailable, a day copied, or a run of periods given new values."""

import datetime as dt
import itertools
from collections.abc import Iterator
from dataclasses import replace

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue

from loader.desk import offers
from loader.desk.drafts import draft as drafts
from loader.desk.drafts import nems, reoffers
from loader.desk.drafts.change import Draft, MarketUnit, OfferChange, Values, parse_day, parse_span, units_on
from loader.desk.nems.template import template
from loader.desk.times import parse_date
from loader.desk.user_submission import already_sent, claim_for, send
from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.mistakes import mistakes
from loader.judging.verdict import Entry
from loader.markets.catalogue import MARKETS, NEMS
from loader.markets.nems import grounds
from loader.markets.nems.messages import GATE_CLOSURE
from loader.markets.nems.terms import terms_on
from loader.markets.nems.workbook_writer import xlsx
from loader.markets.nems.writer import nothing_offered, rows
from loader.markets.reoffer.heading_rules import MAX_AUTHORISED
from loader.portal import value_fields, visit
from loader.portal.rehearsal import Preview
from loader.portal.submissions import download
from loader.portal.submit import show
from loader.reading import sheet
from loader.store import submissions
from loader.store.errors import StoreError
from loader.store.submissions import Filter

blueprint = Blueprint("change", __name__, url_prefix="/change")

MAX_REASON = 200


class Overtaken(Exception):
    """What the preview showed is no longer what would happen."""


def _own_units() -> list[tuple[MarketUnit, dt.date]]:
    """On the date asked for, or on each market's today."""
    participant, registry, found = visit.own_participant(), visit.site().registry(), []
    for market in MARKETS:
        asked = visit.argument("date")
        date = parse_date(asked) if asked else visit.today(market)
        own = (unit for unit in units_on(registry, date, participant) if unit.market is market)
        found += [(unit, date) for unit in own if market.services(registry, participant, unit.name, date)]
    return found


def _unit() -> tuple[MarketUnit, dt.date]:
    found = next((each for each in _own_units() if each[0].name == visit.named("unit")), None)
    return found or abort(404, " ".join(visit.misspellings()) or "That unit has nothing to offer on that day.")


@blueprint.get("")
def units() -> str:
    return render_template("change_units.html", units=_own_units())


@blueprint.get("/unit")
def unit() -> str:
    own, date = _unit()
    site = visit.site()
    first = own.market.first_open(visit.received_at(), site.settings.policy)
    found = offers.in_force(site, date, participant=own.participant, unit=own.name, markets=[own.market])
    still_open = offers.stretches(each for each in found if (date, each.entry.period) >= first)
    by_service = {name: list(run) for name, run in itertools.groupby(still_open, lambda each: each.offer.entry.service)}
    services = own.market.services(site.registry(), own.participant, own.name, date)
    stretches = {service: by_service.get(service, []) for service in services}
    following = date + dt.timedelta(days=1)
    return render_template(
        "change_unit.html", unit=own, date=date, following=following, first=first, stretches=stretches
    )


@blueprint.get("/template.csv")
def nems_template() -> Response:
    stem, owner, entries = _template()
    return download(f"{stem}.csv", sheet.as_csv(rows(owner, entries)).encode())


@blueprint.get("/template.xlsx")
def nems_workbook() -> Response:
    stem, owner, entries = _template()
    return download(f"{stem}.xlsx", xlsx(owner, entries))


def _template() -> tuple[str, str, Iterator[Entry]]:
    own, date = _unit()
    day = None if "standing" in request.args else date
    return f"{nems.stem(own)}_{day or 'standing'}", *template(visit.site(), own.name, None, day, own.participant)


def _service(own: MarketUnit, date: dt.date) -> tuple[str, Values]:
    """With an offer of nothing, which has every value that the service takes."""
    registry, service = visit.site().registry(), visit.named("service")
    if service is None or service not in own.market.services(registry, own.participant, own.name, date):
        abort(404, "The unit does not offer that service on that day.")
    if own.market is NEMS and (facility := registry.facility(own.participant, own.name, date)):
        return service, nothing_offered(terms_on(registry, facility, service, date), date, 1).values
    return service, reoffers.unavailable(service)


def _values_page(own: MarketUnit, date: dt.date, **more: object) -> str:
    service, blank = _service(own, date)
    texts = request.args.to_dict()
    if "do" not in texts:
        start = max(
            parse_span(date, visit.argument("from"), None)[0],
            own.market.first_open(visit.received_at(), visit.site().settings.policy),
        )
        entry = offers.of_unit(visit.site(), *own, date).get((service, start.period))
        texts |= value_fields.texts_of(entry.values if entry else blank if own.market is NEMS else {})
    fields, bands = value_fields.figures(service, blank), value_fields.bands(service)
    return render_template(
        "change_values.html", unit=own, date=date, service=service, fields=fields, bands=bands, texts=texts, **more
    )


@blueprint.get("/values")
def values() -> str:
    return _values_page(*_unit(), problems={})


@blueprint.route("/preview", methods=["GET", "POST"])
def preview() -> ResponseReturnValue:
    """The change is in the address, so the page that sends it is the page that showed it."""
    claim = claim_for(visit.user(), request.form.get("nonce"), sorted(_asked().items()))
    own, date = _unit()
    if request.method == "POST" and (known := already_sent(visit.site(), visit.user(), claim)):
        return show(known)
    change = OfferChange(own, *parse_span(date, visit.argument("from"), visit.argument("until")))
    match visit.argument("do"):
        case "unavailable":
            change = replace(change, unavailable=True)
        case "copy":
            change = replace(change, copy=parse_day(visit.argument("copy")))
        case "values":
            service, blank = _service(own, date)
            typed, problems = value_fields.read(service, value_fields.figures(service, blank), request.args)
            if problems:
                return _values_page(own, date, problems=problems), 400
            change = replace(change, values={service: typed})
        case _:
            abort(400, "Choose a change to make.")
    if request.method != "POST":
        return _preview(change, date)
    try:
        return show(_send(change, date, claim))
    except Overtaken as cause:
        if known := already_sent(visit.site(), visit.user(), claim):  # overtaken by its own double click
            return show(known)
        return _preview(change, date, str(cause)), 409
    except StoreError:
        raise
    except BidloaderError as error:
        return _preview(change, date, str(error)), 400


def _basis(change: OfferChange, result: Draft) -> str:
    """Changes when the unit gets a new submission, or when the clock moves the draft to another day."""
    with visit.site().store.reading() as connection:
        last = submissions.newest(connection, Filter(change.unit.participant, unit=change.unit.name), 1)
    return f"{last[0].id if last else 0} {result.files[0][-1].date}"


def _asked() -> dict[str, str]:
    return {name: value for name, value in request.args.items() if name != "unsent"}


def _preview(change: OfferChange, date: dt.date, problem: str | None = None) -> str:
    site, now, own, given = visit.site(), visit.received_at(), change.unit, visit.form()
    result = drafts.draft(site, change, now)
    basis, by = _basis(change, result), visit.user().name[:MAX_AUTHORISED]
    checked = Preview.of(
        own.market, drafts.files(site, result, own, drafts.Signature(by), now, site.history(own.participant))
    )
    return render_template(
        "change_preview.html",
        unit=own,
        date=date,
        change=change,
        draft=result,
        checked=checked,
        found=mistakes(
            each for each in drafts.worth_telling(change, checked.diagnostics) if each.code != GATE_CLOSURE.code
        ),
        basis=basis,
        problem=problem,
        given={"authorised": by, **given},
        late=nems.late_rows(result, now) if own.market is NEMS else 0,
        grounds=grounds.open_to(own.kind(site.registry(), date), outage_first=change.unavailable),
        max_reason=MAX_REASON,
        asked=_asked(),
    )


def _send(change: OfferChange, date: dt.date, claim: str) -> list[int]:
    site, now, own, given = visit.site(), visit.received_at(), change.unit, request.form
    ground, reason, kind = given.get("ground"), given.get("reason", ""), own.kind(site.registry(), date)
    if len(reason) > MAX_REASON or ground not in (None, grounds.NONE, *grounds.open_to(kind)):
        raise BidloaderError(f"Choose one of the grounds, and keep the reason to {MAX_REASON} characters.")
    by = " ".join(given.get("authorised", visit.user().name[:MAX_AUTHORISED]).split())
    signature = drafts.Signature(by, grounds.reference(ground, reason, kind))

    def compose(history: History) -> list[tuple[str, bytes]]:
        """Runs after any file that was waiting in the inbox has been loaded."""
        result = drafts.draft(site, change, now)
        if given.get("basis") != _basis(change, result):
            raise Overtaken(
                "The unit's offers or the open periods have changed since you looked. This is the effect now."
            )
        if own.market is NEMS and ground is None and nems.late_rows(result, now):
            raise Overtaken("Gate closure has passed for some of these periods. Choose your ground.")
        files = drafts.files(site, result, own, signature, now, history)
        if Preview.of(own.market, files).errors:
            raise Overtaken("It would be refused.")
        return files

    return send(site, visit.user(), own.market, claim, now, compose)
