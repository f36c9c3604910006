"""The list of submissions, and one submission."""

import io

from flask import Blueprint, Response, abort, render_template, request, send_file, url_for

from loader.desk.times import windows
from loader.intake.acknowledgement import safe_name
from loader.judging.verdict import Status
from loader.portal import visit
from loader.portal.annotated import annotate
from loader.store import submissions
from loader.store.database import Connection
from loader.store.submissions import MAX_ID, Filter, Summary

blueprint = Blueprint("submissions", __name__)

PAGE = 50
MAX_ANSWER_SHOWN = 100_000
_FILTERS = ("participant", "since", "until", "status", "unit", "code")


@blueprint.get("/")
def listing() -> str:
    if (status := visit.named("status")) not in (None, *Status):
        abort(400, "The status must be ACCEPTED, PARTIAL or REJECTED.")
    wanted = Filter(
        visit.participant_in_view(),
        Status(status) if status else None,
        unit=visit.named("unit"),
        code=visit.named("code"),
        windows=windows(visit.argument("since"), visit.argument("until")),
    )
    before = min(max(request.args.get("before", 0, int), 0), MAX_ID)
    with visit.site().store.reading() as connection:
        found = submissions.newest(connection, wanted, PAGE + 1, before)
    filters = {name: value for name in _FILTERS if (value := visit.argument(name))}

    def page(before: int | None) -> str:
        return url_for(".listing", before=before, **filters)  # type: ignore[arg-type]

    return render_template(
        "submissions.html",
        found=found[:PAGE],
        filters=filters,
        statuses=list(Status),
        older=page(found[PAGE - 1].id) if len(found) > PAGE else None,
        newest=page(None) if before else None,
    )


def _visible(connection: Connection, number: int) -> Summary:
    """Another participant's looks just like one that does not exist."""
    summary = submissions.by_id(connection, number)
    if summary is None or visit.user().participant not in (None, summary.participant):
        abort(404, "There is no such submission.")
    return summary


@blueprint.get("/submissions/<int:number>")
def detail(number: int) -> str:
    with visit.site().store.reading() as connection:
        summary = _visible(connection, number)
        content, answer = submissions.content(connection, number), submissions.answer(connection, number)
        diagnostics, date = submissions.diagnostics_of(connection, number), submissions.first_date(connection, number)
    shown = answer if len(answer) <= MAX_ANSWER_SHOWN else answer[:MAX_ANSWER_SHOWN] + "\n... download it for the rest."
    return render_template(
        "submission.html", summary=summary, file=annotate(content, diagnostics), answer=shown, date=date
    )


def download(name: str, content: bytes) -> Response:
    """Never as a type that a browser would display."""
    return send_file(io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=safe_name(name))


@blueprint.get("/submissions/<int:number>/file")
def original(number: int) -> Response:
    with visit.site().store.reading() as connection:
        summary, content = _visible(connection, number), submissions.content(connection, number)
    if content is None:
        abort(404, "This file was never read, so there is nothing to download.")
    return download(summary.name, content)


@blueprint.get("/submissions/<int:number>/answer")
def answer(number: int) -> Response:
    with visit.site().store.reading() as connection:
        return download(_visible(connection, number).answer_name, submissions.answer(connection, number).encode())
