"""The API's routes for schedules and compensation statements."""

from collections.abc import Sequence

from flask import abort
from flask.typing import ResponseReturnValue

from loader.offers.times import parse_date
from loader.portal import current
from loader.portal.api import nems_models as models
from loader.portal.api.operations import blueprint as blueprint
from loader.portal.api.operations import operation
from loader.portal.api.routes import require_known, whose
from loader.portal.nems.schedules import visible
from loader.scheduling import releases
from loader.scheduling.statements import STATEMENT_KINDS
from loader.store import runs
from loader.store.runs import SCHEDULE, Run


def _page(query: models.RunsQuery, kinds: Sequence[str], horizon: str | None = None) -> tuple[list[Run], bool]:
    participant, date = whose(query), parse_date(query.date) if query.date else None
    with current.site().store.reading() as connection:
        found = runs.newest(
            connection, participant, query.limit + 1, kinds=kinds, horizon=horizon, date=date, before=query.before
        )
    if not found:
        require_known(participant)
    return found[: query.limit], len(found) > query.limit


@operation("GET", "/schedules", models.Schedules, models.SchedulesQuery, errors=(403,))
def schedules(query: models.SchedulesQuery) -> ResponseReturnValue:
    """List the NEMS schedules that were released."""
    found, more = _page(query, [SCHEDULE], query.horizon)
    return {"schedules": [releases.published(run) for run in found], "more": more}


@operation("GET", "/schedules/<int:number>", models.Schedule, models.ScheduleQuery, errors=(403, 404))
def schedule(query: models.ScheduleQuery, number: int) -> ResponseReturnValue:
    """One schedule: its prices and shortfalls, and the participant's own facilities."""
    participant, run = whose(query), visible(number, [SCHEDULE])
    date = parse_date(query.date) if query.date else None
    if participant not in current.site().registry_revision(run.registry_revision).participants:
        require_known(participant)
    if not (periods := releases.periods_of(current.site(), run, participant, date)):
        abort(400, f"That schedule runs from {run.first_date} to {run.last_date}.")
    return {**releases.published(run), "periods": [period.to_json() for period in periods]}


@operation("GET", "/statements", models.Statements, models.RunsQuery, errors=(403,))
def statements(query: models.RunsQuery) -> ResponseReturnValue:
    """Minimum stable load compensation statements, whole."""
    found, more = _page(query, STATEMENT_KINDS)
    with current.site().store.reading() as connection:
        issued = runs.statements_of(connection, [run.id for run in found], whose(query))
    return {"statements": [each.figures for each in reversed(issued)], "more": more}
