"""Keeps a form that was posted after its session expired, and gives it back to a user of the same participant."""

import contextlib
import re
from urllib.parse import urlencode

from flask import current_app, g, request
from itsdangerous import BadSignature, URLSafeSerializer
from werkzeug.exceptions import HTTPException

from loader.portal import current
from loader.store.portal import held_forms
from loader.store.portal.held_forms import HeldForm

_KEY = re.compile("[0-9a-f]{32}")


def _signer() -> URLSafeSerializer:
    return URLSafeSerializer(current_app.config["SECRET_KEY"], "whose form")


def owner_field() -> str:
    """Returns the value of a form's hidden `owner` field, which names the participant once the session has ended.

    The value is signed, so that a stranger cannot plant a form for a participant to find.
    """
    return _signer().dumps(current.own_participant())


def uploaded_name() -> str:
    """Returns the uploaded file's name without any folders, since some browsers send the whole path."""
    file = request.files.get("file")
    return re.split(r"[/\\]", file.filename or "")[-1] if file else ""


def keep() -> str | None:
    """Stores the request's form and file, and returns the URL that gives them back.

    Returns None if the form cannot be read, or its `owner` field has no valid signature.
    """
    with contextlib.suppress(BadSignature, HTTPException):
        participant = _signer().loads(request.form.get("owner", ""))
        fields = {name: value for name, value in request.form.items() if name not in ("csrf_token", "owner")}
        name = uploaded_name()
        file = (name.encode(), request.files["file"].read()) if name else (None, None)
        query = {**request.args, "unsent": hold(HeldForm(participant, fields, *file))}
        return f"{request.path}?{urlencode(query)}"
    return None


def hold(what: HeldForm) -> str:
    with current.site().store.writing() as connection:
        return held_forms.hold(connection, what, current.received_at())


def get(key: str) -> HeldForm | None:
    if not _KEY.fullmatch(key) or (participant := current.user().participant) is None:
        return None
    with current.site().store.reading() as connection:
        return held_forms.get(connection, key, participant, current.received_at())


def give_back() -> None:
    if request.method == "GET" and "unsent" in request.args:
        g.unsent, g.was_not_sent = get(request.args["unsent"]), True
