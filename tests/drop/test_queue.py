"""The inbox's state machine, held to the promise.

The real keeper drives it over a folder in memory, with a clock that the test turns. Senders upload as clients do, and
the loader looks, stores, loses its store and crashes, in any order.
"""

import datetime as dt
import errno
import hashlib
import itertools
import stat
from dataclasses import dataclass
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from loader.drop.dropped_file import Moment

from loader.drop import claims, inbox
from loader.drop.shares.folder import Opened
from loader.drop.shares.layout import Inbox
from loader.markets.catalogue import NEMS
from loader.site.settings import Settings
from loader.store.receipts import Receipt

SETTINGS = Settings(poll_seconds=1, settle_seconds=2, csv_settle_seconds=5, incomplete_seconds=60).drop
NAMES = st.sampled_from(["a.csv", "b.csv", "c.csv"])


@dataclass
class Inode:
    number: int
    content: bytes
    modified_ns: int
    changed_ns: int
    is_open: bool = False


class MemoryFolder:
    def __init__(self, shows_writers):
        self.now_ns = 1_800_000_000 * 10**9
        self.files, self.removed = {}, []
        self._shows_writers, self._numbers, self._modified_ns = shows_writers, itertools.count(1), 0

    def tick(self):
        self.now_ns += 1000
        return self.now_ns

    def _inode(self, name):
        if name not in self.files:
            raise FileNotFoundError(errno.ENOENT, name)
        return self.files[name]

    def names(self):
        return list(self.files)

    def own_status(self):
        return SimpleNamespace(st_mtime_ns=self._modified_ns)

    def status(self, name):
        inode = self._inode(name)
        times = {"st_mtime_ns": inode.modified_ns, "st_ctime_ns": inode.changed_ns}
        return SimpleNamespace(st_ino=inode.number, st_size=len(inode.content), st_mode=stat.S_IFREG | 0o644, **times)

    def read(self, name, limit, ask_for_writer):
        inode = self._inode(name)
        return Opened(self.status(name), inode.content, inode.is_open if self._shows_writers else None)

    def write(self, name, content, modified_ns=None):
        self._modified_ns = self.tick()
        self.files[name] = Inode(next(self._numbers), content, modified_ns or self.tick(), self.now_ns)
        return self.files[name]

    def rename(self, name, new_name):
        inode = self._inode(name)
        del self.files[name]
        self.files[new_name] = inode
        self._modified_ns = inode.changed_ns = self.tick()

    def remove(self, name):
        if inode := self.files.pop(name, None):
            self.removed.append(inode)

    def sync(self):
        pass


class Promise(RuleBasedStateMachine):
    @initialize(shows_writers=st.booleans())
    def begin(self, shows_writers):
        self.folder, self.rows = MemoryFolder(shows_writers), itertools.count()
        self.patches = [
            mock.patch.object(inbox, "moment", self.now),
            mock.patch.object(inbox, "log", mock.Mock()),
            mock.patch.object(inbox, "time", SimpleNamespace(monotonic=lambda: self.now().clock)),
            mock.patch.object(claims, "time", SimpleNamespace(time_ns=self.folder.tick)),
        ]
        for patch in self.patches:
            patch.start()
        self.receipts, self.loaded = {}, []
        self.owed = set()  # contents that must be loaded
        self.at_risk = set()  # those of them that only the loader's memory holds
        self.claimed_at = {}  # by token
        self.uploads = {}  # each open one, with when it last wrote
        self.crash()

    def now(self):
        nanoseconds = self.folder.tick()
        return Moment(nanoseconds / 1e9, dt.datetime.fromtimestamp(nanoseconds / 1e9, dt.UTC))

    def row(self):
        return f"row {next(self.rows)}\n".encode()

    @rule(name=NAMES, renamed=st.booleans(), age=st.sampled_from([0, 3600, -3600]))
    def upload(self, name, renamed, age):
        if (old := self.folder.files.get(name)) and old.is_open:
            return
        if old and old.content in self.seen:
            self.at_risk.add(old.content)
        elif old:
            self.owed.discard(old.content)
        self.folder.write(f"{name}.part" if renamed else name, self.row(), self.folder.tick() - age * 10**9)
        if renamed:
            self.folder.rename(f"{name}.part", name)

    @rule(name=NAMES)
    def open_an_upload(self, name):
        if name not in self.folder.files:
            inode = self.folder.write(name, self.row())
            inode.is_open, self.uploads[inode.number] = True, inode

    @precondition(lambda self: self.uploads)
    @rule(data=st.data(), closes=st.booleans())
    def write_more(self, data, closes):
        inode = self.uploads[data.draw(st.sampled_from(sorted(self.uploads)))]
        inode.content += self.row()
        inode.modified_ns = inode.changed_ns = self.folder.tick()
        if closes:
            self.close(inode)

    def close(self, inode):
        inode.is_open = False
        self.owed.add(self.uploads.pop(inode.number).content)

    @rule(seconds=st.sampled_from([1, 3, 6, 40]))
    def wait(self, seconds):
        """No upload pauses for longer than `incomplete_seconds`."""
        for inode in list(self.uploads.values()):
            if self.folder.now_ns + seconds * 10**9 - inode.modified_ns > 55 * 10**9:
                self.close(inode)
        self.folder.now_ns += seconds * 10**9
        self.look()

    @rule()
    def look(self):
        seen = {inode.content for inode in self.folder.files.values() if not inode.is_open}
        self.in_hand += self.keeper.look(self.folder).ready
        self.seen |= seen
        self.owed |= seen
        self.at_risk.clear()
        for token, _, _ in filter(lambda claim: claim.token, map(claims.split, self.folder.files)):
            self.claimed_at.setdefault(token, self.now().wall)

    @rule(count=st.integers(1, 3), is_heard=st.booleans())
    def store(self, count, is_heard):
        for file, ready in self.in_hand[:count]:
            if ready.claim not in self.receipts:
                submission, upload = ready.submission, ready.submission.upload
                assert submission.received_at <= self.claimed_at[ready.token] or submission.content.count(b"\n") > 1
                self.loaded.append(submission.content)
                details = (ready.sha256, None, submission.received_at, upload.dated_ns, upload.began_at)
                self.receipts[ready.claim] = Receipt(len(self.loaded), *details)
            if is_heard:
                self.keeper.queue.stored(file, self.receipts[ready.claim])
        if is_heard:
            del self.in_hand[:count]

    @rule()
    def crash(self):
        """A file that was replaced since the last look was only in memory."""
        self.owed -= self.at_risk
        self.seen = set()  # whole, by this loader
        self.in_hand, where = [], Inbox("TEMBUSU", NEMS, ("TEMBUSU", "Export", "OFFERS"))
        self.keeper = inbox.InboxKeeper(where, SETTINGS, inbox.Permit(claims.ClaimSigner(b"key")))

    @invariant()
    def nothing_is_loaded_twice(self):
        assert len(set(self.loaded)) == len(self.loaded)

    @invariant()
    def only_what_the_store_holds_is_removed(self):
        hashes = {receipt.sha256 for receipt in self.receipts.values()}
        assert all(hashlib.sha256(inode.content).hexdigest() in hashes for inode in self.folder.removed)

    @invariant()
    def no_whole_file_is_overtaken(self):
        in_turn = list(self.keeper.queue.in_turn())
        newest = max((file.dated_ns for file in in_turn), default=0)
        waiting = (file for file in self.keeper.queue if file.state.name in ("SEEN", "SETTLING"))
        assert [file.dated_ns for file in in_turn] == sorted(file.dated_ns for file in in_turn)
        assert all(file.dated_ns >= newest for file in waiting)

    def teardown(self):
        try:
            for _ in range(12):
                self.wait(40)
                self.store(len(self.in_hand), True)
            assert (self.owed - set(self.loaded), self.folder.files) == (set(), {})
            self.nothing_is_loaded_twice()
            self.only_what_the_store_holds_is_removed()
        finally:
            for patch in self.patches:
                patch.stop()


TestPromise = Promise.TestCase
TestPromise.settings = settings(stateful_step_count=30)


@pytest.fixture
def machine():
    machine = Promise()
    machine.begin(shows_writers=True)
    yield machine
    for patch in machine.patches:
        patch.stop()


def handed_over(machine):
    for _ in range(4):
        machine.wait(20)
    return [ready.submission for _, ready in machine.in_hand]


def test_a_replaced_file_goes_before_the_one_that_replaced_it_whatever_their_dates(machine):
    machine.upload("a.csv", renamed=True, age=0)
    machine.look()
    machine.upload("a.csv", renamed=True, age=3600)
    assert [each.content for each in handed_over(machine)] == [b"row 0\n", b"row 1\n"]


def test_a_paused_upload_is_dated_before_a_file_that_overtakes_it(machine):
    machine.open_an_upload("a.csv")
    machine.wait(3)
    machine.upload("b.csv", renamed=True, age=3600)
    second, first = handed_over(machine)
    assert (first.name, first.upload.dated_ns < second.upload.dated_ns) == ("a.csv", True)


def test_renaming_an_unfinished_file_makes_it_no_newer(machine):
    machine.folder.write("a.csv", b"cut")
    machine.look()
    began_at = machine.keeper.queue.files["a.csv"].began_at
    machine.wait(3)
    machine.folder.rename("a.csv", "c.csv")
    assert [(each.name, each.upload.began_at) for each in handed_over(machine)] == [("c.csv", began_at)]


@pytest.mark.parametrize("other", ["b.csv", "notes.txt"])
def test_a_chmod_beside_a_new_file_is_not_taken_for_a_rename(machine, other):
    cut = machine.folder.write("a.csv", b"cut")
    machine.folder.write(other, b"whole\n")
    cut.changed_ns = machine.folder.own_status().st_mtime_ns
    machine.look()
    assert machine.keeper.queue.files["a.csv"].renamed is None
