"""Writes answers to their participant's folder, whole and durable. No store transaction is open meanwhile."""

import contextlib
import os
import secrets
from collections.abc import Sequence

from loader.drop.shares.folder import Folder, write_all
from loader.drop.shares.layout import Shares
from loader.store.outbox import Answer

_TEMPORARY = ".answer-"
_OPEN_AT_ONCE = 100

Deliveries = list[tuple[Answer, OSError | None]]  # each answer, with the error if it could not be written


def deliver(shares: Shares, answers: Sequence[Answer]) -> Deliveries:
    """Writes `answers`, which must all be for one participant, and returns the outcome of each."""
    failures: dict[int, OSError] = {}
    try:
        with shares.answers(answers[0].participant) as folder:
            _clear_temporaries(folder, [answer for answer in answers if answer.was_tried])
            for start in range(0, len(answers), _OPEN_AT_ONCE):
                failures |= _write(folder, answers[start : start + _OPEN_AT_ONCE])
            folder.sync()
    except OSError as error:
        return [(answer, error) for answer in answers]
    return [(answer, failures.get(answer.submission)) for answer in answers]


def _clear_temporaries(folder: Folder, answers: Sequence[Answer]) -> None:
    """Removes the temporary files that an earlier try at writing these answers left behind."""
    numbers = {str(answer.submission) for answer in answers}
    for name in folder.names() if numbers else ():
        if name.startswith(_TEMPORARY) and name.rpartition("-")[2] in numbers:
            with contextlib.suppress(OSError):
                folder.remove(name)


def _write(folder: Folder, answers: Sequence[Answer]) -> dict[int, OSError]:
    """Writes each answer under a temporary name, syncs it and renames it. Returns the errors by submission.

    All the answers are written before the first is synced, which lets the file system flush them together.
    """
    stem = _TEMPORARY + secrets.token_hex(8)
    failures: dict[int, OSError] = {}
    written: list[tuple[Answer, int]] = []
    with contextlib.ExitStack() as stack:
        for index, answer in enumerate(answers):
            try:
                descriptor = folder.create(f"{stem}-{answer.submission}")
                stack.callback(os.close, descriptor)
                write_all(descriptor, answer.body.encode())
                written.append((answer, descriptor))
            except OSError as error:
                failures = {each.submission: error for each in answers[index:]}
                break
        for answer, descriptor in written:
            try:
                os.fsync(descriptor)
            except OSError as error:
                failures[answer.submission] = error
    for answer, _ in written:
        try:
            if answer.submission not in failures:
                folder.rename(f"{stem}-{answer.submission}", answer.name)
        except OSError as error:
            failures[answer.submission] = error
    _clear_temporaries(folder, [answer for answer in answers if answer.submission in failures])
    return failures
