"""A site to try things on, through the real command."""

import contextlib
import functools
import io
import json
import os
import secrets
import signal
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from sqlalchemy import text

from loader import cli
from loader.intake.intake import Intake
from loader.judging.submission import Submission
from loader.markets.catalogue import markets_of_name
from loader.site.site import Site
from loader.store.database import Store
from tests.support import reoffers, waiting
from tests.support.daemons import RunningDaemon, fork_command
from tests.support.waiting import eventually

PROJECT = Path(__file__).parents[2]
QUICK = {"poll_seconds": 0.05, "settle_seconds": 0.05, "csv_settle_seconds": 0.1}


class Result(NamedTuple):
    status: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


def bidloader(*arguments):
    """The command, in this process, which saves a second a call."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", newline=""), io.StringIO()
    argv = ["bidloader", *map(str, arguments)]
    with mock.patch.object(sys, "argv", argv), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            cli.main()
        except SystemExit as stop:
            return Result(stop.code, out.buffer.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


def migrate(url):
    with contextlib.closing(Store(url, create=True)) as store:
        store.migrate()


@functools.cache
def _migrated_sqlite_file():
    with tempfile.TemporaryDirectory() as folder:
        migrate(f"sqlite:///{folder}/empty.db")
        return Path(folder, "empty.db").read_bytes()


class TrialSite:
    """One with a registry starts from a copy of a migrated store. One with none has no store until a test makes it."""

    def __init__(self, folder, registry=(reoffers.UNITS, reoffers.CONTRACTS), **settings):
        self.folder, self.config, self.shares = folder, folder / "bidloader.toml", folder / "shares"
        self._settings, self._daemons = dict(QUICK), []
        for name in ("shares", "var"):
            (folder / name).mkdir(parents=True)
        self.configure(**settings)
        self.site = Site(self.config, may_create_store=True)
        self.store = self.site.store
        if registry:
            if self.is_sqlite:
                (folder / "var" / "bidloader.db").write_bytes(_migrated_sqlite_file())
            assert self.import_registry(*registry).status == 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for daemon in self._daemons:
            daemon.stop(signal.SIGKILL)
            waiting.logs.remove(daemon.log)
        self.store.close()

    @property
    def is_sqlite(self):
        return "database_url" not in self._settings

    def configure(self, **settings):
        self._settings |= settings
        self.config.write_text("".join(f"{name} = {json.dumps(value)}\n" for name, value in self._settings.items()))

    def run(self, *arguments):
        return bidloader(*arguments, "--config", self.config)

    def run_once(self):
        """`run --once` in a forked process, whose worker starts far sooner. It does not see a test's monkeypatches."""
        (log := self.folder / f"once-{secrets.token_hex(4)}.log").touch()
        (process := fork_command("run", "--once", "--config", self.config, log=log)).join()
        return Result(process.exitcode, b"", log.read_text())

    def write_registry(self, *contents):
        folder = self.folder / f"registry-{secrets.token_hex(4)}"
        folder.mkdir()
        for number, content in enumerate(contents, 1):
            (folder / f"{number}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    def import_registry(self, *contents, options=()):
        return self.run("registry", "import", self.write_registry(*contents), *options)

    def start(self, sabotage=None, wait=True, afresh=False):
        self._daemons.append(daemon := RunningDaemon(self, sabotage, afresh))
        if wait:
            daemon.wait_for("daemon started")
        return daemon

    def inbox(self, participant="WATTLE", folder="ASBIDS"):
        return self.shares / participant / "Export" / folder

    def outbox(self, participant="WATTLE"):
        return self.shares / participant / "Import" / "Acknowledgments"

    def drop(self, name, content, participant="WATTLE", modified=None, folder="ASBIDS"):
        """It arrives whole."""
        staged = self.folder / f"staged-{secrets.token_hex(4)}"
        staged.write_bytes(content)
        if modified is not None:
            os.utime(staged, (modified, modified))
        return staged.rename(self.inbox(participant, folder) / name)

    def waiting(self, participant="WATTLE", folder="ASBIDS"):
        return sorted(os.listdir(self.inbox(participant, folder)))

    def answers(self, participant="WATTLE"):
        folder = self.outbox(participant)
        return sorted(name for name in os.listdir(folder) if not name.startswith(".")) if folder.is_dir() else []

    def answer(self, name, participant="WATTLE"):
        eventually((self.outbox(participant) / name).is_file)
        return (self.outbox(participant) / name).read_bytes().decode()

    def findings(self):
        """The exit status of `status`, and what it lists of files and answers."""
        result = self.run("status", "--json")
        found = [line for line in result.json if line["kind"] != "loader"]
        return int(any(line["trouble"] for line in found)), found

    def history(self, *options):
        return self.run("history", "--json", *options).json

    def submit(self, content, name=reoffers.NAME, participant="WATTLE", at=reoffers.NOW):
        """Through the intake alone, so that the test chooses the time of receipt."""
        return self.submit_all([(content, name, participant, at)])[0]

    def submit_all(self, files):
        policy = Site(self.config).settings.policy
        with Intake(self.store, policy).batch([file[2] for file in files], wait=True) as batch:
            for content, name, participant, at in files:
                content = reoffers.saved(content) if isinstance(content, str) else content
                batch.submit(markets_of_name(name)[0], Submission(name, participant, at, content), secrets.token_hex(8))
        return batch.stored

    def sql(self, *statements):
        with self.store.writing() as connection:
            results = [connection.execute(text(statement)) for statement in statements]
            return results[-1].all() if results[-1].returns_rows else None

    def refuse_inserts(self, table, of_file="%"):
        """Makes the database itself refuse rows for good."""
        trigger = f"CREATE TRIGGER refuse BEFORE INSERT ON {table} FOR EACH ROW"
        when = f"(SELECT name_key FROM submissions WHERE id = NEW.submission) LIKE '{of_file}'"
        if self.is_sqlite:
            self.sql(f"{trigger} WHEN {when} BEGIN SELECT RAISE(ABORT, 'secret'); END")
        else:
            body = f"BEGIN IF {when} THEN RAISE 'secret'; END IF; RETURN NEW; END"
            function = f"CREATE FUNCTION refuse() RETURNS trigger AS $$ {body} $$ LANGUAGE plpgsql"
            self.sql(function, f"{trigger} EXECUTE FUNCTION refuse()")

    @contextlib.contextmanager
    def locked(self):
        """No one else can write while this lasts."""
        with self.store.writing() as connection:
            if not self.is_sqlite:
                connection.execute(text("LOCK TABLE submissions IN EXCLUSIVE MODE"))
            yield
