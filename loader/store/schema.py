"""Brings a store up to this program's schema, and refuses one that is ahead of it."""

import functools
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from loader.store.errors import StoreError

MIGRATIONS = Path(__file__).with_name("migrations")


@functools.cache
def revisions() -> list[str]:
    """Lists the migrations' numbers. They come from the file names, so that a usual start need not import Alembic."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def is_current(connection: Connection) -> bool:
    return version(connection) == revisions()[-1]


def version(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if found is not None and found not in revisions():
        raise StoreError(
            f"The store is newer than this program: its schema is {found}, and this bidloader knows up to "
            f"{revisions()[-1]}. Upgrade bidloader."
        )
    return found


def upgrade(connection: Connection, revision: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
