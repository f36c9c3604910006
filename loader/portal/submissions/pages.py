"""The list of submissions, and one submission."""

import io

from flask import Blueprint, Response, abort, render_template, request, send_file, url_for

from loader.intake.acknowledgement import safe_name
from loader.judging.protocol.market import Market
from loader.judging.verdict import Status
from loader.markets.catalogue import market_of_format
from loader.offers import effects
from loader.offers.mending import may_be_editable
from loader.offers.times import parse_date, windows
from loader.portal import current
from loader.portal.submissions.annotated_file import annotate
from loader.store import submissions
from loader.store.submissions import Filter, Summary

blueprint = Blueprint("submissions", __name__)

SUBMISSIONS_PER_PAGE = 50
MAX_ANSWER_SHOWN = 100_000
MAX_TOGETHER = 40
_ADVICE_LEFT_OUT = "(The name suggested here is left out: the one that is free now is given above.)"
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
    """A submission that the user may see. Another participant's gets the same 404 as one that does not exist."""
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


def _next_name(summary: Summary, market: Market) -> str | None:
    if summary.status is not Status.REJECTED or market.mending is None:
        return None
    history = current.site().history(summary.participant)
    return market.mending.next_name_advice(summary.participant, current.today(market), history)


def _shown(answer: str, old_advice: str | None) -> str:
    """Leaves out the name that the answer suggests, which may have been used since. The page gives a free one."""
    if old_advice:
        answer = answer.replace(old_advice, _ADVICE_LEFT_OUT)
    return answer if len(answer) <= MAX_ANSWER_SHOWN else answer[:MAX_ANSWER_SHOWN] + "\n... download it for the rest."


@blueprint.get("/submissions/<int:number>")
def detail(number: int) -> str:
    together = _sent_together(summary := visible(number))
    with current.site().store.reading() as connection:
        content, answer = submissions.content(connection, number), submissions.answer(connection, number)
        diagnostics, date = submissions.diagnostics_of(connection, number), submissions.first_date(connection, number)
        loaded = sum(submissions.entry_count(connection, each.id) for each in together)
        units = submissions.units_of(connection, [number])[number]
        old_advice = submissions.next_name_advice(connection, number)
    market = market_of_format(summary.format)
    next_name = _next_name(summary, market)
    only = (current.named("unit") or "", parse_date(current.argument("date"))) if current.argument("date") else None
    return render_template(
        "submission.html",
        summary=summary,
        together=together,
        effect=effects.of_submissions(current.site(), together, only) if loaded else None,
        loaded=loaded,
        next_name=next_name,
        is_editable=may_be_editable(market, summary.name),
        file=annotate(market, summary.name, content, diagnostics),
        answer=_shown(answer, old_advice if next_name else None),
        date=date,
        unit=units[0] if len(units) == 1 else None,
    )


def download(name: str, content: bytes) -> Response:
    """Sends a file as plain bytes, so that a browser saves it and never displays or runs it."""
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
