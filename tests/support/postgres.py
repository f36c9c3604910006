"""A private PostgreSQL cluster on loopback."""

import base64
import contextlib
import hashlib
import hmac
import itertools
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support import quick
from tests.support.waiting import eventually

PASSWORD = "sesame-7731"
_MEMORY = Path("/dev/shm")


# Below the ports that the system hands to clients, and apart for each of the tests' processes.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw-1")[2:]) + 1
_ports = itertools.cycle(range(20_000 + _WORKER % 40 * 300, 20_300 + _WORKER % 40 * 300))


def free_port():
    for port in itertools.islice(_ports, 300):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no port is free")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def find_programs():
    """The folder that has them all."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: -float(path.parts[-3]))
    folders = (Path(initdb).resolve().parent for initdb in filter(None, (*debian, shutil.which("initdb"))))
    return next((folder for folder in folders if (folder / "pg_dump").exists()), None)


def _scratch(in_memory=False):
    """A folder, and the user to run as in it: PostgreSQL and PgBouncer refuse to run as root."""
    has_room = in_memory and _MEMORY.is_dir() and shutil.disk_usage(_MEMORY).free > 2 * 2**30
    folder = Path(tempfile.mkdtemp(prefix="bidloader-pg-", dir=_MEMORY if has_room else None))
    nobody = pwd.getpwnam("nobody")
    user = {"user": nobody.pw_uid, "group": nobody.pw_gid} if os.geteuid() == 0 else {}
    if user:
        shutil.chown(folder, **user)
    return folder, user


def _cheaply_hashed(password):
    """As PostgreSQL stores it, but with one round. The usual 4,096 would be repeated for every connection."""
    salted = hashlib.pbkdf2_hmac("sha256", password.encode(), salt := b"salt", 1)
    client, server = (hmac.digest(salted, name, "sha256") for name in (b"Client Key", b"Server Key"))
    parts = (base64.b64encode(part).decode() for part in (salt, hashlib.sha256(client).digest(), server))
    return "SCRAM-SHA-256$1:{}${}:{}".format(*parts)


class Cluster:
    """With `follows`, a standby of that cluster."""

    def __init__(self, durable=False, follows=None, **settings):
        quick.needs_a_process()
        self.port = free_port()
        self._settings = {
            "port": self.port,
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": "",
            "fsync": durable,
            **settings,
        }
        self._follows = follows
        self._numbers = itertools.count(1)
        self._folder, self._user = _scratch(in_memory=not durable)

    def __enter__(self):
        if self._follows:
            self._run("pg_basebackup", "-R", "-N", "-c", "fast", "-d", self._follows.url("postgres"))
        else:
            (self._folder / "password").write_text(_cheaply_hashed(PASSWORD))
            (self._folder / "password").chmod(0o644)
            self._run(
                "initdb", "-U", "loader", "-A", "password", "--pwfile=password", "-E", "UTF8", "--no-locale", "-N"
            )
        self.start()
        return self

    def __exit__(self, *_):
        if (self._folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments):
        command = [find_programs() / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, check=True, stdout=subprocess.DEVNULL, **self._user)

    def start(self):
        options = " ".join(f"-c {name}={value}" for name, value in self._settings.items())
        self._run("pg_ctl", "-w", "-t", "300", "-l", "log", "-o", options, "start")

    def stop(self, mode="immediate"):
        """By default, as in a crash."""
        self._run("pg_ctl", "-w", "-t", "300", "-m", mode, "stop")

    def promote(self):
        self._run("pg_ctl", "-w", "-t", "300", "promote")

    def restart_as_standby(self):
        self.stop("fast")
        (self._folder / "data" / "standby.signal").touch()
        self.start()

    def url(self, database):
        return f"postgresql://loader:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        name = f"site{next(self._numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            quickly = "STRATEGY file_copy" * (connection.info.server_version >= 150_000)  # as earlier versions all do
            connection.execute(f"CREATE DATABASE {name} {options} {quickly}")
        return self.url(name)

    @contextlib.contextmanager
    def passing_database(self, template=None):
        """It is dropped afterwards, so that the server and the disk do not spend time on hundreds of old ones."""
        yield (url := self.new_database(f"TEMPLATE {template}" if template else ""))
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")


@contextlib.contextmanager
def pgbouncer(cluster):
    """In transaction mode, with one server connection for all its clients to share. Gives its port."""
    if (program := shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")) is None:
        pytest.skip("PgBouncer is not installed")
    (folder, user), port = _scratch(), free_port()
    (folder / "users").write_text(f'"loader" "{PASSWORD}"\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={cluster.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
        "unix_socket_dir =\nauth_type = plain\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
    )
    for path in folder.iterdir():
        path.chmod(0o644)
    with subprocess.Popen([program, "-q", "pgbouncer.ini"], cwd=folder, **user) as process:
        try:
            eventually(lambda: is_listening(port))
            yield port
        finally:
            process.kill()
            shutil.rmtree(folder)
