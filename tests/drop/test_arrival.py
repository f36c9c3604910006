"""The rules of arrival, held to the promise.

The real inbox code runs over a folder in memory, with clocks that the test turns. Senders upload as clients do, and
the loader looks, stores, fails and crashes, in any order.
"""

import datetime as dt
import errno
import hashlib
import itertools
import stat
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from loader.drop.arrival import states
from loader.drop.arrival.attempts import UploadAttempts
from loader.drop.arrival.claims import ClaimSigner
from loader.drop.arrival.observations import FileStatus, Moment
from loader.drop.arrival.states import FileEvent, FileState
from loader.drop.shares import inbox
from loader.drop.shares.folder import OpenedFile
from loader.drop.shares.layout import Inbox
from loader.judging.arrival import Arrival
from loader.markets.nems.definition import NEMS
from loader.site.settings import Settings
from loader.store.receipts import Receipt

SETTINGS = Settings(poll_seconds=1, settle_seconds=2, csv_settle_seconds=5, incomplete_seconds=60).drop
NAMES = st.sampled_from(["a.csv", "b.csv", "c.csv"])
SECOND = 10**9


@dataclass(eq=False)
class Inode:
    number: int
    content: bytes
    modified_ns: int
    changed_ns: int
    created_ns: int
    is_open: bool = False


class MemoryFolder:
    """Like ext4, it gives a new file the lowest inode number that is free."""

    def __init__(self, shows_writers, shows_creation):
        self.clock_ns, self.wall_offset_ns = 0, 1_800_000_000 * SECOND
        self.files, self.removed, self.open = {}, [], []
        self._shows_writers, self._shows_creation, self._modified_ns = shows_writers, shows_creation, 0

    def tick(self):
        """The wall clock."""
        self.clock_ns += 10_000
        return self.clock_ns + self.wall_offset_ns

    def _inode(self, name):
        if name not in self.files:
            raise FileNotFoundError(errno.ENOENT, name)
        return self.files[name]

    def names(self):
        return list(self.files)

    def own_status(self):
        return SimpleNamespace(modified_ns=self._modified_ns)

    def status(self, name):
        inode = self._inode(name)
        return FileStatus(inode.number, len(inode.content), inode.modified_ns, inode.changed_ns, stat.S_IFREG | 0o644)

    def created_ns(self, name):
        return self._inode(name).created_ns if self._shows_creation else None

    def read(self, name, limit, ask_for_writer):
        inode = self._inode(name)
        return OpenedFile(self.status(name), inode.content, inode.is_open if self._shows_writers else None)

    def put(self, name, content, modified_ns=None):
        used = {inode.number for inode in (*self.files.values(), *self.open)}
        now = self._modified_ns = self.tick()
        self.files[name] = Inode(min(set(range(len(used) + 1)) - used), content, modified_ns or now, now, now)
        return self.files[name]

    def append(self, inode, content):
        inode.content += content
        inode.modified_ns = inode.changed_ns = self.tick()

    def rename(self, name, new_name):
        inode = self._inode(name)
        del self.files[name]
        self.files[new_name] = inode
        self._modified_ns = inode.changed_ns = self.tick()

    def remove(self, name):
        if inode := self.files.pop(name, None):
            self._modified_ns = self.tick()
            self.removed.append(inode)

    def sync(self):
        pass


@dataclass(eq=False)
class SlowUpload:
    name: str
    content: bytes  # all that it means to send
    temporary: str | None
    modified_ns: int | None  # which its client sets at the end, as rclone does
    inode: Inode | None = None
    has_a_namesake: bool = False  # another file was sent under its name meanwhile
    has_restarted: bool = False
    wrote_at: int = 0
    was_seen: bool = False  # by the loader that is running now, since the clock was last stepped
    overtakers: set = field(default_factory=set)  # the contents of whole files that came after that


class Promise(RuleBasedStateMachine):
    @initialize(shows_writers=st.booleans(), shows_creation=st.booleans())
    def begin(self, shows_writers, shows_creation):
        self.folder, self.numbers = MemoryFolder(shows_writers, shows_creation), itertools.count()
        self.patches = [
            mock.patch.object(inbox, "moment", self.now),
            mock.patch.object(inbox, "log", mock.Mock()),
            mock.patch.object(inbox, "time", SimpleNamespace(monotonic=lambda: self.now().clock)),
        ]
        for patch in self.patches:
            patch.start()
        self.receipts, self.loaded = {}, {}  # by claim; submissions by content, in order
        self.owed = set()  # contents that must be loaded
        self.at_risk = set()  # those of them that only the loader's memory holds
        self.uploads, self.finished = [], []
        self.is_fast = self.has_crashed = self.has_stepped = False
        self.restart_the_loader()

    def now(self):
        wall = dt.datetime.fromtimestamp(self.folder.tick() / SECOND, dt.UTC)
        return Moment(self.folder.clock_ns / SECOND, wall)

    def row(self):
        return f"row {next(self.numbers)} 75.0\n".encode()

    def is_free(self, name):
        return all(upload.name != name or upload.temporary for upload in self.uploads)

    def replace(self, name, put_in_place):
        old = self.folder.files.get(name)
        put_in_place()
        if old:
            (self.at_risk.add if old.content in self.seen else self.owed.discard)(old.content)
        # Two replacements between looks can bring an inode number back. Unless times of creation tell the files
        # apart, which they cannot across a step of the clock, that looks like a rewrite and is logged so.
        last = None if self.folder.created_ns(name) and not self.has_stepped else self.last_looked_at.get(name)
        if last and last.number == self.folder.files[name].number:
            self.owed.discard(last.content)

    # The senders.

    @rule(name=NAMES, renamed=st.booleans(), age=st.sampled_from([0, 3600, -3600]))
    def upload(self, name, renamed, age):
        if self.is_free(name):
            content, modified_ns = self.row(), self.folder.tick() - age * SECOND if age else None
            if renamed:
                self.folder.put(f"{name}.tmp", content, modified_ns)
                self.replace(name, lambda: self.folder.rename(f"{name}.tmp", name))
            else:
                self.replace(name, lambda: self.folder.put(name, content, modified_ns))
            for upload in self.uploads:
                upload.has_a_namesake |= upload.name == name
                if upload.was_seen and not (upload.modified_ns and modified_ns and modified_ns < upload.modified_ns):
                    upload.overtakers.add(content)

    @rule(name=NAMES, is_temporary=st.booleans(), keeps_its_date=st.booleans())
    def open_an_upload(self, name, is_temporary, keeps_its_date=False):
        """It is empty until something is written."""
        if name not in self.folder.files and all(upload.name != name for upload in self.uploads):
            modified_ns = self.folder.tick() - 7200 * SECOND if keeps_its_date else None
            self.uploads.append(upload := SlowUpload(name, self.row() + self.row(), is_temporary, modified_ns))
            self.open(upload)

    def open(self, upload):
        upload.temporary = upload.temporary and f"{upload.name}.{next(self.numbers)}.partial"
        upload.inode, upload.wrote_at = self.folder.put(upload.temporary or upload.name, b""), self.folder.clock_ns
        upload.inode.is_open = True
        self.folder.open.append(upload.inode)

    def close(self, upload):
        upload.inode.is_open = False
        self.folder.open.remove(upload.inode)

    @precondition(lambda self: self.uploads)
    @rule(data=st.data(), up_to=st.sampled_from([b" 7", b"\n", None]))
    def write_more(self, data, up_to):
        """Into the middle of a number, to the end of a row, or to the end."""
        upload = data.draw(st.sampled_from(self.uploads))
        rest = upload.content[len(upload.inode.content) :]
        if up_to and (end := rest[:-1].find(up_to)) >= 0:
            self.folder.append(upload.inode, rest[: end + len(up_to)])
            upload.wrote_at = self.folder.clock_ns
        else:
            self.finish(upload)

    @precondition(lambda self: any(upload.temporary for upload in self.uploads))
    @rule(data=st.data(), cleans_up=st.booleans())
    def start_again(self, data, cleans_up):
        upload = data.draw(st.sampled_from([upload for upload in self.uploads if upload.temporary]))
        self.close(upload)
        if cleans_up:
            del self.folder.files[upload.temporary]
        self.open(upload)
        upload.has_restarted = True

    def finish(self, upload):
        self.folder.append(upload.inode, upload.content[len(upload.inode.content) :])
        self.close(upload)
        upload.inode.modified_ns = upload.modified_ns or upload.inode.modified_ns
        if upload.has_restarted and not upload.modified_ns and (upload.has_a_namesake or self.has_stepped):
            upload.overtakers.clear()  # it may be a second correction, or seem an hour late, so it is only warned of
        if upload.temporary:
            self.replace(upload.name, lambda: self.folder.rename(upload.temporary, upload.name))
        else:
            self.owed.add(upload.content)
        self.uploads.remove(upload)
        self.finished.append(upload)

    @rule(content=st.sampled_from([b"", b"notes"]))
    def make_or_delete_another_file(self, content):
        """Its inode number is then free for an upload."""
        name = "notes.txt" if content else ".lock"
        if not self.folder.files.pop(name, None):
            self.folder.put(name, content)

    # The clocks.

    @rule(seconds=st.sampled_from([1, 3, 6, 40]))
    def wait(self, seconds):
        """No upload pauses for longer than `incomplete_seconds`."""
        for upload in list(self.uploads):
            if self.folder.clock_ns + seconds * SECOND - upload.wrote_at > 55 * SECOND:
                self.finish(upload)
        self.folder.clock_ns += seconds * SECOND
        self.look()

    @rule()
    def step_the_wall_clock(self):
        """An hour fast, or right again. A loader that has restarted has only this clock to time a pause by."""
        self.is_fast = not self.is_fast
        self.folder.wall_offset_ns += 3600 * SECOND * (1 if self.is_fast else -1)
        self.has_stepped = True
        self.lose_track_of_uploads()

    def lose_track_of_uploads(self):
        for upload in (*self.uploads, *self.finished):
            upload.overtakers.clear()
            upload.was_seen = False
        for upload in list(self.uploads) if self.has_crashed and self.has_stepped else ():
            self.finish(upload)

    # The loader.

    @rule()
    def look(self):
        seen = {
            inode.content for name, inode in self.folder.files.items() if name.endswith(".csv") and not inode.is_open
        }
        self.last_looked_at = dict(self.folder.files)
        self.inbox.take_listing(self.folder, set())
        self.inbox.read(self.folder)
        self.inbox.claim(self.folder)
        self.seen |= seen
        self.owed |= seen & {inode.content for inode in self.folder.files.values()}
        self.at_risk &= {file.content for file in self.inbox.queue.files.values() if file.state is FileState.REPLACED}
        for upload in self.uploads:
            upload.was_seen = True

    @rule(count=st.integers(1, 3), is_heard=st.booleans())
    def load(self, count, is_heard):
        batch = list(self.inbox.next_batch(self.folder).items())[:count]
        self.assert_in_order([file for file, _ in batch])
        for _, claimed in batch:
            if claimed.key not in self.receipts:
                submission, upload = claimed.submission, claimed.submission.upload
                assert submission.content not in self.loaded, "it was loaded twice"
                self.loaded[submission.content] = submission
                sha256 = hashlib.sha256(submission.content).hexdigest()
                details = (sha256, None, submission.received_at, upload.dated_ns, upload.began_at)
                self.receipts[claimed.key] = Receipt(len(self.loaded), *details)
        self.look()  # as the task does while it loads
        for file, claimed in batch if is_heard else ():
            self.inbox.rules.stored(file, self.receipts[claimed.key], self.now())
        self.inbox.release(self.folder)

    @rule()
    def crash(self):
        """A file that was replaced just before, and the first sights of uploads, were only in memory."""
        self.has_crashed = True
        self.lose_track_of_uploads()
        self.owed -= self.at_risk
        self.restart_the_loader()

    def restart_the_loader(self):
        self.last_looked_at = {}
        self.seen = set()  # whole, by this loader
        where = Inbox("TEMBUSU", NEMS, ("TEMBUSU", "Export", "OFFERS"))
        self.inbox = inbox.WatchedInbox(where, SETTINGS, ClaimSigner(b"key"), UploadAttempts(keeps_running=True))

    # The promise.

    def assert_in_order(self, batch):
        dates, now = [file.dated_ns for file in batch], self.now().clock
        whole = (file for file in self.inbox.queue.files.values() if file.state in (FileState.SEEN, FileState.SETTLING))
        assert dates == sorted(dates)
        assert all(file.dated_ns >= date for file in whole for date in dates if now - file.first_seen < 60)

    @invariant()
    def only_what_the_store_holds_is_removed_and_nothing_that_is_open(self):
        assert all(inode.content in self.loaded and not inode.is_open for inode in self.folder.removed)

    @invariant()
    def an_upload_gives_way_to_what_overtook_it_and_never_to_its_own_first_part(self):
        order = list(self.loaded)
        for upload in (upload for upload in self.finished if upload.content in self.loaded):
            own = self.loaded[upload.content].upload
            for content in order[: order.index(upload.content)]:
                is_newer = arrival_of(self.loaded[content]).is_newer_than(own, is_late=False)
                assert is_newer or content not in upload.overtakers
                assert not (is_newer and upload.content.startswith(content))

    def teardown(self):
        try:
            for _ in range(8):
                self.wait(40)
                self.load(100, True)
            left = [name for name in self.folder.files if not name.endswith((".partial", ".txt", ".lock"))]
            assert (self.owed - set(self.loaded), left) == (set(), [])
            self.only_what_the_store_holds_is_removed_and_nothing_that_is_open()
            self.an_upload_gives_way_to_what_overtook_it_and_never_to_its_own_first_part()
        finally:
            for patch in self.patches:
                patch.stop()


def arrival_of(submission):
    return Arrival(submission.received_at, *(getattr(submission.upload, name) for name in Arrival._fields[1:]))


TestPromise = Promise.TestCase
TestPromise.settings = settings(stateful_step_count=30)


@pytest.fixture(params=[True, False], ids=["with times of creation", "without"])
def machine(request):
    machine = Promise()
    machine.begin(shows_writers=True, shows_creation=request.param)
    yield machine
    for patch in machine.patches:
        patch.stop()


def loaded(machine):
    for _ in range(4):
        machine.wait(20)
        machine.load(100, True)
    return list(machine.loaded.values())


def test_a_replaced_file_goes_before_the_one_that_replaced_it_whatever_their_dates(machine):
    machine.upload("a.csv", renamed=True, age=0)
    machine.look()
    machine.upload("a.csv", renamed=True, age=3600)
    assert [each.content for each in loaded(machine)] == [b"row 0 75.0\n", b"row 1 75.0\n"]


def test_a_paused_upload_gives_way_to_a_file_that_overtakes_it(machine):
    machine.open_an_upload("a.csv", is_temporary=False)
    machine.wait(3)
    machine.upload("b.csv", renamed=True, age=3600)
    correction, paused = loaded(machine)
    assert (paused.name, arrival_of(correction).is_newer_than(paused.upload, is_late=False)) == ("a.csv", True)


@pytest.mark.parametrize("held", [b"", b"whole\n"])
def test_a_file_that_changes_before_its_first_reading_counts_as_stalled_only_if_it_was_empty(machine, held):
    inode = machine.folder.put("a.csv", held)
    machine.inbox.take_listing(machine.folder, set())  # in a backlog, its first reading can come seconds later
    machine.folder.clock_ns += 3 * SECOND
    machine.upload("b.csv", renamed=True, age=0)
    inode.content = b""
    machine.folder.append(inode, b"rewritten\n")
    other, changed = loaded(machine)
    assert arrival_of(other).is_newer_than(changed.upload, is_late=False) == (not held)
    assert (changed.upload.may_have_begun_at or changed.upload.began_at) < other.upload.began_at


@pytest.mark.parametrize(("pauses", "is_suspected"), [([0], False), ([3], True), ([0.8] * 4, True)])
def test_after_a_crash_a_file_that_grew_unread_is_suspected_if_that_took_over_a_second(machine, pauses, is_suspected):
    inode = machine.folder.put("a.csv", b"first row\n")
    for seconds in pauses:
        machine.inbox.take_listing(machine.folder, set())
        machine.folder.clock_ns += int(seconds * SECOND)
        machine.folder.append(inode, machine.row())
    machine.look()
    machine.wait(6)
    assert [name.startswith(".claim-") for name in machine.folder.names()] == [True]
    machine.crash()
    assert bool(loaded(machine)[0].upload.may_have_begun_at) == is_suspected


def test_a_correction_that_is_taken_for_a_retry_is_still_safe_from_other_stalled_uploads(machine):
    for name in ("a.csv", "b.csv"):
        machine.open_an_upload(name, is_temporary=True)
        machine.wait(3)
    machine.upload("a.csv", renamed=True, age=3600)
    correction, *stalled = loaded(machine)
    assert [arrival_of(correction).is_newer_than(each.upload, is_late=False) for each in stalled] == [True, True]


def test_of_two_uploads_side_by_side_the_one_that_began_later_is_the_newer(machine):
    for name in ("a.csv", "b.csv"):
        machine.open_an_upload(name, is_temporary=True)
        machine.wait(1)
    for upload in list(machine.uploads):
        machine.finish(upload)
    first, second = loaded(machine)
    assert (first.name, arrival_of(first).is_newer_than(second.upload, is_late=False)) == ("a.csv", False)


def test_renaming_an_unfinished_file_makes_it_no_newer(machine):
    machine.folder.put("a.csv", b"cut")
    machine.look()
    began_at = machine.inbox.queue.files["a.csv"].began.at
    machine.wait(3)
    machine.folder.rename("a.csv", "c.csv")
    (submission,) = loaded(machine)
    assert (submission.name, submission.upload.began_at - began_at < dt.timedelta(milliseconds=1)) == ("c.csv", True)


@pytest.mark.parametrize("other", ["b.csv", "notes.txt"])
def test_a_chmod_beside_a_new_file_is_not_taken_for_a_rename(machine, other):
    cut = machine.folder.put("a.csv", b"cut")
    machine.folder.put(other, b"whole\n")
    cut.changed_ns = machine.folder.own_status().modified_ns
    machine.look()
    assert machine.inbox.queue.files["a.csv"].renamed is None


def test_a_file_that_arrives_under_a_fast_clock_gets_the_right_time_once_that_is_corrected(machine):
    machine.step_the_wall_clock()
    machine.upload("a.csv", renamed=True, age=0)
    machine.look()
    machine.step_the_wall_clock()
    (submission,) = loaded(machine)
    assert submission.upload.began_at <= submission.received_at < machine.now().wall


def test_the_table_of_transitions_reaches_every_state_and_refuses_the_rest():
    assert (set(states.TRANSITIONS), {to for _, to in states.TRANSITIONS.values()}) == (set(FileEvent), set(FileState))
    assert {state for allowed, _ in states.TRANSITIONS.values() for state in allowed} == set(FileState) - {
        FileState.GONE
    }
    with pytest.raises(states.ImpossibleTransition, match="RELEASED in the state CLAIMED"):
        states.after(FileState.CLAIMED, FileEvent.RELEASED)


def test_a_file_that_gets_the_inode_of_an_unrelated_empty_one_is_no_older_for_it(machine):
    number = machine.folder.put("unrelated.tmp", b"").number
    machine.look()
    machine.wait(6)
    del machine.folder.files["unrelated.tmp"]
    before = machine.now().wall
    assert machine.folder.put("a.csv", machine.row()).number == number
    assert loaded(machine)[0].upload.began_at >= before


def test_a_correction_that_gets_the_stalled_uploads_inode_and_begins_alike_does_not_hide_the_retry(machine):
    number = machine.folder.put("a.csv.1.partial", b"row ").number
    machine.wait(3)
    del machine.folder.files["a.csv.1.partial"]
    machine.upload("b.csv", renamed=True, age=0)
    assert machine.folder.files["b.csv"].number == number
    machine.wait(3)
    machine.upload("a.csv", renamed=True, age=0)
    correction, retry = loaded(machine)
    assert arrival_of(correction).is_newer_than(retry.upload, is_late=False)


@pytest.mark.parametrize(("seconds_apart", "is_overtaken"), [(1, False), (6, True)])
def test_files_that_are_copied_side_by_side_go_by_their_own_dates(machine, seconds_apart, is_overtaken):
    machine.open_an_upload("a.csv", is_temporary=True, keeps_its_date=True)
    machine.look()
    machine.wait(seconds_apart)
    machine.upload("b.csv", renamed=True, age=9000)
    older, newer = loaded(machine)
    assert arrival_of(older).is_newer_than(newer.upload, is_late=False) == is_overtaken


def needs_times_of_creation(test):
    return pytest.mark.parametrize("machine", [True], indirect=True)(test)


@needs_times_of_creation
@pytest.mark.parametrize(("name", "end"), [("a.csv.part", b"\n"), ("a.csv", b"")], ids=["renamed late", "waited for"])
def test_an_upload_that_was_not_seen_may_have_begun_when_its_file_was_created(machine, name, end):
    file, created = machine.folder.put(name, b""), machine.now().wall
    machine.folder.clock_ns += 10 * SECOND
    machine.folder.append(file, b"row 75.0" + end)
    machine.folder.clock_ns += 10 * SECOND
    if end:
        machine.folder.rename(name, "a.csv")
    machine.wait(0)
    (submission,) = loaded(machine)
    assert abs(submission.upload.may_have_begun_at - created) < dt.timedelta(milliseconds=1)


@needs_times_of_creation
def test_a_file_that_is_replaced_twice_between_looks_is_loaded_though_its_inode_number_is_back(machine):
    machine.upload("a.csv", renamed=True, age=0)
    machine.look()
    number = machine.folder.files["a.csv"].number
    for _ in range(2):
        machine.upload("a.csv", renamed=True, age=0)
    assert machine.folder.files["a.csv"].number == number
    assert [each.content for each in loaded(machine)] == [b"row 0 75.0\n", b"row 2 75.0\n"]


@needs_times_of_creation
def test_an_upload_keeps_its_age_if_one_listing_misses_it(machine):
    file = machine.folder.put("123.tmp", b"")
    machine.wait(3)
    seen_by = machine.now().wall
    del machine.folder.files["123.tmp"]
    machine.wait(3)
    machine.folder.files["a.csv"] = file
    machine.folder.append(file, machine.row())
    assert loaded(machine)[0].upload.began_at < seen_by


@pytest.mark.parametrize("age", [0, 60], ids=["dated now", "from a slow clock"])
def test_only_one_file_is_taken_for_the_retry_and_the_next_is_suspected_even_after_a_crash(machine, age):
    machine.folder.put("a.csv.part", b"")
    machine.wait(3)
    seen_by = machine.now().wall
    for _ in range(2):
        machine.upload("a.csv", renamed=False, age=age)
        machine.look()
        machine.wait(6)
    machine.crash()
    first, second = (each.upload for each in loaded(machine))
    assert (first.began_at < seen_by, second.may_have_begun_at < seen_by < second.began_at) == (True, True)


@pytest.mark.parametrize(
    ("stalled", "is_its_retry"),
    [
        *[
            (name, True)
            for name in ("day.csv.3f2c.partial", ".day.csv.Xy12", ".in.day.csv.", "~day.csv", ".x_day.csv", "day.tmp")
        ],
        *[
            (name, False)
            for name in (
                "unit2_day.csv",
                "unit2_day.csv.part",
                ".today.csv",
                "3f2c.tmp",
                ".~lock.day.csv#",
                "~$day.csv",
                "day.csv2.tmp",
            )
        ],
    ],
)
def test_the_names_that_an_upload_of_a_file_can_have(machine, stalled, is_its_retry):
    machine.folder.put(stalled, b"")
    machine.wait(3)
    seen_by = machine.now().wall
    machine.folder.put("day.csv", machine.row())
    (submission,) = (each for each in loaded(machine) if each.name == "day.csv")
    assert (submission.upload.began_at < seen_by) == is_its_retry


@pytest.mark.parametrize(("stalled", "is_suspected"), [("3f2c.tmp", True), ("other.csv.part", False)])
def test_a_file_with_the_first_bytes_of_an_upload_that_does_not_name_its_file_is_suspected(
    machine, stalled, is_suspected
):
    machine.folder.put(stalled, b"row ")
    machine.wait(3)
    machine.upload("day.csv", renamed=True, age=0)
    assert bool(loaded(machine)[0].upload.may_have_begun_at) == is_suspected


def test_once_the_retry_has_come_with_its_old_date_no_later_edit_is_suspected(machine):
    machine.folder.put("a.csv.part", b"")
    for age in (60, 0):
        machine.wait(6)
        machine.upload("a.csv", renamed=False, age=age)
        machine.look()
    retry, edit = (each.upload for each in loaded(machine))
    assert (retry.age_is_assumed, edit.age_is_assumed, edit.may_have_begun_at) == (True, False, None)
