"""Real servers on loopback for real clients: SFTP, a relay that delays or cuts it, rsync and SMB."""

import asyncio
import contextlib
import getpass
import math
import os
import shutil
import signal
import subprocess
import tempfile
import threading

import asyncssh
import paramiko
import pytest

from tests.support.postgres import free_port, is_listening
from tests.support.waiting import eventually


def require(program):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")


class SftpServer:
    """Serves one share. Each packet takes half of `round_trip` to get there, and as long to come back."""

    def __init__(self, share, scratch, round_trip=0.0):
        self._share, self._key, self._delay = share, scratch / "key", round_trip / 2
        self.bytes_until_cut = math.inf  # then the line stays down, until this is raised again
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.port = asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _listen(self):
        key = asyncssh.generate_private_key("ssh-ed25519")
        key.write_private_key(self._key)
        self._key.chmod(0o600)
        self._server = await asyncssh.listen(
            "127.0.0.1",
            port=0,
            server_host_keys=[key],
            authorized_client_keys=asyncssh.import_authorized_keys(key.export_public_key().decode()),
            sftp_factory=lambda channel: asyncssh.SFTPServer(channel, chroot=os.fsencode(self._share)),
            gss_host=None,
        )
        self._relay = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        return self._relay.sockets[0].getsockname()[1]

    async def _close(self):
        self._relay.close()
        self._server.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _connect(self, client_reads, client_writes):
        with contextlib.suppress(ConnectionError, asyncio.CancelledError):
            server_reads, server_writes = await asyncio.open_connection("127.0.0.1", self._server.get_port())
            await asyncio.gather(self._pass_on(client_reads, server_writes), self._pass_on(server_reads, client_writes))

    async def _pass_on(self, reader, writer):
        with contextlib.closing(writer):
            while data := await reader.read(2**16):
                self.bytes_until_cut -= len(data)
                if self.bytes_until_cut < 0:
                    writer.write(data[: int(self.bytes_until_cut)])
                    return
                await asyncio.sleep(self._delay)
                writer.write(data)

    def sftp(self, *commands):
        """OpenSSH's client."""
        require("sftp")
        options = [
            "-F",
            os.devnull,
            "-oStrictHostKeyChecking=no",
            f"-oUserKnownHostsFile={os.devnull}",
            "-oIdentityAgent=none",
        ]
        command = ["sftp", "-b", "-", *options, "-i", self._key, "-P", str(self.port), "trader@127.0.0.1"]
        done = subprocess.run(command, input="\n".join(commands), text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    @contextlib.contextmanager
    def rclone(self, verb, source, folder):
        """It runs during the block, and must then end well."""
        require("rclone")
        server = [
            "--sftp-host=127.0.0.1",
            f"--sftp-port={self.port}",
            "--sftp-user=trader",
            f"--sftp-key-file={self._key}",
        ]
        options = [f"--config={os.devnull}", "--sftp-shell-type=none", "--sftp-disable-hashcheck", "--retries=1000"]
        command = ["rclone", verb, source, f":sftp:{folder}", *server, *options, "--retries-sleep=100ms"]
        command += ["--low-level-retries=1", "--sftp-disable-concurrent-writes"]  # asyncssh refuses its concurrent ones
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as client:
            try:
                yield
                assert client.wait(120) == 0
            finally:
                client.kill()

    @contextlib.contextmanager
    def paramiko(self):
        with paramiko.Transport(("127.0.0.1", self.port)) as transport:
            transport.banner_timeout = transport.handshake_timeout = 120
            transport.connect(username="trader", pkey=paramiko.Ed25519Key.from_private_key_file(str(self._key)))
            with paramiko.SFTPClient.from_transport(transport) as client:
                yield client


@contextlib.contextmanager
def rsync_server(share, scratch):
    """Gives a function that sends a file to a folder of the share."""
    require("rsync")
    port, config = free_port(), scratch / "rsyncd.conf"
    owner = "uid = 0\ngid = 0\n" * (os.geteuid() == 0)
    config.write_text(
        f"log file = {scratch}/rsyncd.log\nreverse lookup = no\n[share]\npath = {share}\nuse chroot = no\nread only = no\n{owner}"
    )
    command = ["rsync", "--daemon", "--no-detach", "--address=127.0.0.1", f"--port={port}", f"--config={config}"]

    def send(path, folder):
        subprocess.run(["rsync", "-t", "--chmod=F644", path, f"rsync://127.0.0.1:{port}/share/{folder}/"], check=True)

    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: is_listening(port))
            yield send
        finally:
            server.terminate()


@contextlib.contextmanager
def smb_upload(share, scratch, path):
    """Samba serves the share, and smbclient opens `path` in it. What is written to the pipe that this gives goes there."""
    require("smbclient")
    if (smbd := shutil.which("smbd", path=f"{os.environ['PATH']}:/usr/sbin")) is None:
        pytest.skip("Samba is not installed")
    port, config, user = free_port(), scratch / "smb.conf", getpass.getuser()
    folders = ("lock directory", "state directory", "cache directory", "pid directory", "private dir", "ncalrpc dir")
    with tempfile.TemporaryDirectory() as state:  # short, because it holds sockets
        settings = [
            "[global]",
            *(f"{name} = {state}" for name in folders),
            f"log file = {scratch}/smbd.log",
            f"smb ports = {port}",
            "interfaces = 127.0.0.1",
            "bind interfaces only = yes",
            "disable netbios = yes",
            "load printers = no",
            "map to guest = Bad User",
            f"guest account = {user}",
            "[share]",
            f"path = {share}",
            "guest ok = yes",
            "read only = no",
        ]
        config.write_text("\n".join([*settings, ""]))
        client = ["smbclient", "//127.0.0.1/share", "-N", "-s", config, "-p", str(port), "-c", f"put - {path}"]
        server = [smbd, "--foreground", "--no-process-group", "-s", config]
        with subprocess.Popen(server, stdin=subprocess.PIPE, start_new_session=True) as serving:
            try:
                eventually(lambda: is_listening(port))
                with subprocess.Popen(client, stdin=subprocess.PIPE) as uploading:
                    yield uploading.stdin
                assert uploading.returncode == 0
            finally:
                os.killpg(serving.pid, signal.SIGKILL)
