"""PostgreSQL as sites really run it: tuned for speed, with a standby, and behind a pooler."""

import psycopg
import pytest

from tests.support.monitor import get
from tests.support.postgres import PASSWORD, Cluster, free_port, pgbouncer
from tests.support.promise import assert_kept, drop_backlog
from tests.support.reoffers import A001, A002, CONTRACTS, UNITS, live_file
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("cluster")  # which skips them where there is none


def test_an_answered_offer_survives_a_crash_whatever_the_servers_default(make_site):
    with Cluster(synchronous_commit="off", wal_writer_delay="10s", wal_writer_flush_after="1GB") as server:
        site = make_site(database_url=server.new_database())
        server.stop("fast")
        server.start()
        site.drop(*live_file())
        assert (site.run_once().status, site.answers()) == (0, [A001])
        server.stop()
        server.start()
        assert [line["status"] for line in site.history()] == ["ACCEPTED"]


def test_a_switchover_is_unhealthy_and_then_heals(make_site):
    with Cluster() as old:
        site, port = make_site(database_url=(url := old.new_database())), free_port()
        with Cluster(follows=old) as new:
            site.configure(
                database_url=url.replace(f":{old.port}/", f":{old.port},127.0.0.1:{new.port}/"), metrics_port=port
            )
            daemon = site.start()
            site.drop(*live_file(1))
            daemon.wait_for("answer delivered")
            old.restart_as_standby()
            site.drop(*live_file(2))
            eventually(lambda: get(port, "/health")[0] == 503)
            assert (len(site.history()), site.answers()) == (1, [A001])
            new.promote()
            assert "ACCEPTED" in site.answer(A002)
            eventually(lambda: get(port, "/health")[0] == 200)
            assert PASSWORD not in daemon.log.read_text()


def test_connections_that_turn_read_only_are_dropped(make_site):
    """As when a proxy keeps them open over a switchover."""
    with Cluster() as server:
        site, port = make_site(database_url=server.new_database()), free_port()
        site.configure(metrics_port=port)
        daemon = site.start()
        site.drop(*live_file(1))
        daemon.wait_for("answer delivered")
        site.store.close()
        with psycopg.connect(server.url("postgres"), autocommit=True) as admin:

            def read_only(value):
                admin.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
                admin.execute("SELECT pg_reload_conf()")

            def connections():
                return {pid for (pid,) in admin.execute("SELECT pid FROM pg_stat_activity WHERE datname = 'site1'")}

            admin.execute("SET default_transaction_read_only = off")
            before = connections()
            read_only("on")
            eventually(lambda: get(port, "/health")[0] == 503 and before - connections())
            site.drop(*live_file(2))
            read_only("off")
        assert "ACCEPTED" in site.answer(A002)


def test_behind_pgbouncer_in_transaction_mode(make_site, cluster):
    direct = cluster.new_database()
    with pgbouncer(cluster) as port:
        site = make_site(database_url=(url := direct.replace(f":{cluster.port}/", f":{port}/")))
        assert [site.import_registry(UNITS, CONTRACTS).status for _ in range(2)] == [0, 0]
        dropped = drop_backlog(site, 30)
        assert (site.run_once().status, site.run("backup", "backup.db").status) == (0, 0)
        assert_kept(site, dropped)
        with psycopg.connect(url) as next_client:
            left = "SELECT name FROM pg_settings WHERE source = 'session' AND name NOT IN ('client_encoding', 'application_name') UNION SELECT name FROM pg_prepared_statements"
            assert next_client.execute(left).fetchall() == []


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_utf8_gets_a_message(sqlite_site, cluster, encoding):
    sqlite_site.configure(database_url=cluster.new_database(f"ENCODING '{encoding}' TEMPLATE template0"))
    for command in (["history"], ["run"]):
        result = sqlite_site.run(*command)
        assert (result.status, f"has the encoding {encoding}, but bidloader needs UTF8" in result.err) == (2, True)


def test_the_password_can_be_kept_apart_from_the_address(postgres_site):
    site, passfile = postgres_site, postgres_site.folder / "pgpass"
    passfile.write_text(f"*:*:*:loader:{PASSWORD}\n")
    passfile.chmod(0o600)
    site.configure(database_url=f"{site.site.settings.database_url.replace(':' + PASSWORD, '')}?passfile={passfile}")
    site.drop(*live_file())
    assert (site.run_once().status, len(site.history())) == (0, 1)
