"""Records the misplaced files whose senders have been sent a notice."""

import datetime as dt
from collections.abc import Collection

from sqlalchemy import Connection, insert, select

from loader.store.database import lock
from loader.store.tables import notices


def sent(connection: Connection, participant: str, keys: Collection[str]) -> set[str]:
    query = select(notices.c.file_key).where(notices.c.participant == participant, notices.c.file_key.in_(keys))
    return set(connection.scalars(query))


def add(connection: Connection, participant: str, keys: Collection[str], now: dt.datetime) -> None:
    lock(connection, "notices")
    if new := set(keys) - sent(connection, participant, keys):
        connection.execute(
            insert(notices), [{"participant": participant, "file_key": key, "sent_at": now} for key in new]
        )
