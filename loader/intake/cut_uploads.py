"""Finds the files that may be a second try at an upload which was cut off, and whose first part has been answered.

A CSV file that is cut between two rows looks whole, so only the store can show this, when the longer file comes.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from loader.intake.acknowledgement import digest
from loader.judging.arrival import RETRY_WITHIN
from loader.judging.submission import Submission, Upload
from loader.store import receipts
from loader.store.database import Connection
from loader.store.receipts import Namesake
from loader.store.tables import name_key

MOST_COMPARED = 10  # of the latest files with one name


def with_suspected_beginnings(connection: Connection, submissions: Sequence[Submission]) -> list[Submission]:
    since = min((each.received_at for each in submissions), default=dt.datetime.now(dt.UTC)) - RETRY_WITHIN
    earlier = receipts.namesakes(connection, (each.name for each in submissions), since)
    return [_compared(each, earlier.get((each.participant, name_key(each.name)), [])) for each in submissions]


def _compared(submission: Submission, namesakes: list[Namesake]) -> Submission:
    """It may have begun with any recent file of its name that is its first part."""
    upload, content = submission.upload, submission.content or b""
    if upload is None or upload.began_at is None:
        return submission
    another_came_since = False
    for earlier in namesakes[:MOST_COMPARED]:
        if earlier.size >= len(content) or digest(content[: earlier.size]) != earlier.sha256:
            another_came_since = True
        # A rejected one may hold no more than a header, with which every later edit begins too.
        elif not (earlier.was_rejected and another_came_since) and earlier.began_at < _earliest(upload):
            upload = replace(upload, may_have_begun_at=earlier.began_at)
    return submission if upload is submission.upload else replace(submission, upload=upload)


def _earliest(upload: Upload) -> dt.datetime:
    assert upload.began_at
    return upload.may_have_begun_at or upload.began_at
