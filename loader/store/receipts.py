"""What the store knows of a file that it already holds."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, func, select, update

from loader.judging.submission import SetAside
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
    """Files that are sent together have the first one's claim, with 1, 2, 3 after it."""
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


class Namesake(NamedTuple):
    size: int
    sha256: str
    began_at: dt.datetime
    received_at: dt.datetime


_LAST_OF_EACH_NAME = (
    select(func.max(submissions.c.id))
    .where(submissions.c.name_key.in_(bindparam("names", expanding=True)), submissions.c.finished_at.is_not(None))
    .group_by(submissions.c.name_key, submissions.c.participant)
)
_NAMESAKES = (
    select(submissions.c.participant, submissions.c.name_key, func.length(files.c.content))
    .add_columns(submissions.c.sha256, submissions.c.began_at, submissions.c.received_at)
    .join_from(submissions, files)
    .where(submissions.c.id.in_(_LAST_OF_EACH_NAME))
)


def last_namesakes(connection: Connection, names: Iterable[str]) -> dict[tuple[str, str], Namesake]:
    """The last file that each participant dropped under each of these names, by participant and `name_key`."""
    rows = connection.execute(_NAMESAKES, {"names": list(set(map(name_key, names)))})
    return {(participant, key): Namesake(*rest) for participant, key, *rest in rows}


def replace_claim(connection: Connection, submission: int, claim: str) -> None:
    connection.execute(update(submissions).where(submissions.c.id == submission).values(claim=claim))
