"""The polling observer's hints."""

import os
import time
from types import SimpleNamespace

import pytest
from watchdog.utils.dirsnapshot import DirectorySnapshot, DirectorySnapshotDiff

from loader.drop.shares.layout import Inbox, Shares
from loader.drop.tasks import watcher
from loader.drop.tasks.watcher import LATE_SECONDS, POLL_GROUPS, Watcher
from loader.markets.nems.definition import NEMS
from loader.site.settings import Settings

INBOX = Inbox("TEMBUSU", NEMS, ("TEMBUSU", "Export", "OFFERS"))


@pytest.fixture
def watching(tmp_path):
    tmp_path.joinpath(*INBOX.path).mkdir(parents=True)
    watching = Watcher(Shares(tmp_path, [NEMS]), Settings(poll_seconds=1).drop, lambda *_: None)
    watching.watch(INBOX.participant, {INBOX: 1})
    return watching


def poll_one_group(watching, root):
    return DirectorySnapshot(f"{root}/", recursive=False, stat=watching._status, listdir=watching._list)


def test_a_file_that_comes_again_with_the_same_size_date_and_inode_is_noticed(watching, tmp_path):
    path, snapshots = tmp_path.joinpath(*INBOX.path, "a.csv"), []
    for _ in range(2):
        time.sleep(0.02)
        path.write_text("the same")
        os.utime(path, (1000, 1000))
        snapshots.append([poll_one_group(watching, tmp_path) for _ in range(POLL_GROUPS)][-1])
    assert DirectorySnapshotDiff(*snapshots).files_modified == [str(path.parent)]


@pytest.mark.parametrize(("round_seconds", "has_stalled"), [(1, False), (2 * (1 + LATE_SECONDS), True)])
def test_it_has_stalled_if_a_whole_round_is_late_though_no_one_group_is(
    watching, tmp_path, monkeypatch, round_seconds, has_stalled
):
    monkeypatch.setattr(watcher, "time", clock := SimpleNamespace(monotonic=lambda: clock.now, now=0))
    for _ in range(2 * POLL_GROUPS):
        clock.now += round_seconds / POLL_GROUPS
        poll_one_group(watching, tmp_path)
    assert watching.has_stalled == has_stalled
