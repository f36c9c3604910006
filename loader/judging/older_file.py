"""The warning for a whole file that replaces offers which are dated later than it is.

It may be an old copy sent by mistake, or a deliberate return to earlier offers. We cannot know, so it loads and warns.
"""

from collections.abc import Iterable

from loader.judging.history import Stored
from loader.judging.protocol import Context
from loader.judging.source import OLDER_FILE, Source
from loader.judging.submission import Submission

_HINT = "It is loaded, because it arrived later. If it is an old copy, send that submission's offers again."


def warn_if_older(submission: Submission, context: Context, source: Source, replaced: Iterable[Stored]) -> None:
    """`replaced` is read only if some submission is dated later, which is seldom so."""
    upload, history = submission.upload, context.history
    if not (context.policy.warns_of_doubtful_uploads and upload and upload.began_at):
        return
    if (last := history.last_dated_ns()) is not None and last > upload.modified_ns:
        for number in sorted({stored.submission for stored in replaced}):
            if history.dated_ns(number) > upload.modified_ns:
                source.report(OLDER_FILE, number, hint=_HINT)
