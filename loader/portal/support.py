"""Pages for support users alone."""

import datetime as dt
import itertools

from flask import Blueprint, Response, render_template, request

from loader.archive.registry_history import imports
from loader.drop.shares.status import findings
from loader.markets.catalogue import NEMS
from loader.offers.times import windows
from loader.portal import current
from loader.portal.submissions.pages import download
from loader.reading import spreadsheet
from loader.scheduling.reports.gate_closure import AfterGateClosure, gate_closure, newest
from loader.store import submissions
from loader.store.submissions import MAX_ID, Filter

blueprint = Blueprint("support", __name__)
blueprint.before_request(current.require_support)

MAX_ROWS_SHOWN = 500
LATE_ROWS_PER_PAGE, REVISIONS = 100, 5


@blueprint.get("/status")
def status() -> str:
    site = current.site()
    found = sorted(findings(site.settings.drop, site.store, site.shares), key=lambda finding: not finding.trouble)
    with site.store.reading() as connection:
        last = submissions.newest(connection, Filter(), 1)
    troubles = sum(finding.trouble for finding in found)
    loaders, files = ([each for each in found if (each.kind == "loader") is wanted] for wanted in (True, False))
    return render_template(
        "status.html", loaders=loaders, found=files[:MAX_ROWS_SHOWN], total=len(files), troubles=troubles, last=last
    )


def _filters() -> dict[str, str]:
    since = current.argument("since") or str(current.today(NEMS) - dt.timedelta(days=7))
    return {"since": since, "until": current.argument("until"), "participant": current.argument("participant")}


def _wanted() -> Filter:
    filters = _filters()
    return Filter(current.participant_in_view(), windows=windows(filters["since"], filters["until"]))


@blueprint.get("/gate-closure", endpoint="gate_closure")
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
def gate_closure_csv() -> Response:
    text = spreadsheet.as_csv(itertools.chain([AfterGateClosure._fields], gate_closure(current.site(), _wanted())))
    return download("gate-closure.csv", text.encode("utf-8-sig"))


@blueprint.get("/registry")
def registry() -> str:
    found = list(itertools.islice(imports(current.site(), request.args.get("before", type=int)), REVISIONS))
    return render_template("registry.html", found=found, most=MAX_ROWS_SHOWN)
