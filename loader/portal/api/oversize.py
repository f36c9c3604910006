"""Refuses an oversize request to the API by its declared length. Waitress would otherwise read the whole body first."""

import contextlib
import copy
import select
import socket
import threading
import time
from typing import Any

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import ErrorTask

from loader.portal.api import guard
from loader.portal.app import too_large

LINGER_SECONDS = 10.0

_lingering = threading.BoundedSemaphore(16)


def channel_class(limit: int) -> type[HTTPChannel]:
    class Parser(HTTPRequestParser):
        def parse_header(self, header_plus: bytes) -> None:
            super().parse_header(header_plus)
            if _is_api(self):
                self.adj = copy.copy(self.adj)
                # Waitress counts a chunked body's framing as part of its size. A chunked body is therefore given extra
                # room here, and the Flask application applies the exact limit.
                self.adj.max_request_body_size = 2 * limit + 2**10 if self.chunked else limit + 1
                self.expect_continue &= self.content_length <= limit

    class Refusal(ErrorTask):
        def execute(self) -> None:
            request: Any = self.request
            if not (_is_api(request) and request.error.code == 413):
                return super().execute()
            channel: Any = self.channel
            if _lingering.acquire(blocking=False):
                threading.Thread(target=_discard, args=[channel.socket.dup()], daemon=True).start()
            body = guard.problem_body(413, too_large(limit))
            self.status, self.content_length = "413 Request Entity Too Large", len(body)
            self.response_headers = [("Content-Type", guard.PROBLEM)]
            self.set_close_on_finish()
            return self.write(body)

    return type("Channel", (HTTPChannel,), {"parser_class": Parser, "error_task_class": Refusal})


def _is_api(request: HTTPRequestParser) -> bool:
    return str(getattr(request, "path", "")).startswith(guard.PREFIX)


def _discard(connection: socket.socket) -> None:
    """Reads and discards the rest of a refused body, for up to `LINGER_SECONDS`.

    Most clients read the response only after sending the whole body. If the connection closed at once, they would see a
    broken pipe instead of the refusal.
    """
    deadline = time.monotonic() + LINGER_SECONDS
    with connection, contextlib.suppress(OSError):
        waiting = select.poll()
        waiting.register(connection, select.POLLIN)
        while (left := deadline - time.monotonic()) > 0 and waiting.poll(left * 1000):
            with contextlib.suppress(BlockingIOError):
                if not connection.recv(2**20):
                    break
    _lingering.release()
