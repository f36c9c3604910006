"""The page on which a file of any market is uploaded, to be checked or submitted."""

import functools

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from loader.markets.catalogue import MARKETS, market_of_file
from loader.offers.sending import claim_for, send
from loader.portal import current
from loader.portal.access import unsent
from loader.portal.sending.preview import Preview
from loader.store.portal.held_forms import LIFE, HeldForm

blueprint = Blueprint("submit", __name__)

MAX_NAME = 255


def show(numbers: list[int]) -> ResponseReturnValue:
    return redirect(url_for("submissions.detail", number=numbers[-1], also=numbers[:-1]), 303)


def _file() -> tuple[str, bytes] | None:
    """The file just uploaded, or the one held for the user since they checked it or since their session ended."""
    held = unsent.get(current.form()["checked"]) if "checked" in current.form() else g.get("unsent")
    if held and held.name and held.content is not None:
        return held.name.decode(), held.content
    return (name, request.files["file"].read()) if (name := unsent.uploaded_name()) else None


@blueprint.route("/submit", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    site, participant = current.site(), current.own_participant()
    limit, kinds = site.settings.max_file_bytes, ", or ".join(market.display.kind_of_file for market in MARKETS)
    page = functools.partial(render_template, "upload.html", limit=limit, kinds=kinds)
    if request.method != "POST" and not g.get("unsent"):
        return page()
    file = _file()
    if file is None and "checked" in current.form():
        problem = (
            f"It was NOT submitted. A checked file is kept for up to {LIFE.seconds // 3600} hours: choose it again."
        )
        return page(problem=problem), 400
    if file is None or len(file[0]) > MAX_NAME:
        return page(problem=f"Choose a file, with a name of up to {MAX_NAME} characters."), 400
    name, content = file
    if len(content) > limit:
        abort(413)
    market = market_of_file(name, content, participant, site.registry())
    if request.method != "POST" or "check" in request.form:
        checked = Preview.of(market, [file])
        return page(checked=checked, key=unsent.hold(HeldForm(participant, {}, name.encode(), content)))
    claim = claim_for(current.user(), request.form.get("nonce"), name, content)
    return show(send(site, current.user(), market, claim, current.received_at(), lambda _: [file]))
