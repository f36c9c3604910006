"""Parses a database's address, and makes an engine that turns the driver's errors into `StoreError`s."""

import re

from sqlalchemy import URL, Engine, event, exc, make_url
from sqlalchemy.engine import ExceptionContext

from loader.errors import BidloaderError
from loader.store import postgresql, sqlite
from loader.store.errors import StoreError, StoreRefused, StoreUnavailable

_SEVERAL_HOSTS = re.compile(r"(postgres[^:]*://(?:[^@/]*@)?)([^@/?,]+(?:,[^@/?,]+)+)(/[^?]*)\??(.*)")
_READ_ONLY = "25006"


def parse_url(text: str) -> URL:
    wanted = "Write sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE, with any @ in the password as %40."
    if several := _SEVERAL_HOSTS.fullmatch(text):  # libpq accepts host1,host2, but SQLAlchemy needs ?host=...
        hosts = (f"host={host}" for host in several[2].split(","))
        text = f"{several[1]}{several[3]}?{'&'.join(filter(None, (*hosts, several[4])))}"
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise BidloaderError(f"database_url is not a database address. {wanted}") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite")
    # With a bare @ in the password, its second half would be taken for the host and shown in errors.
    if backend in ("postgresql", "postgres") and text.partition("?")[0].count("@") <= 1:
        return url.set(drivername="postgresql+psycopg")
    raise BidloaderError(f"database_url is not an address that bidloader can use. {wanted}")


def shown(url: URL) -> str:
    """Returns the address without its password. The options are left out too, since they can hold a password."""
    if url.drivername == "sqlite":
        return str(url.database)
    hosts = url.normalized_query.get("host") or [":".join(str(part) for part in (url.host, url.port) if part)]
    return f"postgresql://{f'{url.username}@' if url.username else ''}{','.join(hosts)}/{url.database or ''}"


def connect(url: URL, patience: float | None, create: bool, standby_will_do: bool) -> Engine:
    if url.drivername == "sqlite":
        engine = sqlite.connect(url, patience or 60, create)
    else:
        engine = postgresql.connect(url, patience, standby_will_do)

    @event.listens_for(engine, "handle_error")
    def classify(context: ExceptionContext) -> None:
        error = context.original_exception
        if context.is_pre_ping or not isinstance(error, Exception) or isinstance(error, StoreError):
            return
        if getattr(error, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True  # the server has become a standby, so every pooled connection is useless
        # The first line says what happened. The rest can quote a participant's data.
        cause = str(error).strip().partition("\n")[0]
        if _is_about_the_data(context):
            raise StoreRefused(f"The store refused the data: {cause}")
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise StoreError(f"The store {shown(url)} is damaged or is no database: {cause}.")
        raise StoreUnavailable(f"The store {shown(url)} is not available: {cause}")

    return engine


def _is_about_the_data(context: ExceptionContext) -> bool:
    wrapped = context.sqlalchemy_exception
    if isinstance(wrapped, exc.IntegrityError | exc.DataError) or not isinstance(wrapped, exc.DBAPIError):
        return True
    # PostgreSQL's classes for a limit exceeded, and for an exception raised by a trigger.
    return (getattr(context.original_exception, "sqlstate", None) or "").startswith(("54", "P0"))
