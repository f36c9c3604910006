"""The API's routes. Their docstrings are the OpenAPI document's summaries."""

import re
import secrets
from typing import Any

from flask import Response, abort, current_app, request, url_for
from flask.typing import ResponseReturnValue

from loader.intake.acknowledgement import digest
from loader.markets.catalogue import MARKETS, market_of_file
from loader.offers import in_force
from loader.offers.changes import units_on
from loader.offers.checker import Checker
from loader.offers.sending import already_sent, claim_for, send
from loader.offers.submission_json import summary_json
from loader.offers.times import parse_date, parse_time, windows
from loader.offers.unknown_names import misspelled
from loader.portal import current
from loader.portal.api import models
from loader.portal.api.guard import Guard
from loader.portal.api.operations import blueprint as blueprint
from loader.portal.api.operations import document, operation
from loader.portal.submissions.pages import download, original, visible
from loader.reading.text import printable
from loader.store import submissions as stored
from loader.store.submissions import Filter, Summary

KEY = "Idempotency-Key"
_FILE_ERRORS = (403, 413, 415)


def _guard() -> Guard:
    guard: Guard = current_app.extensions["guard"]
    return guard


def _body() -> bytes:
    if request.mimetype.startswith("multipart/") or request.content_encoding not in (None, "identity"):
        abort(415, "The body must be the file itself, not a form or compressed. With curl, use --data-binary @FILE.")
    return request.get_data() or abort(400, "The body is empty. It must be the file itself.")


def whose(query: models.OwnQuery) -> str | None:
    own = current.user().participant
    if own and query.participant not in (None, own):
        abort(403, "A participant's token sees only its own.")
    return own or query.participant


def require_known(participant: str | None, unit: str | None = None, code: str | None = None) -> None:
    """Answers 400 for an unknown participant, unit or code. Otherwise a mistyped name would give an empty result."""
    if notes := list(misspelled(current.site().registry(), participant, unit, code, repeat=False)):
        abort(400, " ".join(notes))


def _whole(summary: Summary) -> dict[str, Any]:
    with current.site().store.reading() as connection:
        return {**summary_json(summary), **stored.verdict(connection, summary).to_json()}


@blueprint.get("/openapi.json")
def openapi() -> dict[str, Any]:
    return document()


@operation(
    "POST",
    "/submissions",
    models.Submission,
    models.FileQuery,
    201,
    (*_FILE_ERRORS, 422),
    {KEY: "Up to 255 printable ASCII characters. A repeat of the request with this key gives the same submission."},
)
def submit(query: models.FileQuery) -> ResponseReturnValue:
    """Submit a file. It is stored and answered whatever its status."""
    current.own_participant()
    site, user, key, content = current.site(), current.user(), request.headers.get(KEY), _body()
    if key is not None and not re.fullmatch("[ -~]{1,255}", key):
        abort(400, f"{KEY} must have from 1 to 255 printable ASCII characters.")
    claim = claim_for(user, "api", key or secrets.token_hex(16))
    if not (numbers := already_sent(site, user, claim) if key else []):
        with _guard().turn():
            market = market_of_file(query.name, content, user.participant, site.registry())
            numbers = send(site, user, market, claim, current.received_at(), lambda _: [(query.name, content)])
    summary = visible(numbers[0])
    if (summary.name, summary.sha256) != (query.name, digest(content)):
        abort(422, f"That {KEY} was used for submission {summary.id}, with other bytes or name. This was NOT stored.")
    return _whole(summary), 201, {"Location": url_for(".submission", number=summary.id)}


@operation("POST", "/checks", models.Verdict, models.FileQuery, errors=_FILE_ERRORS)
def check(query: models.FileQuery) -> ResponseReturnValue:
    """Judge a file, storing nothing."""
    site, participant, content = current.site(), current.own_participant(), _body()
    with _guard().turn():
        verdict = Checker(site.settings.policy, site=site).check(
            query.name, content, participant, current.received_at()
        )
    return {"file": printable(query.name), **verdict.to_json()}


@operation("GET", "/submissions", models.Submissions, models.SubmissionsQuery, errors=(403,))
def submissions(query: models.SubmissionsQuery) -> ResponseReturnValue:
    """List submissions, oldest first. Following the cursor misses none and repeats none."""
    store, participant = current.site().store, whose(query)
    # One participant's submissions are committed in the order of their ids, but different participants' may not be. A
    # list of all participants therefore stops at `settled_id`, so that the cursor skips no late commit.
    up_to = None if participant else stored.settled_id(store)
    wanted = Filter(participant, query.status, query.unit, query.code, windows(query.since, query.until), up_to)
    with store.reading() as connection:
        found = stored.following(connection, wanted, query.cursor, query.limit + 1)
    if not found and not query.cursor:
        require_known(participant, query.unit, query.code)
    page = found[: query.limit]
    cursor = page[-1].id if page else query.cursor
    return {"submissions": [summary_json(each) for each in page], "cursor": cursor, "more": len(found) > len(page)}


@operation("GET", "/submissions/<int:number>", models.Submission, errors=(404,))
def submission(_: models.ApiModel, number: int) -> ResponseReturnValue:
    """One submission, with its verdict."""
    return _whole(visible(number))


@operation("GET", "/submissions/<int:number>/file", "application/octet-stream", errors=(404,))
def file(_: models.ApiModel, number: int) -> Response:
    """The exact bytes that were received."""
    return original(number)


@operation("GET", "/submissions/<int:number>/answer", "text/plain", errors=(404,))
def answer(_: models.ApiModel, number: int) -> Response:
    """The acknowledgement, as it is on the file server."""
    summary = visible(number)
    with current.site().store.reading() as connection:
        response = download(summary.answer_name, stored.answer(connection, number).encode())
    response.content_type = "text/plain; charset=utf-8"
    return response


@operation("GET", "/offers", models.Offers, models.OffersQuery, errors=(403,))
def offers(query: models.OffersQuery) -> ResponseReturnValue:
    """What is in force on a day: an entry for each unit, service and period."""
    participant, as_of = whose(query), parse_time(query.as_of) if query.as_of else None
    date = parse_date(query.date)
    found = list(in_force.in_force(current.site(), date, participant=participant, unit=query.unit, as_of=as_of))
    if not found:
        require_known(participant, query.unit)
    return {"offers": [offer.to_json() for offer in found]}


@operation("GET", "/units", models.Units, models.UnitsQuery, errors=(403,))
def units(query: models.UnitsQuery) -> ResponseReturnValue:
    """The units and facilities that are registered on a day, with their services."""
    registry, participant, found = current.site().registry(), whose(query), []
    require_known(participant)
    for market in MARKETS:
        date = parse_date(query.date) if query.date else current.today(market)
        for _, owner, unit in (each for each in units_on(registry, date, participant) if each.market is market):
            services = market.services(registry, owner, unit, date)
            found.append({"participant": owner, "unit": unit, "format": market.format, "services": services})
    return {"units": found}
