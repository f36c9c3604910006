"""The layout of the participants' areas on the file server."""

import contextlib
import errno
from collections.abc import Container, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from loader.drop.arrival.claims import split
from loader.drop.arrival.names import is_named_like_an_offer, may_be_an_offer
from loader.drop.arrival.observations import FileStatus
from loader.drop.shares.folder import Folder, special_file_kind
from loader.judging.protocol.market import Market
from loader.reading.spreadsheet import is_workbook
from loader.reading.text import upper
from loader.registry.cells import is_participant

EXPORT = "Export"
ANSWERS, SCHEDULES, STATEMENTS = (("Import", name) for name in ("Acknowledgments", "Schedules", "Statements"))
SET_ASIDE = ".set-aside"

_TELLING_BYTES = 2**14

_Children = Iterator[tuple[str, Folder]]


def is_participants_doing(error: OSError) -> bool:
    """Whether a participant could have caused `error`, as with a folder that is missing, a link or over its quota.

    Such an error is reported, but the loader still counts as healthy.
    """
    return error.errno in (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EDQUOT)


class Inbox(NamedTuple):
    participant: str
    market: Market
    path: tuple[str, str, str]  # below the root, spelled as on the server

    def __str__(self) -> str:
        return "/".join(self.path)


class UnusableFolder(NamedTuple):
    """A folder that is there but cannot be used."""

    path: str
    error: OSError


class MisplacedFile(NamedTuple):
    """A file that may be an offer, but is never read. `Shares.holds_offers` decides whether its sender is told."""

    path: tuple[str, ...]  # below the root
    status: FileStatus
    advice: str


@dataclass
class ShareSurvey:
    """The unusable folders and misplaced files that are found while looking for a share's inboxes."""

    unusable: list[UnusableFolder] = field(default_factory=list)
    misplaced: list[MisplacedFile] = field(default_factory=list)


class Shares:
    def __init__(
        self, root: Path, markets: Sequence[Market], temporary_names: Sequence[str] = (), loads_workbooks: bool = False
    ) -> None:
        self.root = root
        self.markets = markets
        self._temporary_names = temporary_names
        self._loads_workbooks = loads_workbooks
        self._markets = {upper(market.folder): market for market in markets}

    def names(self) -> list[str]:
        with Folder.root(self.root) as root:
            return sorted(name for name in root.names() if is_participant(upper(name)))

    def open(self, inbox: Inbox) -> Folder:
        with Folder.root(self.root) as root:
            return root.descend(inbox.path)

    def survey(self, root: Folder, share: str, survey: ShareSurvey) -> Generator[tuple[Inbox, Folder]]:
        """Yields a share's inboxes, each with its folder, which stays open until the next inbox is asked for."""
        for _, area in _children(root, [share], (), survey):
            for export, exports in self._sift(area, (share,), [upper(EXPORT)], survey):
                for name, folder in self._sift(exports, (share, export), self._markets, survey):
                    yield Inbox(upper(share), self._markets[upper(name)], (share, export, name)), folder

    def _sift(self, folder: Folder, path: tuple[str, ...], wanted: Container[str], survey: ShareSurvey) -> _Children:
        """Returns the subfolders named in `wanted`. Any other name that looks like an offer is added to `survey`."""
        names = sorted(folder.names())
        for name in names:
            if upper(name) not in wanted and may_be_an_offer(name, self._temporary_names):
                with contextlib.suppress(FileNotFoundError):
                    survey.misplaced += filter(None, [self.misplaced(path, name, folder.status(name))])
        return _children(folder, [name for name in names if upper(name) in wanted], path, survey)

    def misplaced(self, folder: tuple[str, ...], name: str, status: FileStatus) -> MisplacedFile | None:
        """Returns a file that is not read in `folder`, with advice for its sender, or None if it cannot be an offer."""
        if not may_be_an_offer(name, self._temporary_names):
            return None
        home = next((market for market in self.markets if market.is_bid(name)), None)
        here = self._markets.get(upper(folder[-1])) if len(folder) > 2 else None
        # Anyone may keep a workbook, so its name alone does not show that it belongs in another market's folder.
        if home and not (is_workbook(name) and (here or not self._loads_workbooks)):
            advice = f"It is in the wrong folder. Move it to {EXPORT}/{home.folder}."
        elif here and here is home:
            advice = f"This site does not read workbooks in the drop folder. {here.name_advice}"
        elif here:
            advice = f"A file of this name is not read. {here.name_advice}"
        else:
            advice = f"Offers are read only in {' and '.join(f'{EXPORT}/{each.folder}' for each in self.markets)}."
        return MisplacedFile((*folder, name), status, advice)

    def holds_offers(self, file: MisplacedFile) -> bool:
        """Whether a misplaced file seems to hold offers, by its name or else by its first bytes.

        A file that the loader cannot open is assumed to hold offers, unless the error is the participant's doing.
        """
        *path, name = file.path
        if is_named_like_an_offer(name):
            return True
        if special_file_kind(file.status):
            return False
        try:
            with Folder.root(self.root) as root, root.descend(path) as folder:
                start = folder.start_of(name, _TELLING_BYTES)
        except OSError as error:
            return not is_participants_doing(error)
        return any(market.resembles(start) for market in self.markets)

    def inbox_contents(self, participant: str) -> list[tuple[Inbox, str]]:
        with Folder.root(self.root) as root:
            found = (each for share in root.spellings(participant) for each in self.survey(root, share, ShareSurvey()))
            return [(inbox, name) for inbox, folder in found for name in folder.names()]

    def waiting_names(self, participant: str) -> list[str]:
        return [split(name).name for _, name in self.inbox_contents(participant)]

    def answers(self, participant: str) -> Folder:
        return self.outgoing(participant, ANSWERS)

    def outgoing(self, participant: str, path: Sequence[str]) -> Folder:
        """Opens the folder `path` in a participant's share, and creates it if it is missing.

        The share itself is never created, because it may be a mount that is absent.
        """
        with Folder.root(self.root) as root:
            try:
                area = root.child(participant)
            except FileNotFoundError:
                if not (spellings := root.spellings(participant)):
                    raise FileNotFoundError(errno.ENOENT, f"there is no share for {participant}") from None
                area = root.child(spellings[0])
        with area:
            return area.descend(path, create=True)

    def create(self, participant: str, market: Market) -> None:
        with Folder.root(self.root) as root:
            for path in ((EXPORT, market.folder), ANSWERS):
                with root.descend((participant, *path), create=True):
                    pass


def _children(parent: Folder, names: Iterable[str], above: tuple[str, ...], survey: ShareSurvey) -> _Children:
    for name in names:
        with contextlib.ExitStack() as stack:
            try:
                folder = stack.enter_context(parent.child(name))
            except FileNotFoundError:
                continue
            except OSError as error:
                survey.unusable.append(UnusableFolder("/".join((*above, name)), error))
                continue
            yield name, folder
