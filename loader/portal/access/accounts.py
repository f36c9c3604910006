"""The portal's users, their passwords and sessions, and the limits on attempts to sign in."""

import datetime as dt
import functools
import hashlib
import re
import secrets

from werkzeug.security import check_password_hash, generate_password_hash

from loader.errors import BidloaderError
from loader.reading.text import printable, quoted
from loader.site.site import Site
from loader.store.portal import accounts
from loader.store.portal.accounts import SignInAttempts, User

MIN_PASSWORD, MAX_PASSWORD = 12, 256
WINDOW = dt.timedelta(minutes=15)

# The most failed attempts allowed within WINDOW. The lowest limit counts a name and an address together, so that a
# stranger at another address cannot lock a user out with a few guesses.
LIMITS = SignInAttempts(of_name_from_address=5, from_address=30, of_name=100)

_NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")


class TooManyAttempts(Exception):
    pass


def generate_password() -> str:
    return secrets.token_urlsafe(15)


def _hash(password: str) -> str:
    if not (MIN_PASSWORD <= len(password) <= MAX_PASSWORD and password.isprintable()):
        raise BidloaderError(f"A password must have from {MIN_PASSWORD} to {MAX_PASSWORD} printable characters.")
    return generate_password_hash(password, "scrypt")


@functools.cache
def _decoy() -> str:
    return _hash(generate_password())


def user_key(name: str) -> str:
    return printable(name.strip().lower(), 64)


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Accounts:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._store = site.store

    def users(self) -> list[User]:
        with self._store.reading() as connection:
            return accounts.all_users(connection)

    def add(self, name: str, participant: str | None, password: str) -> User:
        if not _NAME.fullmatch(user_key(name)):
            raise BidloaderError(f"{quoted(name)} cannot be a user's name. Use up to 64 letters, digits and . _ @ -")
        if participant is not None and participant not in self._site.registry().participants:
            raise BidloaderError(f"{participant} is not a registered participant. See: bidloader registry show")
        user, hashed = User(user_key(name), participant), _hash(password)
        with self._store.writing() as connection:
            if accounts.password_hash(connection, user.name):
                raise BidloaderError(f"There is a user {user.name} already.")
            accounts.add_user(connection, user, hashed)
        return user

    def remove(self, name: str) -> None:
        with self._store.writing() as connection:
            if not accounts.remove_user(connection, user_key(name)):
                raise BidloaderError(f"There is no user {quoted(name)}.")

    def set_password(self, name: str, password: str) -> None:
        hashed = _hash(password)
        with self._store.writing() as connection:
            if not accounts.set_password(connection, user_key(name), hashed):
                raise BidloaderError(f"There is no user {quoted(name)}.")

    def sign_in(self, name: str, password: str, address: str) -> str | None:
        """Returns a new session's token, or None if the name or password is wrong.

        The attempt is recorded as failed before the password is checked, and the record is removed only on success.
        """
        name, now = user_key(name), dt.datetime.now(dt.UTC)
        with self._store.writing() as connection:
            made = accounts.count_attempts(connection, name, address, now - WINDOW)
            if any(count >= limit for count, limit in zip(made, LIMITS, strict=True)):
                raise TooManyAttempts
            accounts.note_attempt(connection, name, address, now, forget_before=now - WINDOW)
            hashed = accounts.password_hash(connection, name)
        # An unknown name is checked against a decoy hash, so that it takes as long to refuse as a wrong password.
        if not check_password_hash(hashed or _decoy(), password[: MAX_PASSWORD + 1]) or hashed is None:
            return None
        token, life = secrets.token_urlsafe(32), dt.timedelta(hours=self._site.settings.portal_session_hours)
        with self._store.writing() as connection:
            accounts.forget_attempts(connection, name, address)
            return token if accounts.begin_session(connection, name, hashed, token_hash(token), now, life) else None

    def change_password(self, name: str, current: str, new: str, address: str) -> str:
        """Changes the password, ends all of the user's sessions, and returns the token of a new session.

        A wrong `current` password counts as a failed attempt to sign in.
        """
        if self.sign_in(name, current, address) is None:
            raise BidloaderError("The current password is wrong.")
        self.set_password(name, new)
        return self.sign_in(name, new, address) or ""

    def user_of(self, token: str) -> User | None:
        with self._store.reading() as connection:
            return accounts.session_user(connection, token_hash(token), dt.datetime.now(dt.UTC))

    def sign_out(self, token: str) -> None:
        with self._store.writing() as connection:
            accounts.end_session(connection, token_hash(token))

    def secret_key(self) -> str:
        with self._store.writing() as connection:
            return accounts.secret_key(connection)
