"""Two submissions side by side."""

from flask import Blueprint, abort, render_template

from loader.markets.catalogue import market_of_format
from loader.offers.comparison import compare
from loader.portal import current
from loader.portal.submissions.pages import visible

blueprint = Blueprint("compare", __name__)

MAX_DIFFERENCES_SHOWN = 500


@blueprint.get("/compare")
def page() -> str:
    asked = {name: current.argument(name).lstrip("#") for name in ("a", "b")}
    if not all(asked.values()):
        return render_template("compare.html", asked=asked)
    if not all(text.isascii() and text.isdigit() for text in asked.values()):
        abort(400, "Give the numbers of two submissions.")
    first, second = (visible(int(text)) for text in asked.values())
    markets = [market_of_format(each.format) for each in (first, second)]
    comparison = compare(current.site(), first, second)
    return render_template(
        "compare.html", asked=asked, comparison=comparison, markets=markets, most=MAX_DIFFERENCES_SHOWN
    )
