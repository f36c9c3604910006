"""Serves /metrics and /health."""

import contextlib
import socket
import threading
from collections.abc import Iterable, Iterator
from wsgiref.simple_server import WSGIRequestHandler, make_server
from wsgiref.types import StartResponse, WSGIEnvironment

from prometheus_client import make_wsgi_app
from prometheus_client.exposition import ThreadingWSGIServer

from loader.drop.tasks.health import Health
from loader.drop.tasks.metrics import Metrics
from loader.errors import BidloaderError, reason


class _Handler(WSGIRequestHandler):
    timeout = 10

    def log_message(self, *_: object) -> None:
        """Logs nothing, because requests for metrics and health are routine."""


class _Server(ThreadingWSGIServer):
    def handle_error(self, *_: object) -> None:
        """Reports nothing, because a client that hangs up is not the daemon's failure."""


class _Server6(_Server):
    address_family = socket.AF_INET6


@contextlib.contextmanager
def serving(metrics: Metrics, health: Health, host: str, port: int) -> Iterator[None]:
    scrape = make_wsgi_app(metrics.registry)

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ["PATH_INFO"] == "/metrics":
            return list(scrape(environ, start_response))
        if environ["PATH_INFO"] != "/health":
            status, text = "404 Not Found", "See /metrics and /health."
        elif ailments := health.ailments():
            status, text = "503 Service Unavailable", "\n".join(ailments)
        else:
            status, text = "200 OK", "ok"
        start_response(status, [("Content-Type", "text/plain; charset=utf-8")])
        return [f"{text}\n".encode()]

    try:
        server = make_server(host, port, application, _Server6 if ":" in host else _Server, _Handler)
    except OSError as error:
        raise BidloaderError(f"Cannot serve metrics on {host}:{port}: {reason(error)}.") from None
    with server:
        threading.Thread(target=server.serve_forever, name="monitor", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
