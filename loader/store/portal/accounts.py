"""The portal's users, sessions, sign-in attempts and secret key."""

import datetime as dt
import hmac
import secrets
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from loader.store.database import lock
from loader.store.tables import portal_attempts as attempts
from loader.store.tables import portal_keys
from loader.store.tables import portal_sessions as sessions
from loader.store.tables import portal_users as users


class User(NamedTuple):
    name: str
    participant: str | None  # None for a support user


class SignInAttempts(NamedTuple):
    of_name_from_address: int
    from_address: int
    of_name: int


def all_users(connection: Connection) -> list[User]:
    return [User(*row) for row in connection.execute(select(users.c.name, users.c.participant).order_by(users.c.name))]


def password_hash(connection: Connection, name: str) -> str | None:
    hashed: str | None = connection.scalar(select(users.c.password_hash).where(users.c.name == name))
    return hashed


def add_user(connection: Connection, user: User, hashed: str) -> None:
    connection.execute(insert(users).values(name=user.name, participant=user.participant, password_hash=hashed))


def remove_user(connection: Connection, name: str) -> bool:
    """Removes a user with their sessions and tokens. Returns whether the user existed."""
    return bool(connection.execute(delete(users).where(users.c.name == name)).rowcount)


def set_password(connection: Connection, name: str, hashed: str) -> bool:
    """Sets a user's password, ends their sessions and forgets their failed sign-ins. Returns whether they exist."""
    changed = connection.execute(update(users).where(users.c.name == name).values(password_hash=hashed)).rowcount
    connection.execute(delete(sessions).where(sessions.c.user_name == name))
    connection.execute(delete(attempts).where(attempts.c.user_name == name))
    return bool(changed)


def begin_session(
    connection: Connection, name: str, hashed: str, token_hash: str, now: dt.datetime, life: dt.timedelta
) -> bool:
    """Starts a session, or returns False if the password has changed since it was checked against `hashed`."""
    if connection.scalar(select(users.c.password_hash).where(users.c.name == name).with_for_update()) != hashed:
        return False
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now))
    connection.execute(insert(sessions).values(token_hash=token_hash, user_name=name, expires_at=now + life))
    return True


def session_user(connection: Connection, token_hash: str, now: dt.datetime) -> User | None:
    query = select(users.c.name, users.c.participant).join(sessions)
    row = connection.execute(query.where(sessions.c.token_hash == token_hash, sessions.c.expires_at > now)).first()
    return User(*row) if row else None


def end_session(connection: Connection, token_hash: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.token_hash == token_hash))


def count_attempts(connection: Connection, name: str, address: str, since: dt.datetime) -> SignInAttempts:
    """Counts the failed sign-ins after `since`.

    It holds a lock until the transaction ends, so that guesses made in parallel are counted one by one.
    """

    def count(*conditions: ColumnElement[bool]) -> int:
        query = select(func.count()).select_from(attempts).where(attempts.c.made_at > since, *conditions)
        return connection.execute(query).scalar_one()

    lock(connection, "sign-in")
    of_name, from_address = attempts.c.user_name == name, attempts.c.address == address
    return SignInAttempts(count(of_name, from_address), count(from_address), count(of_name))


def note_attempt(connection: Connection, name: str, address: str, now: dt.datetime, forget_before: dt.datetime) -> None:
    connection.execute(delete(attempts).where(attempts.c.made_at <= forget_before))
    connection.execute(insert(attempts).values(id=secrets.token_hex(16), user_name=name, address=address, made_at=now))


def forget_attempts(connection: Connection, name: str, address: str) -> None:
    connection.execute(delete(attempts).where(attempts.c.user_name == name, attempts.c.address == address))


def secret_key(connection: Connection) -> str:
    """Returns the secret key that every portal on this store shares. The first call creates it."""
    lock(connection, "secret key")
    secret: str | None = connection.scalar(select(portal_keys.c.secret))
    if secret is None:
        connection.execute(insert(portal_keys).values(secret=(secret := secrets.token_hex(32))))
    return secret


def derived_key(connection: Connection, purpose: str) -> bytes:
    """Returns a key for another purpose. It is derived from the portal's secret key, but does not reveal that key."""
    return hmac.digest(secret_key(connection).encode(), f"bidloader {purpose}".encode(), "sha256")
