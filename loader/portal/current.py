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
    """A participant's user gets their own, whatever they ask for. None is everyone, which only support can get."""
    return user().participant or named("participant")


def misspellings() -> list[str]:
    """A participant's user is told of no one else's units."""
    return list(misspelled(site().registry(), participant_in_view(), named("unit"), named("code"), repeat=False))


def form() -> Mapping[str, str]:
    """What was sent, or what is being given back because it could not be."""
    return g.unsent.fields if g.get("unsent") else request.form


def nonce() -> str:
    """A page that comes back keeps its own, so it is still the one submission."""
    return form().get("nonce") or secrets.token_hex(16)


def own_participant() -> str:
    if (participant := user().participant) is None:
        abort(403, "Support users can read everything, but cannot submit.")
    return participant


def require_support() -> None:
    if user().participant is not None:
        abort(403, "This page is for support users.")
