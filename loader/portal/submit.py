"""Submitting: a file of either market, or a re-offer by form."""

import datetime as dt
import functools
import re
import secrets

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from loader.desk.checker import Checker
from loader.desk.times import parse_date
from loader.desk.user_submission import claim_for, send
from loader.judging.history import History
from loader.judging.verdict import Verdict
from loader.markets.catalogue import REOFFER, market_of_name
from loader.markets.reoffer.messages import ALREADY_SUBMITTED
from loader.portal import visit
from loader.portal.annotated import annotate
from loader.portal.reoffer_form import ReofferForm, field_name

blueprint = Blueprint("submit", __name__)

MAX_NAME = 255
MAX_ENTRIES_SHOWN = 200


def _page(template: str, **values: object) -> str:
    """A page that comes back with problems keeps its nonce, so it is still the one submission."""
    return render_template(template, nonce=request.form.get("nonce") or secrets.token_hex(16), **values)


def _check(name: str, content: bytes, now: dt.datetime) -> Verdict:
    site = visit.site()
    return Checker(site.settings.policy, site=site).check(name, content, visit.own_participant(), now)


def _checked(name: str, content: bytes, verdict: Verdict) -> dict[str, object]:
    market = market_of_name(name)
    entries = [(entry, market.describe(entry)) for entry in verdict.entries[:MAX_ENTRIES_SHOWN]]
    return {
        "name": name,
        "market": market,
        "verdict": verdict,
        "file": annotate(content, verdict.diagnostics),
        "entries": entries,
    }


def _show(number: int) -> ResponseReturnValue:
    return redirect(url_for("submissions.detail", number=number), 303)


@blueprint.route("/submit", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    now, limit = visit.received_at(), visit.site().settings.max_file_bytes
    has_units = visit.own_participant() in REOFFER.participants(visit.site().registry())
    page = functools.partial(_page, "upload.html", limit=limit, has_units=has_units)
    if request.method != "POST":
        return page()
    file = request.files.get("file")
    # Some browsers send the whole path.
    name = re.split(r"[/\\]", file.filename or "")[-1] if file else ""
    if file is None or not 0 < len(name) <= MAX_NAME:
        return page(problem=f"Choose a file, with a name of up to {MAX_NAME} characters."), 400
    if len(content := file.read(limit + 1)) > limit:
        abort(413)
    if "check" in request.form:
        return page(checked=_checked(name, content, _check(name, content, now)))
    claim = claim_for(visit.user(), request.form.get("nonce"), name, content)
    return _show(send(visit.site(), visit.user(), market_of_name(name), claim, now, lambda _: (name, content)))


@blueprint.route("/submit/reoffer", methods=["GET", "POST"])
def reoffer() -> ResponseReturnValue:
    site, participant, now = visit.site(), visit.own_participant(), visit.received_at()
    today, registry = now.astimezone(REOFFER.timezone).date(), site.registry()
    date = parse_date(visit.argument("date")) if visit.argument("date") else today
    units = [unit for unit in registry.units_of(participant, date) if registry.contracts_of(participant, unit, date)]
    unit = visit.named("unit") or next(iter(units), None)
    page = functools.partial(_page, "reoffer.html", date=date, today=today, units=units, field_name=field_name)
    if unit is None or unit not in units:
        return page(form=None), 400 if request.method == "POST" else 200
    form = ReofferForm(participant, unit, date, registry.contracts_of(participant, unit, date), now, request.form)
    if request.method != "POST" or "more" in request.form:
        return page(form=form)
    entries = form.entries()
    if form.problems:
        return page(form=form), 400

    def compose(history: History) -> tuple[str, bytes]:
        return form.compose(entries, site.settings.recipients[0], history)

    # Checked first, so that a slip in the form is mended in the form and uses up no version.
    name, content = compose(site.history(participant))
    verdict = _check(name, content, now)
    # A version that someone took just now is no slip: `send` picks it again under the lock.
    if "check" in request.form or any(error.code != ALREADY_SUBMITTED.code for error in verdict.errors):
        return page(form=form, checked=_checked(name, content, verdict)), 400 if verdict.errors else 200
    claim = claim_for(visit.user(), request.form.get("nonce"), entries, form.authorised_by)
    return _show(send(site, visit.user(), REOFFER, claim, now, compose))
