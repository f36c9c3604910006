"""The warnings for a file that replaces offers which may be newer than it is.

It may be an old copy or a stalled upload, or a deliberate return to earlier offers. We cannot know, so it loads and
warns.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from loader.judging.history import History, Stored
from loader.judging.protocol import Context
from loader.judging.source import BEGUN_EARLIER, OLDER_FILE, Source
from loader.judging.submission import Submission

_IF_OLD = "It is loaded, because it arrived later. If it is an old copy, send that submission's offers again."
_IF_STALLED = "It is loaded, because it finished later. If it had stalled, send that submission's offers again."


def warn_if_older(submission: Submission, context: Context, source: Source, replaced: Iterable[Stored]) -> None:
    """`replaced` is read only if some submission is dated later or came meanwhile, which is seldom so."""
    upload, history = submission.upload, context.history
    if not (context.policy.warns_of_doubtful_uploads and upload and upload.began_at):
        return
    meanwhile, last = _came_meanwhile(submission, history), history.last_dated_ns()
    if meanwhile or (last is not None and last > upload.modified_ns):
        for number in sorted({stored.submission for stored in replaced}):
            if history.dated_ns(number) > upload.modified_ns:
                source.report(OLDER_FILE, number, hint=_IF_OLD)
            elif number in meanwhile:
                source.report(BEGUN_EARLIER, number, hint=_IF_STALLED)


def _came_meanwhile(submission: Submission, history: History) -> Collection[int]:
    """The submissions that would have superseded it, had we seen it begin when we suspect that it did."""
    upload = submission.upload
    if upload is None or upload.may_have_begun_at is None:
        return ()
    return history.newer(replace(submission, upload=replace(upload, began_at=upload.may_have_begun_at)))
