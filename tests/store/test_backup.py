import contextlib
import shutil
import sqlite3
import subprocess
from pathlib import Path

from loader.store import backup
from tests.support.past import dump, give_a_past, name
from tests.support.postgres import find_programs
from tests.support.reoffers import live_file, shedding
from tests.support.site import PROJECT


def restored(make_site, path):
    site = make_site("restored", registry=())
    shutil.copyfile(path, site.folder / "var" / "bidloader.db")
    return site


def test_a_backup_is_the_store_as_it_was_when_it_began(site, make_site, monkeypatch):
    monkeypatch.setattr(backup, "PAGE_ROWS", 10)
    before, versions = dump(give_a_past(site)), iter(range(100, 999))

    def submit_meanwhile(*_):
        version = next(versions)
        site.submit(shedding("19:00     3", version=version), name(version))

    assert backup.back_up(site.store, Path("backup.db"), submit_meanwhile) == 10
    assert (len(site.history()) > 20, dump(restored(make_site, "backup.db"))) == (True, before)
    assert [(path.name, path.stat().st_mode & 0o777) for path in Path().glob("*backup*")] == [("backup.db", 0o600)]


def carries_on(site):
    site.drop(*live_file(50))
    assert (site.run_once().status, site.run("replay").status, site.run("archive", "verify").status) == (
        0,
        0,
        0,
    )
    assert [(line["id"], line["status"]) for line in site.history()][10:] == [(11, "ACCEPTED")]


def test_a_site_carries_on_from_a_restored_backup(site):
    give_a_past(site).run_once()
    assert site.run("backup", "backup.db").out.startswith("Backed up 10 submissions")
    site.submit(b"lost with the store")
    site.store.close()
    shutil.copyfile("backup.db", site.folder / "var" / "bidloader.db")
    site.configure(database_url="sqlite:///var/bidloader.db")
    carries_on(site)


def test_and_from_pg_dump_and_pg_restore(postgres_site, cluster):
    site, url = give_a_past(postgres_site), cluster.new_database()
    site.run_once()
    subprocess.run(
        [find_programs() / "pg_dump", "--format=custom", "--file=dump", site.site.settings.database_url], check=True
    )
    subprocess.run([find_programs() / "pg_restore", "--dbname", url, "dump"], check=True)
    site.configure(database_url=url)
    carries_on(site)


def test_it_never_overwrites_and_leaves_nothing_when_it_fails(sqlite_site):
    Path("taken").write_text("precious")
    assert [sqlite_site.run("backup", path).status for path in ("taken", "absent/backup.db")] == [2, 2]
    assert (Path("taken").read_text(), list(Path().glob(".*"))) == ("precious", [])


def test_a_backup_before_an_upgrade_does_not_migrate(make_site):
    path = make_site(registry=()).folder / "var" / "bidloader.db"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript((PROJECT / "tests" / "store" / "earlier" / "0001.sql").read_bytes().decode())
    assert make_site("other", registry=(), database_url=f"sqlite:///{path}").run("backup", "backup.db").status == 0
    for each in (path, "backup.db"):
        with contextlib.closing(sqlite3.connect(each)) as connection:
            assert connection.execute("SELECT version_num, count(*) FROM alembic_version, submissions").fetchall() == [
                ("0001", 10)
            ]
