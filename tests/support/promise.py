"""The promise: every complete file is loaded exactly once, in order, and gets exactly one answer."""

import hashlib
import os

from loader.store import submissions
from tests.support.reoffers import nth_live_file

PARTICIPANTS = ("WATTLE", "SALT_BUSH")


def drop_backlog(site, count, dropped=None):
    """Adds to each participant's list of what was dropped. Names run against the order, and every fifth file is bad."""
    dropped = dropped or {participant: [] for participant in PARTICIPANTS}
    for index in range(count):
        participant = PARTICIPANTS[index % 2]
        number = len(dropped[participant])
        name, content = nth_live_file(number ^ 3, participant)
        if number % 5 == 1:
            content = content.replace(b"12:00", b"12:15")
        site.drop(name, content, participant, modified=1000 + number)
        dropped[participant].append(
            (name, hashlib.sha256(content).hexdigest(), "REJECTED" if number % 5 == 1 else "ACCEPTED")
        )
    return dropped


def assert_answers_are_whole_and_committed(site, already_seen=None):
    """Holds at every instant, so also straight after a kill."""
    already_seen = set() if already_seen is None else already_seen
    for participant in PARTICIPANTS:
        for name in set(site.answers(participant)) - already_seen:
            with site.store.reading() as connection:
                (summary,) = submissions.by_name(connection, name)
                assert site.answer(name, participant) == submissions.answer(connection, summary.id)
            already_seen.add(name)


def assert_kept(site, dropped):
    for participant, files in dropped.items():
        history = site.history("--participant", participant)
        assert [(line["file"], line["sha256"], line["status"]) for line in history] == files
        assert sorted(os.listdir(site.outbox(participant))) == sorted(line["acknowledgement"] for line in history)
        assert site.waiting(participant) == []
    accepted = sum(status == "ACCEPTED" for files in dropped.values() for _, _, status in files)
    assert site.sql("SELECT (SELECT count(*) FROM entries), (SELECT count(*) FROM unit_changes)") == [
        (accepted, accepted)
    ]
    assert site.findings() == (0, [])
    assert_answers_are_whole_and_committed(site)
