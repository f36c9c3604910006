"""Builds the application, with the guards that hold for every page."""

import datetime as dt

import structlog
from flask import Flask, Response, g, make_response, redirect, render_template, request, session, url_for
from flask.json.provider import DefaultJSONProvider
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from loader.drop.tasks.earlier_files import StillWaiting
from loader.errors import BidloaderError
from loader.intake.acknowledgement import stamp
from loader.judging.periods import clock, dmy
from loader.markets.catalogue import MARKETS
from loader.offers import mending
from loader.offers.submission_json import received
from loader.portal import current, support
from loader.portal.access import sign_in, unsent
from loader.portal.access.accounts import Accounts
from loader.portal.api import guard, nems_routes, routes
from loader.portal.api.guard import Guard
from loader.portal.in_force import pages as in_force
from loader.portal.nems import gate_closure, schedules, statements, templates
from loader.portal.sending import mend, reoffer_page
from loader.portal.submissions import compare
from loader.portal.submissions import pages as submissions
from loader.reading.text import counted, printable
from loader.site.site import Site
from loader.store import heartbeats, runs
from loader.store.errors import StoreError, StoreNeedsPlugin
from loader.store.submissions import Summary

log = structlog.get_logger()

FORM_BYTES = 2**17  # the limit for a form, not counting any file in it

_PUBLIC = ("sign_in.page", "static")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def create_app(site: Site) -> Flask:
    _load_market_parts()
    app, accounts = Flask(__name__), Accounts(site)
    app.extensions |= {"site": site, "accounts": accounts, "guard": (api_guard := Guard(site))}
    app.config.update(
        SECRET_KEY=accounts.secret_key(),
        SESSION_COOKIE_NAME="bidloader",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=site.settings.portal_proxy is not None,
        WTF_CSRF_TIME_LIMIT=None,  # a token lasts as long as its session
        MAX_CONTENT_LENGTH=FORM_BYTES,
    )
    app.json = provider = DefaultJSONProvider(app)
    provider.sort_keys = False
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters |= {"printable": printable, "counted": counted, "received": _received, "dmy": dmy}
    app.jinja_env.globals |= {"nonce": current.nonce, "owner_field": unsent.owner_field, "clock": clock}

    # Before the CSRF check, which reads the body: a stranger's upload is never parsed.
    @app.before_request
    def require_user() -> ResponseReturnValue | None:
        g.received_at = dt.datetime.now(dt.UTC)  # first, since the store may keep us waiting
        if request.endpoint == "static":
            return None
        if guard.is_api():
            if request.endpoint != "api.openapi":
                api_guard.admit()
            return None
        if "token" in session:  # even if the session has ended, so that the form can be held for the user
            _allow_large_forms(site)
        g.user = accounts.user_of(session["token"]) if "token" in session else None
        if g.user is None:
            return None if request.endpoint in _PUBLIC else _to_sign_in()
        with site.store.reading() as connection:
            g.no_loader_is_alive = heartbeats.none_is_alive(heartbeats.everyone(connection), g.received_at)
            g.has_runs = runs.has_any(connection, g.user.participant)
        unsent.give_back()
        return None

    CSRFProtect(app).exempt(routes.blueprint)  # safe, since a browser never sends an API token by itself
    for module in (
        sign_in,
        submissions,
        reoffer_page,  # adds its route to the blueprint of sending/upload.py, which this registers
        templates,  # adds its routes to the blueprint of sending/change.py, which this registers
        gate_closure,
        mend,
        compare,
        in_force,
        schedules,
        statements,
        support,
        nems_routes,
    ):
        app.register_blueprint(module.blueprint)
    app.after_request(_add_headers)
    app.register_error_handler(HTTPException, _refused)
    app.register_error_handler(BidloaderError, _failed)
    return app


def _load_market_parts() -> None:
    """Markets import these parts on first use. One that fails should stop the portal now, and not break pages later."""
    for market in MARKETS:
        try:
            _ = market.display, market.drafting, market.mending
        except Exception as error:
            raise BidloaderError(
                f"The market {market.format} cannot be shown in the portal: {type(error).__name__}: {error}."
            ) from error


def _allow_large_forms(site: Site) -> None:
    if request.endpoint == "submit.upload":
        request.max_content_length = site.settings.max_file_bytes + FORM_BYTES
    elif request.endpoint == "mend.page":
        request.max_content_length = request.max_form_memory_size = 2 * mending.MAX_EDITED_BYTES + FORM_BYTES


def _to_sign_in() -> ResponseReturnValue:
    if request.method == "POST" and request.endpoint != "sign_in.sign_out":
        return redirect(url_for("sign_in.page", next=unsent.keep(), lost=1), 303)
    wanted = request.full_path.rstrip("?") if request.method == "GET" and request.full_path != "/?" else None
    return redirect(url_for("sign_in.page", next=wanted), 303)


def _received(summary: Summary) -> str:
    return stamp(received(summary))


def _add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if request.endpoint != "static":
        response.headers["Cache-Control"] = "no-store"
    return response


def _error_page(status: int, title: str, text: str | None) -> ResponseReturnValue:
    if guard.is_api():
        return guard.problem(status, text or title)
    return render_template("error.html", title=title, text=text), status


def too_large(limit: int) -> str:
    return f"It was NOT submitted. A file may have up to {limit:,} bytes."


def _refused(error: HTTPException) -> ResponseReturnValue:
    if isinstance(error, CSRFError):
        again = unsent.keep()
        text = "It was NOT submitted." + " Go back, reload the page and try again." * (again is None)
        return render_template("error.html", title="That form has expired", text=text, again=again), 400
    if isinstance(error, RequestEntityTooLarge):
        return _error_page(413, "That is too large", too_large(current.site().settings.max_file_bytes))
    response = make_response(_error_page(error.code or 500, error.name, error.description))
    response.headers.extend((name, value) for name, value in error.get_headers() if name in ("Allow", "Retry-After"))
    return response


def _failed(error: BidloaderError) -> ResponseReturnValue:
    if isinstance(error, StoreNeedsPlugin):
        log.error("store failed", reason=str(error))
        return _error_page(500, "A plug-in is missing", f"Nothing was submitted. Please tell support: {error}")
    if isinstance(error, StoreError):
        log.error("store failed", reason=str(error))
        text = "A repeat with the same Idempotency-Key" if guard.is_api() else "Reloading this page"
        return _error_page(
            503, "The store is not available", f"Try again shortly. {text} cannot submit anything twice."
        )
    if isinstance(error, StillWaiting):
        return _error_page(503, "Not submitted yet", f"{error} Send it again in a moment.")
    return _error_page(400, "That cannot be done", str(error))
