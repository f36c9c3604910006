"""Submitting: a file of either market, or a re-offer row by row."""

import functools

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from loader.judging.history import History
from loader.markets.catalogue import REOFFER, market_of_file
from loader.markets.reoffer.messages import ALREADY_SUBMITTED
from loader.offers.sending import already_sent, claim_for, send
from loader.offers.times import parse_date
from loader.portal import current
from loader.portal.access import unsent
from loader.portal.sending.preview import Preview
from loader.portal.sending.reoffer_form import ReofferForm, field_name
from loader.store.portal.held_forms import LIFE, HeldForm

blueprint = Blueprint("submit", __name__)

MAX_NAME = 255


def show(numbers: list[int]) -> ResponseReturnValue:
    return redirect(url_for("submissions.detail", number=numbers[-1], also=numbers[:-1]), 303)


def _file() -> tuple[str, bytes] | None:
    """Just uploaded, or held since it was checked or its session ended."""
    held = unsent.get(current.form()["checked"]) if "checked" in current.form() else g.get("unsent")
    if held and held.name and held.content is not None:
        return held.name.decode(), held.content
    return (name, request.files["file"].read()) if (name := unsent.uploaded_name()) else None


@blueprint.route("/submit", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    site, participant = current.site(), current.own_participant()
    limit, has_units = site.settings.max_file_bytes, participant in REOFFER.participants(site.registry())
    page = functools.partial(render_template, "upload.html", limit=limit, has_units=has_units)
    if request.method != "POST" and not g.get("unsent"):
        return page()
    file = _file()
    if file is None and "checked" in current.form():
        problem = (
            f"It was NOT submitted. A checked file is kept for up to {LIFE.seconds // 3600} hours: choose it again."
        )
        return page(problem=problem), 400
    if file is None or len(file[0]) > MAX_NAME:
        return page(problem=f"Choose a file, with a name of up to {MAX_NAME} characters."), 400
    name, content = file
    if len(content) > limit:
        abort(413)
    market = market_of_file(name, content, participant, site.registry())
    if request.method != "POST" or "check" in request.form:
        checked = Preview.of(market, [file])
        return page(checked=checked, key=unsent.hold(HeldForm(participant, {}, name.encode(), content)))
    claim = claim_for(current.user(), request.form.get("nonce"), name, content)
    return show(send(site, current.user(), market, claim, current.received_at(), lambda _: [file]))


@blueprint.route("/submit/reoffer", methods=["GET", "POST"])
def reoffer() -> ResponseReturnValue:
    site, participant, now, given = current.site(), current.own_participant(), current.received_at(), current.form()
    today, registry = current.today(REOFFER), site.registry()
    opened = parse_date(current.argument("date")) if current.argument("date") else today
    date = parse_date(given["date"]) if given.get("date") else opened
    units = [unit for unit in registry.units_of(participant, date) if registry.contracts_of(participant, unit, date)]
    asked = current.named("unit") or next(iter(units), "")
    unit = asked if asked in units else ""
    form = ReofferForm(participant, unit, date, registry.contracts_of(participant, unit, date), now, given)
    page = functools.partial(
        render_template, "reoffer.html", form=form, today=today, units=units, field_name=field_name
    )
    if request.method != "POST" or given.keys() & {"more", "open"}:
        return page()
    # The button named another day than the box does, and the periods on offer were that day's.
    if date != opened:
        return page(date_changed=True)
    if not unit:
        return page(), 400
    entries = form.entries()
    if form.problems:
        return page(), 400

    def compose(history: History) -> list[tuple[str, bytes]]:
        return [form.compose(entries, site.settings.recipients[0], history)]

    claim = claim_for(current.user(), given.get("nonce"), entries, form.authorised_by)
    if "check" not in given and (known := already_sent(site, current.user(), claim)):
        return show(known)
    # Checked first, so that a slip in the form is mended in the form and uses up no version.
    checked = Preview.of(REOFFER, compose(site.history(participant)))
    # A version that someone took just now is no slip: `send` picks it again.
    if "check" in given or any(error.code != ALREADY_SUBMITTED.code for error in checked.errors):
        return page(checked=checked), 400 if checked.errors else 200
    return show(send(site, current.user(), REOFFER, claim, now, compose))
