"""Changing what is in force: a unit made unavailable, a day copied, or a run of periods given new values."""

import datetime as dt
import itertools
from collections import Counter
from dataclasses import replace

from flask import Blueprint, abort, g, render_template, request
from flask.typing import ResponseReturnValue

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.mistakes import mistakes
from loader.judging.protocol.drafting import NO_GROUND, Draft, MarketUnit, OfferChange, Signature
from loader.judging.protocol.forms import ValueForm
from loader.markets.catalogue import MARKETS
from loader.offers import drafts, in_force
from loader.offers.changes import parse_day, parse_span, units_on
from loader.offers.sending import already_sent, claim_for, send
from loader.offers.times import parse_date
from loader.portal import current
from loader.portal.sending.preview import Preview
from loader.portal.sending.upload import show
from loader.store import submissions
from loader.store.errors import StoreError
from loader.store.submissions import Filter

blueprint = Blueprint("change", __name__, url_prefix="/change")

MAX_REASON = 200


class Overtaken(Exception):
    """What the preview showed is no longer what would happen."""


def _own_units() -> list[tuple[MarketUnit, dt.date]]:
    """The user's units that can be changed, each with the date asked for or else its market's today."""
    participant, registry, found = current.own_participant(), current.site().registry(), []
    for market in (market for market in MARKETS if market.drafting):
        asked = current.argument("date")
        date = parse_date(asked) if asked else current.today(market)
        own = (unit for unit in units_on(registry, date, participant) if unit.market is market)
        found += [(unit, date) for unit in own if market.services(registry, participant, unit.name, date)]
    return found


def unit_asked_for(format: str | None = None) -> tuple[MarketUnit, dt.date]:
    """The unit that the address names, and the date.

    If the user has a unit of that name in two markets, the address must name the market too, unless `format` does.
    """
    named = [(unit, date) for unit, date in _own_units() if unit.name == current.named("unit")]
    if wanted := current.argument("market") or (len(named) > 1 and format):
        named = [(unit, date) for unit, date in named if unit.market.format == wanted]
    if len(named) > 1:
        abort(400, "You have a unit of that name in more than one market. Choose one on the page Change.")
    if not named:
        abort(404, " ".join(current.misspellings()) or "That unit has nothing to offer on that day.")
    return named[0]


@blueprint.app_template_global()
def unit_query(name: str, format: str) -> dict[str, str]:
    """The arguments that name one of the user's units. Its market is among them only if two have that name."""
    if "markets_per_unit" not in g:  # counted once for the request, since a page can list many units
        registry, participant = current.site().registry(), current.own_participant()
        g.markets_per_unit = Counter(unit for each in MARKETS for unit in set(each.units_ever(registry, participant)))
    return {"unit": name, "market": format} if g.markets_per_unit[name] > 1 else {"unit": name}


@blueprint.get("")
def units() -> str:
    registry, participant = current.site().registry(), current.own_participant()
    by_file = [each.format for each in MARKETS if not each.drafting and participant in each.participants(registry)]
    return render_template("change_units.html", units=_own_units(), by_file=by_file)


@blueprint.get("/unit")
def unit() -> str:
    own, date = unit_asked_for()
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


def _form(own: MarketUnit, date: dt.date) -> tuple[str, ValueForm]:
    """The service that was asked for, and the form for its values."""
    registry, service = current.site().registry(), current.named("service")
    if service is None or service not in own.market.services(registry, own.participant, own.name, date):
        abort(404, "The unit does not offer that service on that day.")
    return service, drafts.drafting_for(own).form(own, service, date, registry)


def _values_page(own: MarketUnit, date: dt.date, **more: object) -> str:
    service, form = _form(own, date)
    texts = request.args.to_dict()
    if "do" not in texts:
        start = max(
            parse_span(date, current.argument("from"), None)[0],
            own.market.first_open(current.received_at(), current.site().settings.policy),
        )
        entry = in_force.of_unit(current.site(), *own, date).get((service, start.period))
        texts |= form.texts(entry.values if entry else None)
    return render_template("change_values.html", unit=own, date=date, service=service, form=form, texts=texts, **more)


@blueprint.get("/values")
def values() -> str:
    return _values_page(*unit_asked_for(), problems={})


@blueprint.route("/preview", methods=["GET", "POST"])
def preview() -> ResponseReturnValue:
    """Shows a change, and on POST sends it. The change is in the address, so what is sent is what was shown."""
    claim = claim_for(current.user(), request.form.get("nonce"), sorted(_asked().items()))
    own, date = unit_asked_for()
    if request.method == "POST" and (known := already_sent(current.site(), current.user(), claim)):
        return show(known)
    change = OfferChange(own, *parse_span(date, current.argument("from"), current.argument("until")))
    match current.argument("do"):
        case "unavailable":
            change = replace(change, unavailable=True)
        case "copy":
            change = replace(change, copy=parse_day(own, current.argument("copy")))
        case "values":
            service, form = _form(own, date)
            typed, problems = form.read(request.args)
            if problems:
                return _values_page(own, date, problems=problems), 400
            change = replace(change, values={service: typed})
        case _:
            abort(400, "Choose a change to make.")
    if request.method != "POST":
        return _preview(change, date)
    try:
        return show(_send(change, claim))
    except Overtaken as cause:
        if known := already_sent(current.site(), current.user(), claim):  # the first click of a double click sent it
            return show(known)
        return _preview(change, date, str(cause)), 409
    except StoreError:
        raise
    except BidloaderError as error:
        return _preview(change, date, str(error)), 400


def _basis(change: OfferChange, result: Draft) -> str:
    """Identifies what a preview rests on: the unit's latest submission, and the date that the draft is for."""
    with current.site().store.reading() as connection:
        last = submissions.newest(connection, Filter(change.unit.participant, unit=change.unit.name), 1)
    return f"{last[0].id if last else 0} {result.files[0][-1].date}"


def _asked() -> dict[str, str]:
    return {name: value for name, value in request.args.items() if name != "unsent"}


def _preview(change: OfferChange, date: dt.date, problem: str | None = None) -> str:
    site, now, own, given = current.site(), current.received_at(), change.unit, current.form()
    result = drafts.draft(site, change, now)
    basis, drafting, user = _basis(change, result), drafts.drafting_for(own), current.user().name
    files = drafts.files(site, change, result, Signature(user), now, site.history(own.participant))
    checked = Preview.of(own.market, files)
    found = drafts.worth_telling(change, checked.diagnostics)
    return render_template(
        "change_preview.html",
        unit=own,
        date=date,
        change=change,
        draft=result,
        checked=checked,
        found=mistakes(each for each in found if each.code != drafting.gate_closure_code),
        basis=basis,
        problem=problem,
        drafting=drafting,
        given={"authorised": user[: drafting.max_authorised], **given},
        late=drafting.late_rows(result, now),
        grounds=drafting.grounds_for(change, site.registry()),
        no_ground=NO_GROUND,
        max_reason=MAX_REASON,
        asked=_asked(),
    )


def _send(change: OfferChange, claim: str) -> list[int]:
    site, now, own, given = current.site(), current.received_at(), change.unit, request.form
    drafting, ground, reason = drafts.drafting_for(own), given.get("ground"), given.get("reason", "")
    if len(reason) > MAX_REASON or ground not in (None, NO_GROUND, *drafting.grounds_for(change, site.registry())):
        raise BidloaderError(f"Choose one of the grounds, and keep the reason to {MAX_REASON} characters.")
    authorised_by = " ".join(given["authorised"].split()) if "authorised" in given else None
    signature = Signature(current.user().name, authorised_by, ground, reason)

    def compose(history: History) -> list[tuple[str, bytes]]:
        """Runs after any file that was waiting in the inbox has been loaded."""
        result = drafts.draft(site, change, now)
        if given.get("basis") != _basis(change, result):
            raise Overtaken(
                "The unit's offers or the open periods have changed since you looked. This is the effect now."
            )
        if ground is None and drafting.late_rows(result, now):
            raise Overtaken("Gate closure has passed for some of these periods. Choose your ground.")
        files = drafts.files(site, change, result, signature, now, history)
        if Preview.of(own.market, files).errors:
            raise Overtaken("It would be refused.")
        return files

    return send(site, current.user(), own.market, claim, now, compose)
