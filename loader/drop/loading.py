"""Takes ready files the rest of the way: judge, commit, acknowledge, release.

Each step can be repeated, by this loader or another, so a crash between any two needs no recovery of its own.
"""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import structlog

from loader.acknowledgement import digest, safe_name
from loader.drop.claims import Outcome, Ready, claimed_name
from loader.drop.delivery import deliver
from loader.drop.folder import Folder, Mark
from loader.drop.shares import SET_ASIDE, Inbox, Shares
from loader.drop.vitals import Vitals
from loader.errors import reason
from loader.intake import Batch, Intake
from loader.market import Mishap, Submission
from loader.store import outbox
from loader.store.engines import StoreError, StoreRefused
from loader.store.ledger import ChangeRecordRefused, Claimed
from loader.text import printable

log = structlog.get_logger()

Results = dict[Ready, Claimed | Outcome]


class Loader:
    def __init__(self, intake: Intake, shares: Shares, vitals: Vitals) -> None:
        self._intake = intake
        self._shares = shares
        self._vitals = vitals
        self._fresh: set[int] = set()
        self._kept: set[int] = set()

    def load(self, files: Sequence[Ready]) -> dict[Ready, Outcome]:
        """An inbox's files are in order. Those behind one that did not go in get no outcome, and come again."""
        self._fresh.clear()
        results = self._commit(files)
        stored: dict[Inbox, dict[Ready, Claimed]] = defaultdict(dict)
        outcomes: dict[Ready, Outcome] = {}
        for ready, result in results.items():
            if isinstance(result, Claimed):
                stored[ready.inbox][ready] = result
            else:
                outcomes[ready] = result
        if stored:
            participants = {inbox.participant for inbox in stored}
            self._vitals.answered(deliver(self._intake.store, self._shares, participants, self._fresh))
        for inbox, group in stored.items():
            outcomes |= self._release_all(inbox, group)
        return outcomes

    def deliver_waiting(self) -> bool:
        """Answers left by a failure, another loader or `resend`. Returns whether any went out."""
        with self._intake.store.reading() as connection:
            waiting = outbox.counts(connection)
        delivered = deliver(self._intake.store, self._shares, waiting) if waiting else []
        self._vitals.answered(delivered)
        self._vitals.undelivered = sum(waiting.values()) - len(delivered)
        return bool(delivered)

    def _commit(self, files: Sequence[Ready]) -> Results:
        """If a shared commit is refused, each file gets its own, so that only the one at fault is set aside."""
        try:
            return self._transact(files)
        except Exception as error:
            _raise_if_not_about_the_file(error)
            if len(files) == 1:
                return self._commit_refusal(files[0], error)
        results: Results = {}
        stopped: set[Inbox] = set()
        for ready in files:
            if ready.inbox not in stopped:
                results |= self._commit([ready])
                if not isinstance(results[ready], Claimed):
                    stopped.add(ready.inbox)
        return results

    def _commit_refusal(self, ready: Ready, error: Exception) -> Results:
        log.error("storing failed", exc_info=error, **_about(ready))
        mishap = Mishap.CHANGE_RECORD if isinstance(error, ChangeRecordRefused) else Mishap.INTERNAL
        # It may be the bytes themselves that are refused. They are safe either way, set aside on the share.
        for keep_bytes in (True, False):
            try:
                return self._transact([ready], mishap, keep_bytes)
            except Exception as again:
                _raise_if_not_about_the_file(again)
        return {ready: Outcome.LATER}

    def _transact(self, files: Sequence[Ready], mishap: Mishap | None = None, keep_bytes: bool = True) -> Results:
        groups: dict[Inbox, list[Ready]] = defaultdict(list)
        for ready in files:
            groups[ready.inbox].append(ready)
        results: Results = {}
        with self._intake.batch(inbox.participant for inbox in groups) as batch:
            for inbox, group in groups.items():
                if inbox.participant in batch.participants:
                    results |= self._submit_all(batch, group, mishap, keep_bytes)
                else:
                    results[group[0]] = Outcome.BUSY
        for judged in batch.ledger.judged:
            self._fresh.add(judged.id)
            self._vitals.judged(judged.verdict)
        return results

    def _submit_all(self, batch: Batch, group: list[Ready], mishap: Mishap | None, keep_bytes: bool) -> Results:
        inbox = group[0].inbox
        tokens = {ready: [*filter(None, [ready.token]), *ready.tokens_in_place()] for ready in group}
        known = batch.ledger.claimed(inbox.participant, [token for own in tokens.values() for token in own])
        results: Results = {}
        with contextlib.ExitStack() as stack:
            try:
                folder = stack.enter_context(self._shares.open(inbox))
                # Were a claim lost to a power cut after the commit, the file would come back as a new one.
                folder.sync()
            except OSError as error:
                log.warning("file not loaded yet", reason=reason(error), **_about(group[0]))
                return {group[0]: Outcome.LATER}
            for ready, (claim, *others) in tokens.items():
                if token := next((token for token in (claim, *others) if token in known), None):
                    if ready.token and token != ready.token:  # loaded in place, and at last it could be claimed
                        batch.ledger.replace_claim(known[token].submission, ready.token)
                    results[ready] = known.pop(token)
                elif submission := self._read(folder, ready):
                    if mishap:
                        content = submission.content if keep_bytes else None
                        submission = replace(submission, content=content, mishap=mishap, cause="the store refused it")
                    judged = batch.submit(inbox.market, submission, claim)
                    results[ready] = known[claim] = Claimed(judged.id, judged.sha256, judged.submission.mishap)
                else:
                    results[ready] = Outcome.CHANGED
                    break
        return results

    def _read(self, folder: Folder, ready: Ready) -> Submission | None:
        """None unless the file is still just as it was when it settled."""
        content, mishap = None, None
        try:
            if ready.unreadable:
                status, mishap = folder.status(ready.source), Mishap.UNREADABLE
            else:
                status, content = folder.read(ready.source, self._intake.policy.max_file_bytes)
                mishap = Mishap.TOO_LARGE if content is None else None
        except OSError:
            return None
        if Mark.of(status) != ready.mark or digest(content) != ready.sha256:
            return None
        return Submission(
            ready.name, ready.inbox.participant, ready.received_at, content, mishap, ready.unreadable or ""
        )

    def _release_all(self, inbox: Inbox, group: dict[Ready, Claimed]) -> dict[Ready, Outcome]:
        try:
            with self._shares.open(inbox) as folder:
                return {ready: self._release(folder, ready, claimed) for ready, claimed in group.items()}
        except OSError:
            return dict.fromkeys(group, Outcome.KEPT)

    def _release(self, folder: Folder, ready: Ready, claimed: Claimed) -> Outcome:
        """Only bytes that the store is known to hold are ever deleted."""
        if ready.token is None:
            return Outcome.KEPT
        try:
            if claimed.mishap:
                with folder.descend([SET_ASIDE], create=True) as aside:
                    folder.rename(ready.source, safe_name(f"{claimed.submission}-{ready.name}"), into=aside)
                log.warning(
                    "file set aside", submission=claimed.submission, reason=claimed.mishap.value, **_about(ready)
                )
            elif digest(folder.read(ready.source, ready.mark.size).content) == claimed.sha256:
                folder.remove(ready.source)
            else:
                # Its uploader still had it open and wrote more. That is a new file, and gets a new claim.
                folder.rename(ready.source, claimed_name(ready.name))
                return Outcome.CHANGED
        except FileNotFoundError:
            pass  # another loader has released it
        except OSError as error:
            if claimed.submission not in self._kept:
                log.warning("file not removed", submission=claimed.submission, reason=reason(error), **_about(ready))
            self._kept.add(claimed.submission)
            return Outcome.KEPT
        self._kept.discard(claimed.submission)
        return Outcome.DONE


def _raise_if_not_about_the_file(error: Exception) -> None:
    if isinstance(error, StoreError) and not isinstance(error, StoreRefused):
        raise error


def _about(ready: Ready) -> dict[str, object]:
    return {"participant": ready.inbox.participant, "file": printable(ready.name)}
