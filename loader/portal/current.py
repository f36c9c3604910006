"""What a view may know of the request in hand: the site, the user, and whose data that user may see."""

import datetime as dt
import secrets
from collections.abc import Mapping

from flask import abort, current_app, g, request

from loader.judging.protocol.market import Market
from loader.offers.unknown_names import misspelled
from loader.reading.text import identifier, printable
from loader.site.site import Site
from loader.store.portal.accounts import User
from loader.store.submissions import MAX_ID


def site() -> Site:
    current: Site = current_app.extensions["site"]
    return current


def user() -> User:
    signed_in: User = g.user
    return signed_in


def received_at() -> dt.datetime:
    """When the request's last byte arrived."""
    moment: dt.datetime = g.received_at
    return moment


def today(market: Market) -> dt.date:
    return received_at().astimezone(market.timezone).date()


def argument(name: str) -> str:
    return printable(request.args.get(name, "").strip(), 100)


def named(name: str) -> str | None:
    """An identifier from the query, in any letter case."""
    return identifier(argument(name)) or None


def before() -> int:
    """The number that a page of a list starts below, or 0 for the newest."""
    return min(max(request.args.get("before", 0, int), 0), MAX_ID)


def participant_in_view() -> str | None:
    """Whose data to show. A participant's user always gets their own. None means everyone's, and is for support."""
    return user().participant or named("participant")


def misspellings() -> list[str]:
    """What is unknown in the query. A participant's user is never told of another participant's units."""
    return list(misspelled(site().registry(), participant_in_view(), named("unit"), named("code"), repeat=False))


def form() -> Mapping[str, str]:
    """The fields that were posted, or those being given back because the session had ended when they were posted."""
    return g.unsent.fields if g.get("unsent") else request.form


def nonce() -> str:
    """Identifies one showing of a form. A form that is given back keeps its nonce, so it is stored at most once."""
    return form().get("nonce") or secrets.token_hex(16)


def own_participant() -> str:
    if (participant := user().participant) is None:
        abort(403, "Support users can read everything, but cannot submit.")
    return participant


def require_support() -> None:
    if user().participant is not None:
        abort(403, "This page is for support users.")
