"""Looks up files that are already stored: by claim, by upload or by name."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, func, select, update

from loader.judging.submission import SetAside
from loader.judging.verdict import Status
from loader.store.tables import files, name_key, submissions


class Receipt(NamedTuple):
    submission: int
    sha256: str | None
    set_aside: SetAside | None
    received_at: dt.datetime
    dated_ns: int | None
    began_at: dt.datetime | None


_RECEIPTS = select(
    *(submissions.c[name] for name in ("claim", "id", "sha256", "mishap", "received_at", "dated_ns", "began_at"))
).where(submissions.c.participant == bindparam("participant"))
_OF_CLAIMS = _RECEIPTS.where(submissions.c.claim.in_(bindparam("claims", expanding=True)))


def _receipt(row: Row[*tuple[Any, ...]]) -> Receipt:
    return Receipt(row.id, row.sha256, row.mishap and SetAside(row.mishap), row.received_at, row.dated_ns, row.began_at)


def of_claims(connection: Connection, participant: str, claims: Sequence[str]) -> dict[str, Receipt]:
    return {
        row.claim: _receipt(row)
        for row in connection.execute(_OF_CLAIMS, {"participant": participant, "claims": claims})
    }


def of_claim_and_its_parts(connection: Connection, participant: str, claim: str) -> list[int]:
    """Returns the ids of the submissions that were sent together under a claim.

    The first file has the claim itself. The others have the claim with 1, 2, 3 and so on appended.
    """
    found: list[int] = []
    while part := of_claims(connection, participant, [f"{claim}{len(found) or ''}"]):
        found += (receipt.submission for receipt in part.values())
    return found


def of_upload(
    connection: Connection, participant: str, name: str, sha256: str | None, modified_ns: int
) -> Receipt | None:
    same = (
        submissions.c.name_key == name_key(name),
        submissions.c.sha256 == sha256,
        submissions.c.modified_ns == modified_ns,
    )
    row = connection.execute(_RECEIPTS.where(*same).limit(1), {"participant": participant}).first()
    return None if row is None else _receipt(row)


class SameNamedFile(NamedTuple):
    size: int
    sha256: str
    began_at: dt.datetime
    finished_at: dt.datetime
    was_rejected: bool


_NAMESAKES = (
    select(submissions.c.participant, submissions.c.name_key, func.length(files.c.content))
    .add_columns(submissions.c.sha256, submissions.c.began_at, submissions.c.finished_at)
    .add_columns(submissions.c.status == Status.REJECTED.value)
    .join_from(submissions, files)
    .where(submissions.c.name_key.in_(bindparam("names", expanding=True)))
    .where(submissions.c.finished_at >= bindparam("since"))
    # The `+ ""` and the `+ 0` are there so that the name's index is used.
    .where((submissions.c.participant + "").in_(bindparam("participants", expanding=True)))
    .order_by((submissions.c.id + 0).desc())
)


def same_named_files(
    connection: Connection, names: Collection[tuple[str, str]], since: dt.datetime
) -> dict[tuple[str, str], list[SameNamedFile]]:
    """Finds the dropped files that finished uploading at or after `since` under any of `names`.

    Each of `names` is (participant, file name). The result's keys are (participant, `name_key`), and each list is
    newest first.
    """
    found: dict[tuple[str, str], list[SameNamedFile]] = {}
    keys, participants = {name_key(name) for _, name in names}, {participant for participant, _ in names}
    wanted = {"names": list(keys), "participants": list(participants), "since": since}
    for participant, key, *rest in connection.execute(_NAMESAKES, wanted):
        found.setdefault((participant, key), []).append(SameNamedFile(*rest))
    return found


def replace_claim(connection: Connection, submission: int, claim: str) -> None:
    connection.execute(update(submissions).where(submissions.c.id == submission).values(claim=claim))
