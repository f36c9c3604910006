"""Submits a file to a site's API. Every try has the same idempotency key, so the file is stored at most once."""

import contextlib
import hashlib
import http.client
import ipaddress
import json
import re
import ssl
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode, urlsplit

import tenacity

from loader.errors import BidloaderError
from loader.reading.text import printable, quoted

REPLY_SECONDS = 300.0  # a file at the size limit takes about a minute to judge

_RETRY_STATUSES = (429, 500, 502, 503, 504)
_BACKOFF = tenacity.wait_exponential(multiplier=0.25, max=8) + tenacity.wait_random(0, 0.25)


class _TemporaryFailure(Exception):
    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Refuses redirects, because following one would send the token to another address and drop the request's body."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _is_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def endpoint(url: str) -> str:
    """Checks `url`, the portal's address with or without /api/v1, and returns the address to post submissions to."""
    try:
        parts = urlsplit(url)
        is_plain = url.isascii() and url.isprintable() and not ({*" ?#@"} & {*url}) and parts.port != 0
    except ValueError:
        is_plain = False
    if not is_plain or parts.scheme not in ("http", "https") or not parts.hostname:
        raise BidloaderError("--url must be the portal's address, such as https://offers.example.")
    if parts.scheme == "http" and not _is_loopback(parts.hostname):
        raise BidloaderError(f"Plain HTTP to {parts.hostname} would expose your token and offers. Use https://.")
    return re.sub("(/api/v1(/submissions)?)?/*$", "", url) + "/api/v1/submissions"


def submit(
    url: str, token: str, name: str, content: bytes, key: str, patience: float, tell: Callable[[str], None]
) -> dict[str, Any]:
    """Posts a file, and returns the API's JSON for the submission.

    Temporary failures are retried for up to `patience` seconds, and `tell` is given a message before each retry.
    """
    if not all(re.fullmatch("[!-~]([ -~]{0,253}[!-~])?", text) for text in (token, key)):
        raise BidloaderError("A token or key has from 1 to 255 printable ASCII characters.")
    headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": key, "Content-Type": "application/octet-stream"}
    address = f"{endpoint(url)}?{urlencode({'name': name}, errors='backslashreplace')}"
    request = urllib.request.Request(address, content, headers)

    def failure(state: tenacity.RetryCallState) -> _TemporaryFailure:
        error = state.outcome and state.outcome.exception()
        assert isinstance(error, _TemporaryFailure)
        return error

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_TemporaryFailure),
        wait=lambda state: max(_BACKOFF(state), failure(state).wait),
        stop=tenacity.stop_before_delay(patience),
        before_sleep=lambda state: tell(f"{failure(state)} Trying again."),
        reraise=True,
    )
    try:
        return retrying(_try, request, hashlib.sha256(content).hexdigest())
    except _TemporaryFailure as error:
        raise BidloaderError(f"{error} It may have been stored. Run this again with --key {key} to be sure.") from None


def _try(request: urllib.request.Request, sha256: str) -> dict[str, Any]:
    # Plain HTTP is allowed only to a loopback address, so a request to loopback must not go through a proxy.
    proxies = urllib.request.ProxyHandler({} if _is_loopback(urlsplit(request.full_url).hostname or "") else None)
    try:
        with urllib.request.build_opener(_NoRedirects, proxies).open(request, timeout=REPLY_SECONDS) as response:
            body = response.read()
    except urllib.error.HTTPError as error:
        with error:
            cause, wait = f"{error.code} {printable(error.reason, 60)}: {_detail(error)}", error.headers["Retry-After"]
        if error.code in _RETRY_STATUSES:
            raise _TemporaryFailure(cause, float(wait) if re.fullmatch("[0-9]{1,5}", wait or "") else 0) from None
        raise BidloaderError(cause) from None
    except (OSError, http.client.HTTPException) as error:
        why = getattr(error, "reason", error)
        if isinstance(why, ssl.SSLCertVerificationError):
            raise BidloaderError(f"The server's certificate is not trusted: {why.verify_message}.") from None
        is_cut_off = isinstance(why, BrokenPipeError | ConnectionResetError) and error is not why
        advice = " The file may be over the site's size limit." * is_cut_off
        raise _TemporaryFailure(f"No answer came: {printable(str(why), 200)}.{advice}") from None
    with contextlib.suppress(ValueError, LookupError, TypeError):
        if (record := json.loads(body))["sha256"] == sha256:
            return dict(record)
    raise BidloaderError(
        f"The reply is not an answer to this file: {quoted(body[:60].decode('latin-1'))}. Check --url."
    )


def _detail(error: urllib.error.HTTPError) -> str:
    with contextlib.suppress(OSError, http.client.HTTPException, ValueError, LookupError, TypeError):
        return printable(str(json.loads(error.read(2**16))["detail"]), 500)
    return "the reply is not the API's. Check --url."
