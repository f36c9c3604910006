"""The pages for signing in and out, and for managing the user's own password and API tokens."""

import functools
import re

import structlog
from flask import Blueprint, current_app, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from loader.errors import BidloaderError
from loader.portal import current
from loader.portal.access.accounts import MIN_PASSWORD, WINDOW, Accounts, TooManyAttempts
from loader.portal.access.tokens import Tokens
from loader.reading.text import printable
from loader.store.errors import StoreError

log = structlog.get_logger()
blueprint = Blueprint("sign_in", __name__)

_OWN_PAGE = re.compile(r"/[a-z][\w/?&=%.:+,~*()!'@$;-]*", re.ASCII)
_TOO_MANY = f"There have been too many attempts. Try again in {WINDOW.seconds // 60} minutes."


def _address() -> str:
    return printable(request.remote_addr or "", 64)


def _accounts() -> Accounts:
    accounts: Accounts = current_app.extensions["accounts"]
    return accounts


@blueprint.route("/sign-in", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("sign_in.html")
    name, address = request.form.get("name", ""), _address()
    try:
        token = _accounts().sign_in(name, request.form.get("password", ""), address)
    except TooManyAttempts:
        return render_template("sign_in.html", problem=_TOO_MANY), 429
    if token is None:
        # The name is not logged, because people sometimes type their password into the name field.
        log.warning("sign-in refused", address=address)
        return render_template("sign_in.html", problem="The name or the password is wrong."), 401
    log.info("signed in", user=printable(name), address=address)
    session.clear()
    session["token"] = token
    wanted = request.args.get("next", "")
    return redirect(wanted if _OWN_PAGE.fullmatch(wanted) else url_for("submissions.listing"), 303)


@blueprint.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    _accounts().sign_out(session["token"])
    session.clear()
    return redirect(url_for(".page"), 303)


@blueprint.route("/account", methods=["GET", "POST"])
def account() -> ResponseReturnValue:
    page = functools.partial(render_template, "account.html", least=MIN_PASSWORD)
    if request.method != "POST":
        return page()
    name, (old, new, again) = (
        current.user().name,
        (request.form.get(key, "") for key in ("current", "new", "again")),
    )
    if new != again:
        return page(problem="The two new passwords differ. Nothing was changed."), 400
    try:
        token = _accounts().change_password(name, old, new, _address())
    except TooManyAttempts:
        return page(problem=_TOO_MANY), 429
    except StoreError:
        raise
    except BidloaderError as error:
        return page(problem=f"{error} Nothing was changed."), 400
    log.info("password changed", user=name, address=_address())
    session["token"] = token
    return redirect(url_for(".account", changed=1), 303)


@blueprint.route("/account/tokens", methods=["GET", "POST"])
def tokens() -> ResponseReturnValue:
    own, name, secret = Tokens(current.site().store), current.user().name, None
    if "remove" in request.form:
        own.remove(request.form["remove"], name)
        return redirect(url_for(".tokens"), 303)
    if "add" in request.form:
        if not re.fullmatch("[0-9]{0,5}", days := request.form.get("days", "").strip()):
            raise BidloaderError("Give a whole number of days, or none.")
        secret = own.add(name, request.form.get("label", "").strip(), int(days) if days else None)
        log.info("token made", user=name, address=_address())
    return render_template("tokens.html", found=own.of(name), secret=secret)
