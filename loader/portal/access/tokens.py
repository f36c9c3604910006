"""Tokens, with which a user's programs use the API."""

import datetime as dt
import re
import secrets

from loader.errors import BidloaderError
from loader.portal.access.accounts import token_hash, user_key
from loader.reading.text import printable, quoted
from loader.store.database import Connection, Store
from loader.store.portal import accounts, tokens
from loader.store.portal.accounts import User
from loader.store.portal.tokens import Token

MAX_TOKENS = 50  # for each user
MAX_LABEL, MAX_TOKEN_DAYS = 100, 3650

# A token is bl_<id>_<secret>. The id is not secret: it lets a user match a token to its row in the list of tokens.
_TOKEN = re.compile(r"bl_([0-9a-f]{12})_[0-9a-f]{64}")


class Tokens:
    def __init__(self, store: Store) -> None:
        self._store = store

    def add(self, user_name: str, label: str = "", days: float | None = None) -> str:
        """Makes a token and returns its full text. Only a hash is stored, so the text cannot be shown again."""
        if len(label) > MAX_LABEL or not label.isprintable():
            raise BidloaderError(f"A token's label may have up to {MAX_LABEL} printable characters.")
        if days is not None and not 0 < days <= MAX_TOKEN_DAYS:
            raise BidloaderError(f"A token that expires must last more than 0 and at most {MAX_TOKEN_DAYS:,} days.")
        now = dt.datetime.now(dt.UTC)
        token = Token(secrets.token_hex(6), user_key(user_name), label, now, now + dt.timedelta(days) if days else None)
        secret = f"bl_{token.id}_{secrets.token_hex(32)}"
        with self._store.writing() as connection:
            _require(connection, token.user_name)
            if len(tokens.of(connection, token.user_name)) >= MAX_TOKENS:
                raise BidloaderError(f"A user may have {MAX_TOKENS} tokens. Remove one first.")
            tokens.add(connection, token, token_hash(secret))
        return secret

    def of(self, user_name: str | None) -> list[Token]:
        with self._store.reading() as connection:
            return tokens.of(connection, None if user_name is None else _require(connection, user_key(user_name)))

    def remove(self, token_id: str, user_name: str | None = None) -> None:
        """Removes a token, given its id or its full text. With `user_name`, the token must belong to that user."""
        whole = _TOKEN.fullmatch(token_id)
        wanted = whole[1] if whole else printable(token_id, 12)
        with self._store.writing() as connection:
            if not tokens.remove(connection, wanted, user_name):
                raise BidloaderError(f"There is no token {quoted(wanted)}.")

    def user_of(self, secret: str) -> User | None:
        if (match := _TOKEN.fullmatch(secret)) is None:
            return None
        with self._store.reading() as connection:
            return tokens.user_of(connection, match[1], token_hash(secret), dt.datetime.now(dt.UTC))


def _require(connection: Connection, user_name: str) -> str:
    if accounts.password_hash(connection, user_name) is None:
        raise BidloaderError(f"There is no user {quoted(user_name)}.")
    return user_name
