"""The report of NEMS rows that were accepted after gate closure, for support users."""

import datetime as dt
import itertools

from flask import Blueprint, Response, render_template, request

from loader.markets.nems.definition import NEMS
from loader.offers.times import windows
from loader.portal import current
from loader.portal.submissions.pages import download
from loader.reading import spreadsheet
from loader.scheduling.reports.gate_closure import AfterGateClosure, gate_closure, newest
from loader.store.submissions import MAX_ID, Filter

blueprint = Blueprint("gate_closure", __name__)
blueprint.before_request(current.require_support)

LATE_ROWS_PER_PAGE = 100


def _filters() -> dict[str, str]:
    since = current.argument("since") or str(current.today(NEMS) - dt.timedelta(days=7))
    return {"since": since, "until": current.argument("until"), "participant": current.argument("participant")}


def _wanted() -> Filter:
    filters = _filters()
    return Filter(current.participant_in_view(), windows=windows(filters["since"], filters["until"]))


@blueprint.get("/gate-closure", endpoint="page")
def late_rows() -> str:
    page = min(max(request.args.get("page", 1, int), 1), MAX_ID // LATE_ROWS_PER_PAGE)
    rows = newest(current.site(), _wanted(), (page - 1) * LATE_ROWS_PER_PAGE, LATE_ROWS_PER_PAGE + 1)
    return render_template(
        "gate_closure.html",
        rows=rows[:LATE_ROWS_PER_PAGE],
        page=page,
        there_are_more=len(rows) > LATE_ROWS_PER_PAGE,
        filters=_filters(),
        notes=current.misspellings(),
    )


@blueprint.get("/gate-closure.csv")
def as_csv() -> Response:
    text = spreadsheet.as_csv(itertools.chain([AfterGateClosure._fields], gate_closure(current.site(), _wanted())))
    return download("gate-closure.csv", text.encode("utf-8-sig"))
