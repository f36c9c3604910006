"""What lies on the shares and in the outbox, seen from outside the daemon.

It changes nothing. The only files that it opens are misplaced ones, to see whether they begin like an offer.
"""

import contextlib
import datetime as dt
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from loader.drop.arrival.claims import split
from loader.drop.arrival.names import why_ignored
from loader.drop.settings import DropSettings
from loader.drop.shares.folder import Folder, special_file_kind
from loader.drop.shares.layout import SET_ASIDE, Inbox, Shares, ShareSurvey
from loader.drop.shares.time_limit import within
from loader.errors import reason
from loader.reading.text import printable, upper
from loader.store import heartbeats, outbox, revisions, runs
from loader.store.database import Store
from loader.store.heartbeats import Heartbeat

STUCK_SECONDS = 3.0  # a share that takes longer than this to respond counts as stuck
_RELEASE_TAKES = dt.timedelta(minutes=5)  # the longest that writing a released run to every share should take
_NO_REGISTRY = "there is no registry to judge it by. See: bidloader registry import --help"

FindingKind = Literal["waiting", "stuck", "ignored", "set-aside", "undelivered", "loader"]


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    participant: str | None
    folder: str | None
    file: str | None
    reason: str
    trouble: bool
    submission: int | None = None
    last_scan: str | None = None  # for a loader, the time of its last good scan


def findings(settings: DropSettings, store: Store, shares: Shares) -> Iterator[Finding]:
    with store.reading() as connection:
        answers, loaders = outbox.waiting(connection), heartbeats.everyone(connection)
        waiting_runs = runs.undelivered(connection)
        has_registry = revisions.latest(connection) is not None
    now = dt.datetime.now(dt.UTC)
    yield from (_of_loader(each, now, heartbeats.none_is_alive(loaders, now)) for each in loaders)
    for finding in _on_shares(settings, shares):
        is_held_up = not has_registry and finding.file and finding.kind in ("waiting", "stuck")
        yield replace(finding, kind="stuck", reason=_NO_REGISTRY, trouble=True) if is_held_up else finding
    for answer in answers:
        # An answer that was stored a moment ago is simply on its way.
        late = (now - answer.queued_at).total_seconds() > 2 * settings.poll_seconds
        why = answer.failure or ("no daemon has tried to deliver it" if late else "on its way")
        yield Finding(
            "undelivered", answer.participant, None, answer.name, why, late or bool(answer.failure), answer.submission
        )
    for run, participant, failure in waiting_runs:
        why = f"{failure or 'it has not been written yet'}. See: bidloader nems deliver --help"
        is_late = now - run.released_at > _RELEASE_TAKES
        yield Finding("undelivered", participant, None, f"{run.kind} {run.id}", why, is_late or bool(failure))


def _of_loader(heartbeat: Heartbeat, now: dt.datetime, none_is_alive: bool) -> Finding:
    def at(moment: dt.datetime) -> str:
        return f"{moment.astimezone().isoformat(' ', 'seconds')}, {max(0, (now - moment).total_seconds()):,.0f} s ago"

    is_trouble = none_is_alive
    if heartbeat.has_stopped:
        state = "has been stopped"
    elif heartbeat.is_silent(now):
        state = f"has been silent since {at(heartbeat.beat_at)}"
    elif heartbeat.ailments:
        state, is_trouble = f"is unhealthy ({printable(heartbeat.ailments)})", True
    else:
        state = "is running" if heartbeat.is_recent(now) else "cannot scan the shares"
    scan = (
        f"its last good scan was at {at(heartbeat.scanned_at)}" if heartbeat.scanned_at else "it has made no good scan"
    )
    why = f"process {heartbeat.pid} on {heartbeat.host} {state}; {scan}" + ". No loader is alive" * none_is_alive
    last_scan = heartbeat.scanned_at.isoformat() if heartbeat.scanned_at else None
    return Finding("loader", None, None, None, why, is_trouble, last_scan=last_scan)


def _on_shares(settings: DropSettings, shares: Shares) -> Iterator[Finding]:
    try:
        names = within(STUCK_SECONDS, shares.root, shares.names)
    except OSError as error:
        yield Finding("stuck", None, str(shares.root), None, f"the shares cannot be read: {reason(error)}", True)
        return
    for share in names:
        try:
            yield from within(STUCK_SECONDS, (shares.root, upper(share)), partial(_on_share, settings, shares, share))
        except OSError as error:
            yield Finding("stuck", upper(share), share, None, reason(error), True)


def _on_share(settings: DropSettings, shares: Shares, share: str) -> list[Finding]:
    survey = ShareSurvey()
    found: list[Finding] = []
    with Folder.root(shares.root) as root:
        for inbox, folder in shares.survey(root, share, survey):
            found += _in_inbox(settings, shares, inbox, folder)
    for misplaced in filter(shares.holds_offers, survey.misplaced):
        where, name = "/".join(misplaced.path[:-1]), printable(misplaced.path[-1])
        found.append(Finding("ignored", upper(share), where, name, misplaced.advice, False))
    return found + [Finding("stuck", upper(share), path, None, reason(error), True) for path, error in survey.unusable]


def _in_inbox(settings: DropSettings, shares: Shares, inbox: Inbox, folder: Folder) -> Iterator[Finding]:
    for source in sorted(folder.names()):
        if source == SET_ASIDE:
            yield from _set_aside(inbox, folder)
            continue
        with contextlib.suppress(FileNotFoundError):
            kind, why = _state(settings, shares, inbox, folder, source)
            yield Finding(kind, inbox.participant, str(inbox), printable(split(source)[1]), why, kind == "stuck")


def _state(
    settings: DropSettings, shares: Shares, inbox: Inbox, folder: Folder, source: str
) -> tuple[FindingKind, str]:
    status = folder.status(source)
    if why := why_ignored(source, inbox.market, settings.temporary_names, settings.load_dropped_workbooks):
        misplaced = shares.misplaced(inbox.path, source, status)
        return "ignored", f"{why}. {misplaced.advice}" if misplaced and shares.holds_offers(misplaced) else why
    if odd := special_file_kind(status):
        return "stuck", f"it is {odd}, and is never opened"
    # Use the inode's change time, because the sender can set the modified time.
    age = time.time() - status.changed_ns / 1e9
    longest_wait = max(settings.incomplete_seconds, settings.csv_settle_seconds, settings.settle_seconds)
    if age > longest_wait + 2 * settings.poll_seconds:
        causes = "no daemon is running, it cannot store or remove it, or it is held open"
        return "stuck", f"unchanged for {age:.0f} s: {causes}"
    if not split(source).token:
        return "waiting", "not yet taken"
    return "waiting", "claimed for loading" + (
        "" if inbox.market.has_end_marker(source) else ", or kept in case its upload goes on"
    )


def _set_aside(inbox: Inbox, folder: Folder) -> Iterator[Finding]:
    with folder.child(SET_ASIDE) as aside:
        for name in sorted(aside.names()):
            number = name.partition("-")[0]
            submission = int(number) if number.isascii() and number.isdigit() else None
            why = "answered without being judged; delete it once the cause is dealt with"
            yield Finding(
                "set-aside", inbox.participant, f"{inbox}/{SET_ASIDE}", printable(name), why, True, submission
            )
