"""The page on which a refused file is edited beside its faults, and sent again."""

import functools

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from loader.judging.history import History
from loader.judging.source import TOO_MANY_ERRORS
from loader.judging.verdict import Severity, Status
from loader.markets.catalogue import market_of_format
from loader.offers import mending
from loader.offers.sending import already_sent, claim_for, send
from loader.portal import current
from loader.portal.sending.preview import Preview
from loader.portal.sending.upload import show
from loader.portal.submissions.pages import visible
from loader.store import submissions
from loader.store.submissions import Summary

blueprint = Blueprint("mend", __name__)


def _texts(summary: Summary) -> tuple[str, str | None]:
    """The whole file, and its refused rows if they can be mended alone."""
    with current.site().store.reading() as connection:
        content, found = submissions.content(connection, summary.id), submissions.diagnostics_of(connection, summary.id)
    market = market_of_format(summary.format)
    whole = mending.text_of(market, summary.name, content)
    are_listed = all(each.code != TOO_MANY_ERRORS.code for each in found)
    if summary.status is not Status.PARTIAL or not are_listed:
        return whole, None
    refused = {each.line for each in found if each.line and each.severity is Severity.ERROR}
    return whole, mending.mending_for(market).only_rows(summary.name, whole, summary.participant, refused)


@blueprint.route("/submissions/<int:number>/mend", methods=["GET", "POST"])
def page(number: int) -> ResponseReturnValue:
    site, participant, now, given = current.site(), current.own_participant(), current.received_at(), current.form()
    summary = visible(number)
    market, (whole, refused) = market_of_format(summary.format), _texts(summary)
    rules = mending.mending_for(market)
    excerpt = None if "whole" in request.args else refused
    text = given.get("text", excerpt or whole)
    mending.check_size(text.replace("\r\n", "\n"))

    def compose(history: History) -> list[tuple[str, bytes]]:
        return [mending.renewed(market, summary.name, text, participant, history, now)]

    is_sending = request.method == "POST" and "send" in given
    claim = claim_for(current.user(), given.get("nonce"), number, text)
    checked = Preview.of(market, compose(site.history(participant)))
    # This comes after the preview, which finds the file a repeat if the first click of a double click has sent it.
    if is_sending and (known := already_sent(site, current.user(), claim)):
        return show(known)
    if is_sending and all(error.code in rules.codes_cured_by_renewing for error in checked.errors):
        return show(send(site, current.user(), market, claim, now, compose))
    lines = checked.files[0][1].decode().split("\r\n")
    form = functools.partial(
        render_template, "mend.html", summary=summary, only_refused=bool(excerpt), must_be_whole=not refused
    )
    return form(checked=checked, renews=rules.renews, lines=lines, was_refused=is_sending), 400 if is_sending else 200
