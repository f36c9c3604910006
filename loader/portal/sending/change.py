"""Changing what is in force: a unit made unavailable, a day copied, or a run of periods given new values."""

import datetime as dt
import itertools
from collections.abc import Iterator
from dataclasses import replace

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.mistakes import mistakes
from loader.judging.verdict import Entry
from loader.markets.catalogue import MARKETS, NEMS
from loader.markets.nems import drafting as nems
from loader.markets.nems import grounds
from loader.markets.nems.messages import GATE_CLOSURE
from loader.markets.nems.terms import terms_on
from loader.markets.nems.workbook_writer import xlsx
from loader.markets.nems.writer import nothing_offered, rows
from loader.markets.reoffer import drafting as reoffers
from loader.markets.reoffer.heading_rules import MAX_AUTHORISED
from loader.offers import drafts, in_force
from loader.offers.changes import Draft, MarketUnit, OfferChange, Values, parse_day, parse_span, units_on
from loader.offers.nems_template import template
from loader.offers.sending import already_sent, claim_for, send
from loader.offers.times import parse_date
from loader.portal import current
from loader.portal.sending import value_fields
from loader.portal.sending.preview import Preview
from loader.portal.sending.upload import show
from loader.portal.submissions.pages import download
from loader.reading import spreadsheet
from loader.store import submissions
from loader.store.errors import StoreError
from loader.store.submissions import Filter

blueprint = Blueprint("change", __name__, url_prefix="/change")

MAX_REASON = 200


class Overtaken(Exception):
    """What the preview showed is no longer what would happen."""


def _own_units() -> list[tuple[MarketUnit, dt.date]]:
    """On the date asked for, or on each market's today."""
    participant, registry, found = current.own_participant(), current.site().registry(), []
    for market in MARKETS:
        asked = current.argument("date")
        date = parse_date(asked) if asked else current.today(market)
        own = (unit for unit in units_on(registry, date, participant) if unit.market is market)
        found += [(unit, date) for unit in own if market.services(registry, participant, unit.name, date)]
    return found


def _unit() -> tuple[MarketUnit, dt.date]:
    found = next((each for each in _own_units() if each[0].name == current.named("unit")), None)
    return found or abort(404, " ".join(current.misspellings()) or "That unit has nothing to offer on that day.")


@blueprint.get("")
def units() -> str:
    return render_template("change_units.html", units=_own_units())


@blueprint.get("/unit")
def unit() -> str:
    own, date = _unit()
    site = current.site()
    first = own.market.first_open(current.received_at(), site.settings.policy)
    found = in_force.in_force(site, date, participant=own.participant, unit=own.name, markets=[own.market])
    still_open = in_force.stretches(each for each in found if (date, each.entry.period) >= first)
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
    return download(f"{stem}.csv", spreadsheet.as_csv(rows(owner, entries)).encode())


@blueprint.get("/template.xlsx")
def nems_workbook() -> Response:
    stem, owner, entries = _template()
    return download(f"{stem}.xlsx", xlsx(owner, entries))


def _template() -> tuple[str, str, Iterator[Entry]]:
    own, date = _unit()
    day = None if "standing" in request.args else date
    return f"{nems.stem(own)}_{day or 'standing'}", *template(current.site(), own.name, None, day, own.participant)


def _service(own: MarketUnit, date: dt.date) -> tuple[str, Values]:
    """With an offer of nothing, which has every value that the service takes."""
    registry, service = current.site().registry(), current.named("service")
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
            parse_span(date, current.argument("from"), None)[0],
            own.market.first_open(current.received_at(), current.site().settings.policy),
        )
        entry = in_force.of_unit(current.site(), *own, date).get((service, start.period))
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
    claim = claim_for(current.user(), request.form.get("nonce"), sorted(_asked().items()))
    own, date = _unit()
    if request.method == "POST" and (known := already_sent(current.site(), current.user(), claim)):
        return show(known)
    change = OfferChange(own, *parse_span(date, current.argument("from"), current.argument("until")))
    match current.argument("do"):
        case "unavailable":
            change = replace(change, unavailable=True)
        case "copy":
            change = replace(change, copy=parse_day(current.argument("copy")))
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
        if known := already_sent(current.site(), current.user(), claim):  # overtaken by its own double click
            return show(known)
        return _preview(change, date, str(cause)), 409
    except StoreError:
        raise
    except BidloaderError as error:
        return _preview(change, date, str(error)), 400


def _basis(change: OfferChange, result: Draft) -> str:
    """Changes when the unit gets a new submission, or when the clock moves the draft to another day."""
    with current.site().store.reading() as connection:
        last = submissions.newest(connection, Filter(change.unit.participant, unit=change.unit.name), 1)
    return f"{last[0].id if last else 0} {result.files[0][-1].date}"


def _asked() -> dict[str, str]:
    return {name: value for name, value in request.args.items() if name != "unsent"}


def _preview(change: OfferChange, date: dt.date, problem: str | None = None) -> str:
    site, now, own, given = current.site(), current.received_at(), change.unit, current.form()
    result = drafts.draft(site, change, now)
    basis, by = _basis(change, result), current.user().name[:MAX_AUTHORISED]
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
    site, now, own, given = current.site(), current.received_at(), change.unit, request.form
    ground, reason, kind = given.get("ground"), given.get("reason", ""), own.kind(site.registry(), date)
    if len(reason) > MAX_REASON or ground not in (None, grounds.NONE, *grounds.open_to(kind)):
        raise BidloaderError(f"Choose one of the grounds, and keep the reason to {MAX_REASON} characters.")
    by = " ".join(given.get("authorised", current.user().name[:MAX_AUTHORISED]).split())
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

    return send(site, current.user(), own.market, claim, now, compose)
