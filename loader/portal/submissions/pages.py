"""The list of submissions, and one submission."""

import io
import re

from flask import Blueprint, Response, abort, render_template, request, send_file, url_for

from loader.intake.acknowledgement import safe_name
from loader.judging.verdict import Status
from loader.markets.catalogue import REOFFER, market_of_format
from loader.markets.nems.outcome import refused_rows
from loader.markets.reoffer.name import FileName, next_name
from loader.offers import effects
from loader.offers.times import parse_date, windows
from loader.portal import current
from loader.portal.submissions.annotated_file import annotate
from loader.store import submissions
from loader.store.submissions import Filter, Summary

blueprint = Blueprint("submissions", __name__)

SUBMISSIONS_PER_PAGE = 50
MAX_ANSWER_SHOWN = 100_000
MAX_TOGETHER = 40
_NEXT_NAME = re.compile(r"^Send the next file as .*\r\nwith [^\r]*", re.MULTILINE)
_FILTERS = ("search", "participant", "since", "until", "status", "unit", "code")


@blueprint.get("/")
def listing() -> str:
    if (status := current.named("status")) not in (None, *Status):
        abort(400, "The status must be ACCEPTED, PARTIAL or REJECTED.")
    wanted = Filter(
        current.participant_in_view(),
        Status(status) if status else None,
        unit=current.named("unit"),
        code=current.named("code"),
        windows=windows(current.argument("since"), current.argument("until")),
        search=current.argument("search") or None,
    )
    before = current.before()
    with current.site().store.reading() as connection:
        found = submissions.newest(connection, wanted, SUBMISSIONS_PER_PAGE + 1, before)
        ids = [each.id for each in found]
        units, causes = submissions.units_of(connection, ids), submissions.first_causes(connection, ids)
    filters = {name: value for name in _FILTERS if (value := current.argument(name))}

    def page(before: int | None) -> str:
        return url_for(".listing", before=before, **filters)  # type: ignore[arg-type]

    return render_template(
        "submissions.html",
        found=found[:SUBMISSIONS_PER_PAGE],
        units=units,
        causes=causes,
        notes=[] if found else current.misspellings(),
        filters=filters,
        statuses=list(Status),
        older=page(found[SUBMISSIONS_PER_PAGE - 1].id) if len(found) > SUBMISSIONS_PER_PAGE else None,
        newest=page(None) if before else None,
    )


def visible(number: int) -> Summary:
    """Another participant's looks just like one that does not exist."""
    with current.site().store.reading() as connection:
        summary = submissions.by_id(connection, number)
    if summary is None or current.user().participant not in (None, summary.participant):
        abort(404, "There is no such submission.")
    return summary


def _sent_together(summary: Summary) -> list[Summary]:
    others = (visible(number) for number in sorted(set(request.args.getlist("also", int)))[:MAX_TOGETHER] if number > 0)
    return [*(each for each in others if _sending(each) == _sending(summary) and each.id < summary.id), summary]


def _sending(summary: Summary) -> tuple[object, ...]:
    return summary.participant, summary.format, summary.received_at


def _free_name(summary: Summary) -> FileName | None:
    if summary.format != REOFFER.format or summary.status is not Status.REJECTED:
        return None
    return next_name(summary.participant, current.today(REOFFER), current.site().history(summary.participant))


def _shown(answer: str) -> str:
    """The name that an answer suggests may have been used since. The page gives the one that is free now."""
    answer = _NEXT_NAME.sub("(The name suggested here is left out: the one that is free now is given above.)", answer)
    return answer if len(answer) <= MAX_ANSWER_SHOWN else answer[:MAX_ANSWER_SHOWN] + "\n... download it for the rest."


@blueprint.get("/submissions/<int:number>")
def detail(number: int) -> str:
    together = _sent_together(summary := visible(number))
    with current.site().store.reading() as connection:
        content, answer = submissions.content(connection, number), submissions.answer(connection, number)
        diagnostics, date = submissions.diagnostics_of(connection, number), submissions.first_date(connection, number)
        loaded = sum(submissions.entry_count(connection, each.id) for each in together)
        units = submissions.units_of(connection, [number])[number]
    only = (current.named("unit") or "", parse_date(current.argument("date"))) if current.argument("date") else None
    return render_template(
        "submission.html",
        summary=summary,
        together=together,
        effect=effects.of_submissions(current.site(), together, only) if loaded else None,
        loaded=loaded,
        refused=refused_rows(answer),
        free_name=_free_name(summary),
        file=annotate(market_of_format(summary.format), summary.name, content, diagnostics),
        answer=_shown(answer),
        date=date,
        unit=units[0] if len(units) == 1 else None,
    )


def download(name: str, content: bytes) -> Response:
    """Never as a type that a browser would display."""
    return send_file(io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=safe_name(name))


@blueprint.get("/submissions/<int:number>/file")
def original(number: int) -> Response:
    summary = visible(number)
    with current.site().store.reading() as connection:
        content = submissions.content(connection, number)
    if content is None:
        abort(404, "This file was never read, so there is nothing to download.")
    return download(summary.name, content)


@blueprint.get("/submissions/<int:number>/answer")
def answer(number: int) -> Response:
    summary = visible(number)
    with current.site().store.reading() as connection:
        return download(summary.answer_name, submissions.answer(connection, number).encode())
