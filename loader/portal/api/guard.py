"""The rules for every request to the API: it needs a token, is subject to limits, and gets errors as problem JSON."""

import contextlib
import json
import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from http import HTTPStatus

from flask import Response, abort, g, request
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from werkzeug.exceptions import TooManyRequests

from loader.portal import current
from loader.portal.access.tokens import Tokens
from loader.site.site import Site

PREFIX = "/api/"
PROBLEM = "application/problem+json"
# The most files that one participant may have waiting or being judged, so that the portal's other threads stay free.
MOST_AT_ONCE = 8


def is_api() -> bool:
    return request.path.startswith(PREFIX)


def problem_body(status: int, detail: str) -> bytes:
    title = HTTPStatus(status).phrase
    return json.dumps({"type": "about:blank", "title": title, "status": status, "detail": detail}).encode()


def problem(status: int, detail: str) -> Response:
    response = Response(problem_body(status, detail), status, mimetype=PROBLEM)
    if status == HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status == HTTPStatus.SERVICE_UNAVAILABLE:
        response.headers["Retry-After"] = "2"
    return response


class Guard:
    def __init__(self, site: Site) -> None:
        self._tokens = Tokens(site.store)
        self._max_bytes = site.settings.max_file_bytes
        self._rate = RateLimitItemPerMinute(site.settings.api_requests_per_minute)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())
        self._files_in_progress: Counter[str] = Counter()
        self._turns: dict[str, threading.Lock] = {}
        self._lock = threading.Lock()

    def admit(self) -> None:
        """Checks the request's bearer token, and applies the rate and size limits. The session cookie is never used."""
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            abort(401, "Send a token, as Authorization: Bearer TOKEN.")
        g.user = self._tokens.user_of(token.strip()) or abort(401, "The token is unknown, removed or expired.")
        whose = g.user.participant or f"user {g.user.name}"
        if not self._limiter.hit(self._rate, whose):
            wait = max(1, math.ceil(self._limiter.get_window_stats(self._rate, whose).reset_time - time.time()))
            raise TooManyRequests(f"The limit is {self._rate.amount:,} requests a minute.", retry_after=wait)
        request.max_content_length = self._max_bytes

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Waits until no other file of this participant is being judged through the API.

        A participant's files are judged one at a time. If they were judged together, each commit would change the
        participant's history, and the other files would have to be judged again.
        """
        participant = current.own_participant()
        with self._lock:
            if self._files_in_progress[participant] >= MOST_AT_ONCE:
                raise TooManyRequests(f"The limit is {MOST_AT_ONCE} files at once.", retry_after=1)
            self._files_in_progress[participant] += 1
            turn = self._turns.setdefault(participant, threading.Lock())
        try:
            with turn:
                yield
        finally:
            with self._lock:
                self._files_in_progress[participant] -= 1
