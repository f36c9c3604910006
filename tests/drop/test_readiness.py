"""Races too narrow to hit through the daemon."""

import os

from loader.drop.folder import Folder
from loader.drop.readiness import Queue
from loader.drop.shares import Inbox
from loader.markets import REOFFER
from tests.support.reoffers import live_file


def test_a_file_rewritten_between_its_listing_and_its_reading_takes_its_new_place(sqlite_site, monkeypatch):
    first, second = (sqlite_site.drop(*live_file(version), modified=version) for version in (1, 2))
    read = Folder.read

    def rewrite_first(folder, name, limit):
        monkeypatch.setattr(Folder, "read", read)
        os.utime(first, (3, 3))
        return read(folder, name, limit)

    monkeypatch.setattr(Folder, "read", rewrite_first)
    inbox = Inbox("WATTLE", REOFFER, ("WATTLE", "Export", "ASBIDS"))
    queue = Queue(inbox, sqlite_site.site.settings.model_copy(update={"settle_seconds": 0}))
    with sqlite_site.site.shares.open(inbox) as folder:
        for _ in range(5):
            queue.look(folder)
    assert [ready.name for ready in queue.ready()] == [second.name, first.name]
