"""The layout of the participants' areas on the file server."""

import contextlib
import errno
import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from loader.drop.folder import Folder
from loader.errors import reason
from loader.market import Market
from loader.registry.cells import is_participant
from loader.text import upper

EXPORT = "Export"
ANSWERS = ("Import", "Acknowledgments")
SET_ASIDE = ".set-aside"


class Inbox(NamedTuple):
    participant: str
    market: Market
    path: tuple[str, str, str]  # below the root, spelled as on the server

    def __str__(self) -> str:
        return "/".join(self.path)


class Trouble(NamedTuple):
    """A folder that is there but cannot be used."""

    path: str
    cause: str


class Shares:
    def __init__(self, root: Path, markets: Sequence[Market]) -> None:
        self.root = root
        self._markets = {upper(market.folder): market for market in markets}

    def names(self) -> list[str]:
        with Folder.root(self.root) as root:
            return sorted(name for name in root.names() if is_participant(upper(name)))

    def open(self, inbox: Inbox) -> Folder:
        with Folder.root(self.root) as root:
            return root.descend(inbox.path)

    def is_empty(self, inbox: Inbox) -> bool:
        """A glance, cheap enough for every poll. It only decides whether a proper look is needed."""
        try:
            return not os.listdir(f"{self.root}/{inbox}")
        except OSError:
            return False

    def survey(self, root: Folder, share: str, troubles: list[Trouble]) -> Generator[tuple[Inbox, Folder]]:
        """A share's inboxes, each open until the next is asked for."""
        for _, area in _children(root, [share], (), troubles):
            for export, exports in _children(area, area.spellings(EXPORT), (share,), troubles):
                names = sorted(name for name in exports.names() if upper(name) in self._markets)
                for name, folder in _children(exports, names, (share, export), troubles):
                    yield Inbox(upper(share), self._markets[upper(name)], (share, export, name)), folder

    def answers(self, participant: str) -> Folder:
        """Creates the folder within a share, but never the share: it may be a mount that is absent."""
        with Folder.root(self.root) as root:
            try:
                area = root.child(participant)
            except FileNotFoundError:
                if not (spellings := root.spellings(participant)):
                    raise FileNotFoundError(errno.ENOENT, f"there is no share for {participant}") from None
                area = root.child(spellings[0])
        with area:
            return area.descend(ANSWERS, create=True)

    def create(self, participant: str, market: Market) -> None:
        with Folder.root(self.root) as root:
            for path in ((EXPORT, market.folder), ANSWERS):
                with root.descend((participant, *path), create=True):
                    pass


def _children(
    parent: Folder, names: Iterable[str], above: tuple[str, ...], troubles: list[Trouble]
) -> Iterator[tuple[str, Folder]]:
    for name in names:
        with contextlib.ExitStack() as stack:
            try:
                folder = stack.enter_context(parent.child(name))
            except FileNotFoundError:
                continue
            except OSError as error:
                troubles.append(Trouble("/".join((*above, name)), reason(error)))
                continue
            yield name, folder
