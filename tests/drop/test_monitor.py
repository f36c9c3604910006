import time

import pytest

from loader.drop.tasks.health import Health, Step
from tests.support.monitor import get, metrics
from tests.support.portal import Portal
from tests.support.postgres import free_port
from tests.support.reoffers import live_file
from tests.support.waiting import eventually


@pytest.fixture
def port():
    return free_port()


def test_metrics(sqlite_site, port):
    site = sqlite_site
    site.configure(metrics_port=port)
    site.outbox("SALT_BUSH").chmod(0o555)
    site.drop(*live_file(1))
    site.drop(*live_file(2, "x"))
    site.drop(live_file(3)[0], b"unfinished")
    site.drop(*live_file(participant="SALT_BUSH"), participant="SALT_BUSH")
    site.start()
    eventually(lambda: metrics(port)["undelivered_answers",] == 1 and metrics(port)["answer_seconds_count",] == 2)
    found = metrics(port)
    assert [found["verdicts_total", "as-reoffer", status] for status in ("ACCEPTED", "REJECTED")] == [2, 1]
    assert found["oldest_waiting_file_seconds",] > 0
    assert found["last_good_scan_timestamp_seconds",] == pytest.approx(time.time(), abs=60)
    assert (found["healthy",], get(port, "/health"), get(port, "/other")[0]) == (1, (200, "ok\n"), 404)


def test_unhealthy_while_the_shares_or_the_store_are_away(postgres_site, cluster, port):
    site = postgres_site
    site.configure(metrics_port=port)
    site.start()
    away = site.shares.rename(site.folder / "away")
    eventually(lambda: get(port, "/health") == (503, "scanning has stopped: No such file or directory\n"))
    away.rename(site.shares)
    cluster.stop()
    try:
        eventually(lambda: get(port, "/health") == (503, "the store has stopped: it is not available\n"))
    finally:
        cluster.start()
    eventually(lambda: get(port, "/health")[0] == 200)


def test_unhealthy_when_they_hang(monkeypatch):
    health, later = Health(poll_seconds=1), time.monotonic() + 100
    with health.root.step(Step.LIST_THE_ROOT), health.store.step(Step.RECORD):
        monkeypatch.setattr(time, "monotonic", lambda: later)
        ailments = health.check("store")
    assert [ailment.split(":")[0] for ailment in ailments] == ["scanning has stopped", "the store has stopped"]


def test_unhealthy_while_files_wait_for_a_registry(make_site, port):
    site = make_site(registry=(), metrics_port=port)
    site.store.migrate()
    site.inbox().mkdir(parents=True)
    site.drop(*live_file())
    site.start()
    eventually(lambda: get(port, "/health") == (503, "files are waiting, but there is no registry\n"))


def test_a_port_in_use_is_a_clear_error(make_site, port):
    make_site("first", metrics_port=port).start()
    result = make_site("second", metrics_port=port).run("run")
    assert (result.status, f"Cannot serve metrics on 127.0.0.1:{port}" in result.err) == (2, True)


def test_what_the_portal_submits_and_loads_is_counted(site, port):
    site.configure(metrics_port=port)
    site.drop(*live_file(1))
    portal = Portal(site)
    portal.visitor("wattle").upload(*live_file(2))
    portal.site.store.close()
    site.start()
    eventually(lambda: metrics(port)["answer_seconds_count",] == 2)
    assert metrics(port)["verdicts_total", "as-reoffer", "ACCEPTED"] == 2
