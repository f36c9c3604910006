"""Submitting through the API of a real `portal serve`."""

import contextlib
import http.client
import json
import re
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from loader.portal.access.tokens import Tokens
from tests.bench.bench import PARTICIPANTS, ordinary
from tests.support.portal import Portal


def _times(host, token, files):
    times = []
    with contextlib.closing(http.client.HTTPConnection(host)) as server:
        for name, content in files:
            began, headers = time.monotonic(), {"Authorization": f"Bearer {token}", "Idempotency-Key": name}
            server.request("POST", f"/api/v1/submissions?name={name}", content, headers)
            assert json.load(server.getresponse())["status"] == "ACCEPTED"
            times.append(time.monotonic() - began)
    return times


def api(bench):
    senders = PARTICIPANTS[:9]
    files = [[ordinary(sender, version=version) for version in range(1, 201)] for sender in senders]
    with bench.site() as site:
        Portal(site, {sender.lower(): sender for sender in senders})
        tokens = [Tokens(site.store).add(sender) for sender in senders]
        site.start(afresh=True)
        command = [sys.executable, "-m", "loader", "portal", "serve", "--port", "0", "--config", site.config]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            try:
                host = re.search("http://(.*)/", server.stdout.readline())[1]
                slow = statistics.quantiles(_times(host, tokens[0], files[0]), n=20)[-1]
                bench.report("an ordinary submission, 95th percentile of 200", slow * 1000, "ms", at_most=100)
                began = time.monotonic()
                with ThreadPoolExecutor(8) as pool:
                    count = sum(map(len, pool.map(_times, [host] * 8, tokens[1:], files[1:])))
                bench.report("eight clients, 1,600 files", count / (time.monotonic() - began), "files/s")
            finally:
                server.terminate()


BENCHMARKS = (api,)
