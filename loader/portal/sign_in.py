"""Signing in and out."""

import re

import structlog
from flask import Blueprint, current_app, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from loader.portal.accounts import WINDOW, Accounts, TooManyAttempts
from loader.reading.text import printable

log = structlog.get_logger()
blueprint = Blueprint("sign_in", __name__)

_OWN_PAGE = re.compile(r"/[a-z][\w/?&=%.:+-]*", re.ASCII)


def _accounts() -> Accounts:
    accounts: Accounts = current_app.extensions["accounts"]
    return accounts


@blueprint.route("/sign-in", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("sign_in.html")
    name, address = request.form.get("name", ""), printable(request.remote_addr or "", 64)
    try:
        token = _accounts().sign_in(name, request.form.get("password", ""), address)
    except TooManyAttempts:
        problem = f"There have been too many attempts. Try again in {WINDOW.seconds // 60} minutes."
        return render_template("sign_in.html", problem=problem), 429
    if token is None:
        log.warning("sign-in refused", address=address)  # not the name: people type passwords there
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
