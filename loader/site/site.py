"""A site: its settings, its store and its shares."""

import contextlib
import datetime as dt
import functools
import getpass
import os
import sys
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Self

from loader.drop.shares import ownership
from loader.drop.shares.layout import Shares
from loader.drop.shares.ownership import OwningStore
from loader.drop.shares.time_limit import within
from loader.errors import BidloaderError, reason
from loader.judging.history import History
from loader.markets.catalogue import MARKETS
from loader.reading.text import printable
from loader.registry.incoming import IncomingRecords
from loader.registry.model import Registry
from loader.registry.revision import Revision, revise
from loader.site import location, settings
from loader.store import revisions
from loader.store.database import Store, lock
from loader.store.history import StoredHistory

SHARE_SECONDS = 10.0


def operator() -> str:
    """Returns the name of the user who is running this command. Under sudo, that is the user who called sudo."""
    with contextlib.suppress(KeyError, OSError):
        return printable(os.environ.get("SUDO_USER") or getpass.getuser(), 64)
    return f"user {os.getuid()}"


class Site:
    def __init__(
        self,
        config: Path,
        patience: float | None = None,
        *,
        may_create_store: bool = False,
        needs_primary: bool = False,
    ) -> None:
        """Reads the site's settings. The store is opened when it is first used.

        `may_create_store` is for a command that puts data into a new store: no other command may create the store.
        `needs_primary` is for the daemon and the portal, which never settle for a PostgreSQL standby.
        """
        self.config = config
        self.var = config.parent / "var"
        self.settings = settings.load(config)
        self.shares = Shares(
            self.settings.shares, MARKETS, self.settings.temporary_names, self.settings.load_dropped_workbooks
        )
        self.registries = revisions.Revisions()
        self._store = functools.partial(
            Store, patience=patience, create=may_create_store, standby_will_do=not needs_primary
        )

    @classmethod
    def find(cls, config: Path | None, *, may_create_store: bool = False, needs_primary: bool = False) -> Self:
        site = cls(location.require(config), may_create_store=may_create_store, needs_primary=needs_primary)
        with contextlib.ExitStack() as on_failure:
            on_failure.enter_context(site)._check_owner()
            on_failure.pop_all()
        return site

    def _check_owner(self) -> None:
        try:
            theirs = ownership.marked(self.shares)
        except OSError:
            return
        if theirs and (warning := ownership.compare(self.shares, theirs, OwningStore.of(self.store))):
            print(warning, file=sys.stderr)

    @classmethod
    def create(cls, folder: Path) -> Self:
        config = folder / location.FILE_NAME
        if config.exists() or (folder / "var" / "bidloader.db").exists():
            raise BidloaderError(f"{folder} is a site already. Nothing was changed.")
        settings.load(None)  # a bad override should stop us before there is half a site
        try:
            (folder / "shares").mkdir(parents=True, exist_ok=True)
            (folder / "var").mkdir(mode=0o750, exist_ok=True)  # the store holds every participant's offers
            with config.open("xb") as out:
                out.write(files("loader.config").joinpath(location.FILE_NAME).read_bytes())
        except OSError as error:
            raise BidloaderError(f"Cannot make a site in {folder}: {reason(error)}.") from None
        site = cls(config, may_create_store=True)
        site.store.migrate()
        return site

    @classmethod
    def open_or_create(cls, path: Path) -> Self:
        """`path` is a site's folder or its settings file."""
        config = path if path.is_file() else path / location.FILE_NAME
        return cls(config, may_create_store=True) if config.exists() else cls.create(path)

    @functools.cached_property
    def store(self) -> Store:
        return self._store(self.settings.database_url)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "store" in self.__dict__:
            self.store.close()

    def registry(self) -> Registry:
        return self.registries.current(self.store.reading)

    def history(self, participant: str) -> History:
        return StoredHistory(self.store.reading, participant)

    def registry_revision(self, revision: int | None) -> Registry:
        return self.registries.get(self.store.reading, revision)

    def import_registry(
        self, incoming: IncomingRecords, *, allow_removals: bool = False, merge: bool = False, dry_run: bool = False
    ) -> tuple[int | None, Revision]:
        """Returns the new revision's number, which a dry run does not get, and what it changes."""
        now = dt.datetime.now(dt.UTC)
        if dry_run:
            return None, revise(self.registry(), incoming, now, allow_removals, merge)
        with self.store.writing() as connection:
            lock(connection, "registry")
            current = self.registries.current(lambda: contextlib.nullcontext(connection))
            revision = revise(current, incoming, now, allow_removals, merge)
            return revisions.add(connection, revision.registry, now, operator()), revision

    def waiting_names(self, participant: str) -> list[str]:
        """Returns the names of the files in the participant's inboxes, or none if the share cannot be reached."""
        try:
            return within(
                SHARE_SECONDS, (self.shares.root, participant), lambda: self.shares.waiting_names(participant)
            )
        except OSError:
            return []

    def create_shares(self, registry: Registry) -> list[str]:
        """Makes the folders that each participant needs, and returns what could not be made."""
        if not self.shares.root.is_dir():
            return [f"No share folders were made: {self.shares.root} is missing. Mount or create it, and import again."]
        failures = []
        for market in MARKETS:
            for participant in sorted(market.participants(registry)):
                try:
                    create = functools.partial(self.shares.create, participant, market)
                    within(SHARE_SECONDS, (self.shares.root, participant), create)
                except OSError as error:
                    failures.append(f"Cannot make the folders of {participant}: {reason(error)}.")
        return failures


@contextlib.contextmanager
def site_if_any(config: Path | None) -> Iterator[Site | None]:
    path = location.find(config)
    with Site.find(path) if path else contextlib.nullcontext() as site:
        yield site
