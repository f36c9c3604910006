"""Files arrive slowly, in pieces, twice, and with clocks that lie."""

import datetime as dt
import ftplib
import functools
import hashlib
import logging
import mmap
import os
import socket
import struct
import threading
import time

import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, ThrottledDTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from loader.intake.batch import BATCH_FILES
from tests.support.reoffers import A001, C001, live_file, nth_live_file
from tests.support.waiting import eventually

PAUSE = 0.3  # several times the tests' settling time


def loaded(site):
    eventually(lambda: not site.waiting())
    return [(line["file"][-4:], line["status"], line["sha256"]) for line in site.history()]


def accepted(content, ending="I001"):
    return (ending, "ACCEPTED", hashlib.sha256(content).hexdigest())


def test_created_empty_and_filled_in_several_openings(site):
    name, content = live_file()
    site.start()
    for piece in (b"", content[:200], content[200:-20], content[-20:]):
        time.sleep(PAUSE)
        assert site.answers() == []
        with (site.inbox() / name).open("ab") as upload:
            upload.write(piece)
    assert (loaded(site), site.answers()) == ([accepted(content)], [A001])


def test_preallocated_and_filled_backwards_with_no_change_of_size_or_time(site):
    name, content = live_file()
    path = site.drop(name, b"\0" * len(content))
    site.start()
    with path.open("r+b") as file, mmap.mmap(file.fileno(), 0) as upload:
        for start in (400, 200, 0):
            time.sleep(PAUSE)
            assert site.answers() == []
            upload[start:] = content[start:]
    assert (loaded(site), site.answers()) == ([accepted(content)], [A001])


def test_a_change_of_content_alone_restarts_the_wait_and_the_time_of_receipt(sqlite_site):
    sqlite_site.configure(settle_seconds=3)
    sqlite_site.start()
    path = sqlite_site.drop(*live_file(mw=1), modified=1000)
    time.sleep(PAUSE)
    changed = dt.datetime.now(dt.UTC)
    with path.open("r+b") as file:
        file.write(live_file(mw=2)[1])
    os.utime(path, (1000, 1000))
    assert loaded(sqlite_site) == [accepted(live_file(mw=2)[1])]
    assert dt.datetime.fromisoformat(sqlite_site.history()[0]["received_at"]) >= changed


def test_an_abandoned_upload_is_rejected_in_the_end_and_holds_up_nothing(site):
    site.configure(incomplete_seconds=3)
    name, content = live_file(1)
    site.drop(name, content[:300], modified=1000)
    site.drop(*live_file(2))
    site.start()
    assert "END-MISSING" in site.answer(C001)
    assert [(ending, status) for ending, status, _ in loaded(site)] == [("I002", "ACCEPTED"), ("I001", "REJECTED")]


def test_temporary_names_are_never_read(site):
    shapes = ["{}.filepart", "{}.part", "{}.partial", "{}.TMP", "{}.crdownload", ".{}", "~{}"]
    files = [live_file(version) for version in range(1, len(shapes) + 1)]
    paths = [site.drop(shape.format(name), content) for shape, (name, content) in zip(shapes, files, strict=True)]
    daemon = site.start()
    eventually(lambda: len(daemon.events("file ignored")) == len(shapes))
    time.sleep(PAUSE)
    assert site.history() == []
    for path, (name, _) in zip(paths, files, strict=True):
        path.rename(path.with_name(name))
    assert sorted(loaded(site)) == [accepted(content, name[-4:]) for name, content in files]


def test_a_modified_time_only_orders_files(site):
    started = dt.datetime.now(dt.UTC)
    site.drop(*live_file(1), modified=time.time() + 3600)
    site.drop(*live_file(2), modified=time.time() - 365 * 86_400)
    site.start()
    assert [(ending, status) for ending, status, _ in loaded(site)] == [("I002", "ACCEPTED"), ("I001", "ACCEPTED")]
    for line in site.history():
        assert started <= dt.datetime.fromisoformat(line["received_at"]) <= dt.datetime.now(dt.UTC)


def test_equal_modified_times_go_in_name_order(site):
    for version in (3, 1, 4, 2):
        site.drop(*live_file(version), modified=1000)
    site.start()
    assert [ending for ending, _, _ in loaded(site)] == ["I001", "I002", "I003", "I004"]


def test_a_complete_file_is_not_overtaken_by_a_newer_one_that_settled_sooner(site):
    site.configure(settle_seconds=2)
    site.start()
    site.drop(*live_file(2), modified=2000)
    time.sleep(PAUSE)
    site.drop(*live_file(1), modified=1000)
    assert [ending for ending, _, _ in loaded(site)] == ["I001", "I002"]


def test_the_same_name_again_while_the_first_is_in_hand(site):
    (site.folder / "pause").touch()
    site.start("pause_before_answering")
    site.drop(*live_file(mw=1))
    eventually(lambda: site.waiting()[0].startswith(".claim-"))
    site.drop(*live_file(mw=2))
    eventually(lambda: [name[:7] for name in site.waiting()] == [".claim-"] * 2)
    (site.folder / "pause").unlink()
    assert [status for _, status, _ in loaded(site)] == ["ACCEPTED", "REJECTED"]
    assert [site.run("show", number, "--raw").raw for number in (1, 2)] == [live_file(mw=1)[1], live_file(mw=2)[1]]
    assert site.answers() == [A001, C001]


def test_bytes_written_after_the_commit_are_not_deleted_unread(site):
    name, content = live_file()
    (site.folder / "pause").touch()
    daemon = site.start("pause_before_answering")
    with (site.inbox() / name).open("wb", buffering=0) as upload:
        upload.write(content)
        daemon.wait_for("submission stored")
        upload.write(b"more\r\n")
    (site.folder / "pause").unlink()
    site.answer(C001)
    assert [site.run("show", number, "--raw").raw for number in (1, 2)] == [content, content + b"more\r\n"]


def test_the_same_name_in_two_shares(site):
    site.drop(*live_file(), participant="SALT_BUSH", modified=1000)
    site.drop(*live_file(), modified=1000)
    site.start()
    assert "cannot be submitted by SALT_BUSH" in site.answer(C001, "SALT_BUSH")
    assert "Status:      ACCEPTED" in site.answer(A001)
    assert (site.answers("SALT_BUSH"), site.answers()) == ([C001], [A001])


def test_a_flood_from_one_participant_does_not_hold_up_another(site):
    """`make bench` times this with 20,000 files."""
    for number in range(1500):
        name, content = nth_live_file(number)
        (site.inbox() / name).write_bytes(content)
    (site.folder / "pause").touch()
    daemon = site.start("pause_before_answering")
    daemon.wait_for("submission stored")
    site.drop(*live_file(participant="SALT_BUSH"), participant="SALT_BUSH")
    eventually(lambda: site.history("--participant", "SALT_BUSH"))
    assert len(site.history()) <= BATCH_FILES + 1  # the rest of the flood is still waiting
    (site.folder / "pause").unlink()
    assert len(loaded(site)) == 1501


@pytest.fixture
def ftp(site):
    """A signed-in client of a real FTP server, which takes 2 kB a second."""
    logging.getLogger("pyftpdlib").setLevel(logging.ERROR)

    class Slow(ThrottledDTPHandler):
        read_limit = 2048

    class Handler(FTPHandler):
        authorizer, dtp_handler = DummyAuthorizer(), Slow

        def on_login(self, _user):
            self.fs.open = functools.partial(open, buffering=0)  # so that each piece shows on the share

    Handler.authorizer.add_user("wattle", "secret", str(site.shares / "WATTLE"), perm="elrwfd")
    server, stopping = FTPServer(("127.0.0.1", 0), Handler, ioloop=IOLoop()), threading.Event()

    def serve():
        while not stopping.is_set():
            server.serve_forever(timeout=0.02, blocking=False, handle_exit=False)
        server.close_all()

    (thread := threading.Thread(target=serve)).start()
    client = ftplib.FTP()
    try:
        client.connect(*server.address, timeout=60)
        client.login("wattle", "secret")
        client.voidcmd("TYPE I")
        yield client
    finally:
        client.close()
        stopping.set()
        thread.join()


def test_a_throttled_ftp_upload(site, ftp):
    name, content = live_file()
    content = (b"-" * 98 + b"\r\n") * 80 + content
    site.start()
    with ftp.transfercmd(f"STOR Export/ASBIDS/{name}") as data:
        data.sendall(content)
    eventually(lambda: 0 < (site.inbox() / name).stat().st_size < len(content))
    ftp.voidresp()
    assert loaded(site) == [accepted(content)]
    collected = []
    ftp.retrlines(f"RETR Import/Acknowledgments/{A001}", collected.append)
    assert (collected[-1], site.answers()) == ("END OF FILE", [A001])


def test_an_ftp_upload_that_is_broken_off(site, ftp):
    name, content = live_file()
    site.configure(incomplete_seconds=1)
    site.start()
    with ftp.transfercmd(f"STOR Export/ASBIDS/{name}") as data:
        data.sendall(content[:-30])
        eventually(lambda: (site.inbox() / name).stat().st_size == len(content) - 30)
        data.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # a reset, not a goodbye
    assert "the upload was broken off" in site.answer(C001)
    assert (site.run("show", 1, "--raw").raw, site.answers()) == (content[:-30], [C001])
