"""What the portal holds for a user for a short while: a file that was checked, or a form that could not be sent."""

import datetime as dt
import secrets
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from loader.store.tables import portal_held as table

LIFE = dt.timedelta(hours=2)
MAX_HELD = 20  # for each participant


class HeldForm(NamedTuple):
    participant: str  # only this participant's users can fetch the form
    fields: dict[str, str]
    name: bytes | None = None  # the file's name, if a file is held
    content: bytes | None = None


def hold(connection: Connection, held: HeldForm, now: dt.datetime) -> str:
    """Stores a form, and returns the key for `get`. Expired forms, and the oldest beyond `MAX_HELD`, are deleted."""
    own = table.c.participant == held.participant
    newest = select(table.c.key).where(own).order_by(table.c.held_at.desc()).limit(MAX_HELD - 1)
    connection.execute(delete(table).where((table.c.held_at < now - LIFE) | (own & table.c.key.not_in(newest))))
    connection.execute(insert(table).values(key=(key := secrets.token_hex(16)), held_at=now, **held._asdict()))
    return key


def get(connection: Connection, key: str, participant: str, now: dt.datetime) -> HeldForm | None:
    query = select(*(table.c[name] for name in HeldForm._fields))
    row = connection.execute(
        query.where(table.c.key == key, table.c.participant == participant, table.c.held_at >= now - LIFE)
    ).first()
    return HeldForm._make(row) if row else None
