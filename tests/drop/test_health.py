"""Rule 3: health is progress. /health, `status`, the metrics and systemd all say the same."""

import configparser
import contextlib
import os
import secrets
import signal
import socket
import subprocess
import sys
import time

import pytest

from loader.drop.shares import ownership
from loader.site.settings import Settings
from tests.support.daemons import unread_bytes
from tests.support.monitor import get, metrics
from tests.support.postgres import free_port
from tests.support.reoffers import A001, live_file
from tests.support.site import PROJECT
from tests.support.waiting import eventually


@contextlib.contextmanager
def refusing(site):
    site.refuse_inserts("acknowledgements")
    yield
    site.sql("DROP TRIGGER refuse")


@contextlib.contextmanager
def flagged(site, name="broken"):
    (site.folder / name).touch()
    yield
    (site.folder / name).unlink()


@contextlib.contextmanager
def unwritable_answers(site):
    site.outbox().chmod(0o555)
    yield
    site.outbox().chmod(0o755)


@pytest.mark.parametrize(
    ("database", "sabotage", "breaking", "cause"),
    [
        ("sqlite", "", refusing, "files of WATTLE are held up: the store refuses them"),
        ("postgresql", "", lambda site: site.locked(), "lock timeout"),
        ("sqlite", ", store_nearly_full", flagged, "database or disk is full"),
        ("sqlite", ", workers_cannot_start", flagged, "files of WATTLE are held up: no worker can start"),
        ("sqlite", "", unwritable_answers, "answers cannot be written: Permission denied"),
        ("sqlite", ", hung_answers", lambda site: flagged(site, "hang"), "shares do not respond: WATTLE"),
    ],
    ids=["refusing store", "locked table", "full disk", "no worker", "unwritable answers", "hung share"],
)
def test_it_is_steadily_unhealthy_while_nothing_gets_through(make_site, database, sabotage, breaking, cause):
    site = make_site(database=database, metrics_port=(port := free_port()))
    site.run_once()
    name, content = live_file()
    with breaking(site):
        daemon = site.start(f"impatient{sabotage}")
        site.drop(name, content + (b"-" * 98 + b"\r\n") * 500)
        eventually(lambda: cause in get(port, "/health")[1])
        for _ in range(30):
            assert (get(port, "/health")[0], metrics(port)["healthy",]) == (503, 0)
            time.sleep(0.1)
        eventually(lambda: any(cause in event["reason"] for event in daemon.events("daemon unhealthy")))
        eventually(
            lambda: any(cause in each["reason"] and each["trouble"] for each in site.run("status", "--json").json)
        )
    assert "Status:      ACCEPTED" in site.answer(A001)
    eventually(lambda: get(port, "/health") == (200, "ok\n") and site.run("status").status == 0)
    daemon.wait_for("daemon healthy again")


def test_judging_for_long_is_not_unhealthy_and_later_files_are_still_timed(make_site):
    site = make_site(metrics_port=(port := free_port()))
    with flagged(site, "pause"):
        daemon = site.start("impatient, pause_in_judging")
        site.drop(*live_file(1, 666))
        eventually((site.folder / "paused").exists)
        site.drop(*live_file(2))
        eventually(lambda: len(daemon.events("file claimed")) == 2)
        time.sleep(1.5)
        eventually(lambda: get(port, "/health") == (200, "ok\n"))


def test_shares_that_it_cannot_take_over_make_it_unhealthy(make_site):
    site = make_site(metrics_port=(port := free_port()), poll_seconds=0.2)
    site.run_once()
    mark = site.shares / ownership.OWNER_FILE_NAME
    mark.write_text(mark.read_text().replace("bidloader.db", "elsewhere.db"))
    daemon = site.start("impatient, others_are_never_silent")
    site.drop(*live_file())
    eventually(lambda: "may still be serving the shares" in get(port, "/health")[1])
    assert (site.answers(), daemon.stop()) == ([], 0)
    os.utime(mark, (time.time() + 3600,) * 2)  # as a fast clock would have left it, which is no sign of life
    assert (site.run_once().status, site.answers()) == (0, [A001])


@pytest.fixture(params=["path", "abstract"])
def systemd(request, monkeypatch):
    """A function that gives the messages that have come since it was last called."""
    name = (
        f"@bidloader-{secrets.token_hex(8)}"
        if request.param == "abstract"
        else f"/tmp/bidloader-{secrets.token_hex(8)}"
    )
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as listener:
        listener.bind(name.replace("@", "\0"))
        monkeypatch.setenv("NOTIFY_SOCKET", name)
        monkeypatch.setenv("WATCHDOG_USEC", "800000")

        def messages():
            found = []
            with contextlib.suppress(BlockingIOError):
                while True:
                    found += listener.recv(4096).decode().split("\n")
            return found

        yield messages
    if request.param == "path":
        os.unlink(name)


def test_systemd_is_told_of_the_start_of_progress_and_of_the_end(sqlite_site, systemd):
    site = sqlite_site
    daemon = site.start("impatient, hung_answers")
    assert eventually(systemd)[0] == "READY=1"
    eventually(lambda: "WATCHDOG=1" in systemd())
    with unwritable_answers(site):  # which a restart could not mend
        site.drop(*live_file(2))
        eventually(lambda: any("answers cannot be written" in message for message in systemd()))
        eventually(lambda: "WATCHDOG=1" in systemd())
    daemon.wait_for("answer delivered")
    with flagged(site, "hang"):
        site.drop(*live_file())
        eventually(lambda: "STATUS=shares do not respond: WATTLE" in systemd())
        for _ in range(4):
            assert "WATCHDOG=1" not in eventually(systemd)
        # One participant's trouble is no reason to restart a daemon that is answering others.
        site.drop(*live_file(participant="SALT_BUSH"), participant="SALT_BUSH")
        eventually(lambda: "WATCHDOG=1" in systemd())
    eventually(lambda: {"STATUS=ok", "WATCHDOG=1"} <= set(systemd()))
    daemon.send(signal.SIGTERM)
    eventually(lambda: "STOPPING=1" in systemd())
    assert daemon.stop() == 0


def test_the_unit_expects_those_messages_and_outlives_a_worker_that_runs_out_of_memory():
    (unit := configparser.ConfigParser()).read(PROJECT / "config" / "bidloader.service")
    assert (unit["Service"]["Type"], unit["Service"]["OOMPolicy"]) == ("notify", "continue")
    assert int(unit["Service"]["WatchdogSec"].removesuffix("min")) * 60 > Settings().judge_seconds


def test_sighup_is_logged_and_ignored(sqlite_site):
    daemon = sqlite_site.start()
    daemon.send(signal.SIGHUP)
    daemon.wait_for("SIGHUP ignored")
    sqlite_site.drop(*live_file())
    assert ("ACCEPTED" in sqlite_site.answer(A001), daemon.stop()) == (True, 0)


def test_sigterm_ends_it_though_nobody_reads_its_log(sqlite_site):
    for number in range(2000):
        (sqlite_site.inbox() / f"note-{number}.txt").touch()
    command = [sys.executable, "-m", "loader", "run", "--config", sqlite_site.config]
    with subprocess.Popen(command, stderr=subprocess.PIPE, cwd=PROJECT) as daemon:
        try:
            eventually(lambda: unread_bytes(daemon.stderr) > 60_000)
            daemon.terminate()
            assert daemon.wait(60) == 0
        finally:
            daemon.kill()
