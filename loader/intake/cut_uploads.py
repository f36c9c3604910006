"""Finds the files that may be second tries at uploads which were cut off, and answered as they were.

A CSV file that is cut between two rows looks whole, so only the store can show this, when the longer file comes.
"""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import replace

from loader.judging.submission import Submission
from loader.store import receipts
from loader.store.database import Connection
from loader.store.receipts import Namesake
from loader.store.tables import name_key

WITHIN = dt.timedelta(hours=1)


def with_suspected_beginnings(connection: Connection, submissions: Sequence[Submission]) -> list[Submission]:
    earlier = receipts.last_namesakes(connection, (each.name for each in submissions))
    return [_compared(each, earlier.get((each.participant, name_key(each.name)))) for each in submissions]


def _compared(submission: Submission, last: Namesake | None) -> Submission:
    """It may have begun with the last file of its name, if that one is recent and is its first part."""
    upload, content = submission.upload, memoryview(submission.content or b"")
    if last is None or upload is None or upload.began_at is None or submission.received_at - last.received_at > WITHIN:
        return submission
    is_its_first_part = last.size < len(content) and hashlib.sha256(content[: last.size]).hexdigest() == last.sha256
    if is_its_first_part and last.began_at < (upload.may_have_begun_at or upload.began_at):
        return replace(submission, upload=replace(upload, may_have_begun_at=last.began_at))
    return submission
