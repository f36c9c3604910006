"""The pages for minimum stable load compensation statements."""

from flask import Blueprint, Response, render_template

from loader.portal import current
from loader.portal.nems.schedules import visible
from loader.portal.submissions.pages import SUBMISSIONS_PER_PAGE, download
from loader.scheduling import delivery
from loader.scheduling.statements import STATEMENT_KINDS
from loader.store import runs
from loader.store.runs import Statement

blueprint = Blueprint("statements", __name__)


@blueprint.get("/statements")
def listing() -> str:
    participant, before = current.participant_in_view(), current.before()
    with current.site().store.reading() as connection:
        found = runs.newest(connection, participant, SUBMISSIONS_PER_PAGE + 1, kinds=STATEMENT_KINDS, before=before)
        statements = runs.statements_of(connection, [run.id for run in found[:SUBMISSIONS_PER_PAGE]], participant)
    older = found[SUBMISSIONS_PER_PAGE - 1].id if len(found) > SUBMISSIONS_PER_PAGE else None
    return render_template("statements.html", statements=statements[::-1], older=older, notes=current.misspellings())


def _of(number: int) -> list[Statement]:
    with current.site().store.reading() as connection:
        return runs.statements_of(connection, [number], current.participant_in_view())


@blueprint.get("/statements/<int:number>")
def one(number: int) -> str:
    return render_template("statement.html", run=visible(number, STATEMENT_KINDS), statements=_of(number))


@blueprint.get("/statements/<int:number>.txt")
def as_file(number: int) -> Response:
    name = delivery.statement_name(visible(number, STATEMENT_KINDS))
    return download(name, "\r\n".join(each.body for each in _of(number)).encode())
