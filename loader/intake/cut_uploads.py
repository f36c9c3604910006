"""Finds the files that may be a second try at an upload which was cut off, and whose first part has been answered.

A CSV file that is cut between two rows looks whole, so it is loaded. The cut shows only when the longer file comes and
turns out to begin with the bytes in the store.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from loader.intake.acknowledgement import digest
from loader.judging.arrival import RETRY_WITHIN
from loader.judging.submission import Submission
from loader.judging.verdict import Status
from loader.store import receipts
from loader.store.database import Connection
from loader.store.receipts import SameNamedFile
from loader.store.submission_writer import Judged
from loader.store.tables import name_key

MOST_COMPARED = 10  # a file is compared with at most this many of the latest files of the same name


class EarlierParts:
    """The recent files that have the same names as those of one batch."""

    def __init__(self, connection: Connection, batch: Sequence[Submission]) -> None:
        since = min((each.received_at for each in batch), default=dt.datetime.now(dt.UTC)) - RETRY_WITHIN
        self._same_named_files = receipts.same_named_files(
            connection, {(each.participant, each.name) for each in batch}, since
        )

    def add(self, judged: Judged) -> None:
        """Adds a file that has just been judged and is not yet stored, because its retry can be in the same batch."""
        upload, content = judged.submission.upload, judged.submission.content
        if upload and upload.began_at and upload.finished_at and content is not None and judged.sha256:
            was_rejected = judged.verdict.status is Status.REJECTED
            namesake = SameNamedFile(len(content), judged.sha256, upload.began_at, upload.finished_at, was_rejected)
            self._of(judged.submission).insert(0, namesake)

    def with_suspected_beginning(self, submission: Submission) -> Submission:
        """Returns `submission`, with an earlier `may_have_begun_at` if it may be the retry of a cut upload.

        That is so if its content is longer than, and begins with, the content of a recent file of the same name.
        """
        upload, content = submission.upload, submission.content or b""
        if upload is None or (began_at := upload.may_have_begun_at or upload.began_at) is None:
            return submission
        recent = [each for each in self._of(submission) if each.finished_at >= submission.received_at - RETRY_WITHIN]
        another_came_since = False
        for earlier in recent[:MOST_COMPARED]:
            if earlier.size >= len(content) or digest(content[: earlier.size]) != earlier.sha256:
                another_came_since = True
            elif earlier.was_rejected and another_came_since:
                # A rejected file may be only a header, with which every later file begins. So only the very next file
                # can count as its retry.
                continue
            elif earlier.began_at < began_at:
                began_at = earlier.began_at
                submission = replace(submission, upload=replace(upload, may_have_begun_at=began_at))
        return submission

    def _of(self, submission: Submission) -> list[SameNamedFile]:
        return self._same_named_files.setdefault((submission.participant, name_key(submission.name)), [])
