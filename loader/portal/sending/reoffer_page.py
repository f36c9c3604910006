"""The page on which a re-offer is entered row by row. It is a second tab of the upload page."""

import functools

from flask import render_template, request
from flask.typing import ResponseReturnValue

from loader.judging.history import History
from loader.markets.reoffer.definition import REOFFER
from loader.markets.reoffer.messages import ALREADY_SUBMITTED
from loader.offers.sending import already_sent, claim_for, send
from loader.offers.times import parse_date
from loader.portal import current
from loader.portal.sending.preview import Preview
from loader.portal.sending.reoffer_form import ReofferForm, field_name
from loader.portal.sending.upload import blueprint, show

__all__ = ["blueprint"]


@blueprint.app_template_global()
def can_enter_reoffers() -> bool:
    return current.own_participant() in REOFFER.participants(current.site().registry())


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
        render_template, "reoffer.html", form=form, market=REOFFER, today=today, units=units, field_name=field_name
    )
    if request.method != "POST" or given.keys() & {"more", "open"}:
        return page()
    # The user changed the date without opening that day, so the periods that they chose from were another day's.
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
    # If another file has just used up the version, the user has nothing to mend: `send` picks the next one.
    if "check" in given or any(error.code != ALREADY_SUBMITTED.code for error in checked.errors):
        return page(checked=checked), 400 if checked.errors else 200
    return show(send(site, current.user(), REOFFER, claim, now, compose))
