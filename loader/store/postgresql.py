"""Connections to PostgreSQL.

No setting or prepared statement outlasts its transaction, so the connections may go through a pooler.
"""

from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from loader.errors import BidloaderError
from loader.store.errors import StoreError

_DEFAULTS = {
    # Without these a server that drops off the network would hold a loader for a quarter of an hour.
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
    "target_session_attrs": "read-write",
}

# A commit must be durable before its answer is sent, so synchronous_commit is on whatever the server's default. The
# timeout ends the transaction of a frozen loader, which frees its locks.
_FOR_WRITING = """SELECT
    set_config('synchronous_commit', CASE current_setting('synchronous_commit')
        WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true),
    set_config('idle_in_transaction_session_timeout', '5min', true)"""


def connect(url: URL, patience: float | None, standby_will_do: bool) -> Engine:
    options = {name: value for name, value in _DEFAULTS.items() if name not in url.query}
    try:
        # READ COMMITTED, because locks order the work, and each statement must see what the lock's last holder
        # committed.
        engine = create_engine(
            url,
            connect_args={**options, "client_encoding": "UTF8", "prepare_threshold": None},
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError:
        raise BidloaderError("PostgreSQL needs psycopg. Install bidloader with its extra: '.[postgres]'.") from None

    @event.listens_for(engine, "do_connect")
    def open_(dialect: Any, _record: Any, arguments: Any, parameters: dict[str, Any]) -> Any:
        try:
            connection = dialect.connect(*arguments, **parameters)
        except dialect.loaded_dbapi.OperationalError:
            if not standby_will_do or "target_session_attrs" in url.query:
                raise
            connection = dialect.connect(*arguments, **{**parameters, "target_session_attrs": "any"})
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise StoreError(
                f"The database {url.database} has the encoding {encoding}, but bidloader needs UTF8. "
                "Make one with: createdb --encoding UTF8 --template template0 NAME"
            )
        return connection

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if patience:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {int(patience * 1000)}")
        if connection.get_execution_options().get("writing"):
            connection.exec_driver_sql(_FOR_WRITING)

    return engine
