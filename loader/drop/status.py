"""What lies on the shares and in the outbox, seen from outside the daemon. It opens no file and changes nothing."""

import contextlib
import datetime as dt
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from loader.drop.claims import split, why_ignored
from loader.drop.folder import Folder, oddity
from loader.drop.shares import SET_ASIDE, Inbox, Shares, Trouble
from loader.errors import reason
from loader.settings import Settings
from loader.store import outbox
from loader.store.database import Store
from loader.text import printable, upper

Kind = Literal["waiting", "stuck", "ignored", "set-aside", "undelivered"]


@dataclass(frozen=True)
class Finding:
    kind: Kind
    participant: str | None
    folder: str | None
    file: str | None
    reason: str
    trouble: bool
    submission: int | None = None


def findings(settings: Settings, store: Store, shares: Shares) -> Iterator[Finding]:
    yield from _on_shares(settings, shares)
    with store.reading() as connection:
        answers = [answer for name in outbox.counts(connection) for answer in outbox.waiting(connection, name)]
    for answer in answers:
        # One that was stored a moment ago is simply on its way.
        late = (dt.datetime.now(dt.UTC) - answer.queued_at).total_seconds() > 2 * settings.poll_seconds
        why = answer.failure or ("no daemon has tried to deliver it" if late else "on its way")
        yield Finding(
            "undelivered", answer.participant, None, answer.name, why, late or bool(answer.failure), answer.submission
        )


def _on_shares(settings: Settings, shares: Shares) -> Iterator[Finding]:
    try:
        with Folder.root(shares.root) as root:
            for share in shares.names():
                troubles: list[Trouble] = []
                try:
                    for inbox, folder in shares.survey(root, share, troubles):
                        yield from _in_inbox(settings, inbox, folder)
                except OSError as error:
                    troubles.append(Trouble(share, reason(error)))
                yield from (Finding("stuck", upper(share), path, None, cause, True) for path, cause in troubles)
    except OSError as error:
        yield Finding("stuck", None, str(shares.root), None, f"the shares cannot be read: {reason(error)}", True)


def _in_inbox(settings: Settings, inbox: Inbox, folder: Folder) -> Iterator[Finding]:
    for source in sorted(folder.names()):
        if source == SET_ASIDE:
            yield from _set_aside(inbox, folder)
            continue
        with contextlib.suppress(FileNotFoundError):
            kind, why = _state(settings, inbox, folder, source)
            yield Finding(kind, inbox.participant, str(inbox), printable(split(source)[1]), why, kind == "stuck")


def _state(settings: Settings, inbox: Inbox, folder: Folder, source: str) -> tuple[Kind, str]:
    if why := why_ignored(source, inbox.market):
        return "ignored", why
    status = folder.status(source)
    if odd := oddity(status):
        return "stuck", f"it is {odd}, and is never opened"
    # The change time, because the sender sets the modified time.
    age = time.time() - status.st_ctime
    if age > max(settings.incomplete_seconds, settings.csv_settle_seconds) + 2 * settings.poll_seconds:
        return "stuck", f"unchanged for {age:.0f} s: no daemon is running, or it cannot store or remove the file"
    return "waiting", "claimed for loading" if split(source)[0] else "not yet taken"


def _set_aside(inbox: Inbox, folder: Folder) -> Iterator[Finding]:
    with folder.child(SET_ASIDE) as aside:
        for name in sorted(aside.names()):
            number = name.partition("-")[0]
            submission = int(number) if number.isascii() and number.isdigit() else None
            why = "answered without being judged; delete it once the cause is dealt with"
            yield Finding(
                "set-aside", inbox.participant, f"{inbox}/{SET_ASIDE}", printable(name), why, True, submission
            )
