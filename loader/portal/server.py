"""Serves the portal and the API with waitress."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import Any

from waitress.server import create_server

from loader.errors import BidloaderError, reason
from loader.portal.api import oversize
from loader.portal.app import FORM_BYTES, create_app
from loader.site.site import Site

THREADS = 32  # most of them are idle or waiting, and one participant's files can occupy only a few


@contextlib.contextmanager
def serving(site: Site, host: str, port: int) -> Iterator[str]:
    """Gives the address. Port 0 takes any free one."""
    options: dict[str, Any] = {}
    if proxy := site.settings.portal_proxy:
        options = {"trusted_proxy": proxy, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    # Waitress's limit is above ours, so that a file somewhat over ours gets our page and not a bare refusal.
    largest = 2 * site.settings.max_file_bytes + 8 * FORM_BYTES
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    app = create_app(site)
    try:
        server: Any = create_server(
            app, host=host, port=port, threads=THREADS, max_request_body_size=largest, ident="bidloader", **options
        )
    except (OSError, ValueError) as error:
        cause = reason(error) if isinstance(error, OSError) else "that is no address of this machine"
        raise BidloaderError(f"Cannot serve the portal on {host}:{port}: {cause}.") from None
    for listener in server.map.values() if hasattr(server, "map") else [server]:
        listener.channel_class = oversize.channel_class(site.settings.max_file_bytes)
    port = server.effective_listen[0][1] if hasattr(server, "effective_listen") else server.effective_port
    threading.Thread(target=server.run, name="portal", daemon=True).start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    finally:
        server.task_dispatcher.shutdown(timeout=3)
