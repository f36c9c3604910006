"""The API's tokens. Only their hashes are kept."""

import datetime as dt
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from loader.store.portal.accounts import User
from loader.store.tables import portal_tokens as tokens
from loader.store.tables import portal_users as users


class Token(NamedTuple):
    id: str
    user_name: str
    label: str
    created_at: dt.datetime
    expires_at: dt.datetime | None


def add(connection: Connection, token: Token, token_hash: str) -> None:
    connection.execute(insert(tokens).values(token_hash=token_hash, **token._asdict()))


def of(connection: Connection, user_name: str | None) -> list[Token]:
    """Returns a user's tokens, or every user's if `user_name` is None."""
    query = select(*(tokens.c[name] for name in Token._fields)).order_by(tokens.c.user_name, tokens.c.created_at)
    rows = connection.execute(query if user_name is None else query.where(tokens.c.user_name == user_name))
    return [Token._make(row) for row in rows]


def remove(connection: Connection, token_id: str, user_name: str | None) -> bool:
    own = [] if user_name is None else [tokens.c.user_name == user_name]
    return bool(connection.execute(delete(tokens).where(tokens.c.id == token_id, *own)).rowcount)


def user_of(connection: Connection, token_id: str, token_hash: str, now: dt.datetime) -> User | None:
    query = select(users.c.name, users.c.participant).join(tokens)
    is_live = tokens.c.expires_at.is_(None) | (tokens.c.expires_at > now)
    row = connection.execute(query.where(tokens.c.id == token_id, tokens.c.token_hash == token_hash, is_live)).first()
    return User(*row) if row else None
