"""The warnings for a file that replaces offers which may be newer than the file.

The file may be an old copy or a stalled upload, or it may be a deliberate return to earlier offers. We cannot know
which, so the file is loaded with a warning.
"""

from collections.abc import Iterable
from dataclasses import replace

from loader.judging.history import StoredEntry
from loader.judging.protocol.market import Context
from loader.judging.source import BEGUN_EARLIER, OLDER_FILE, Source
from loader.judging.submission import Submission

_IF_OLD = "It is loaded, because it arrived later. If it is an old copy, send that submission's offers again."
_IF_STALLED = "It is loaded. If you wrote this file after that one, all is well. If not, send that one's offers again."


def warn_if_older(
    submission: Submission,
    context: Context,
    source: Source,
    replaced: Iterable[StoredEntry],
    restated: Iterable[int] = (),
) -> None:
    """Reports OLDER-FILE or BEGUN-EARLIER for each submission that this file overrides and that may be newer.

    `replaced` are the entries that this file replaces. `restated` are the submissions that loaded nothing, because they
    only repeated those entries. Neither is iterated unless the file's age is in doubt, which is rare.
    """
    upload, history = submission.upload, context.history
    if not (context.policy.warns_of_doubtful_uploads and upload and upload.began_at):
        return
    stalled = replace(upload, began_at=upload.may_have_begun_at) if upload.may_have_begun_at else None
    if stalled or ((last := history.last_dated_ns()) is not None and last > upload.modified_ns):
        owners = {stored.submission for stored in replaced}
        for number in sorted(owners.union(restated if stalled else ())):
            arrival = history.arrival(number)
            if number in owners and arrival.order_ns > upload.modified_ns:
                source.report(OLDER_FILE, number, hint=_IF_OLD)
            elif stalled and arrival.is_newer_than(stalled, is_late=False):
                source.report(BEGUN_EARLIER, number, hint=_IF_STALLED)
