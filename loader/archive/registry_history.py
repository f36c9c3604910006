"""Each revision of the registry: when it was imported, by whom, and what it changed."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from loader.registry.record import Record
from loader.site.site import Site
from loader.store import revisions


class RegistryImport(NamedTuple):
    revision: int
    imported_at: dt.datetime
    imported_by: str | None  # None if it was not recorded
    added: list[Record]
    removed: list[Record]


def imports(site: Site, before: int | None = None) -> Iterator[RegistryImport]:
    """Yields the registry's imports, newest first. With `before`, yields only revisions with a lower number."""
    with site.store.reading() as connection:
        known = revisions.imports(connection)
    for index in reversed(range(len(known))):
        number, at, by = known[index]
        if before is None or number < before:
            now, was = (
                site.registry_revision(each).records for each in (number, known[index - 1][0] if index else None)
            )
            old, new = set(was), set(now)
            yield RegistryImport(
                number, at, by, [each for each in now if each not in old], [each for each in was if each not in new]
            )
