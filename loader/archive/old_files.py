"""Reads a plain folder or zip of offer files that another loader received, with that loader's answers if present."""

import datetime as dt
from collections.abc import Iterator

from loader.archive.replay_cases import ReplayCase
from loader.drop.arrival.names import why_ignored
from loader.drop.shares.layout import ANSWERS, EXPORT, SCHEDULES
from loader.judging.protocol.market import Market
from loader.judging.submission import Policy, SetAside, Submission, Upload
from loader.judging.verdict import Status
from loader.markets.catalogue import MARKETS, market_of_file, markets_of_name
from loader.offers.times import in_market
from loader.reading import file_tree
from loader.reading.file_tree import Member
from loader.reading.text import identifier, printable, upper
from loader.registry.model import Registry


class OldFiles:
    def __init__(
        self,
        source: file_tree.FileTree,
        registry: Registry,
        policy: Policy,
        by_issue_time: bool,
        loads_workbooks: bool = False,
    ) -> None:
        """Lists the offer files in order of receipt. If `registry` is empty, the rules that need one are skipped."""
        self.registry, self._source, self._policy = registry, source, policy
        markets = [market for market in MARKETS if not registry.records or market.participants(registry)]
        members = list(source.members())
        self._paths = {upper(member.path) for member in members}
        self._files: list[tuple[dt.datetime, str, Member, Market]] = []
        for member in members:
            market = self._market_of(member)
            if market is None or why_ignored(member.name, market, loads_workbooks=loads_workbooks):
                continue
            if market in markets and not self._is_answer(member):
                issued = market.issued_at(self._content(member) or b"") if by_issue_time else None
                self._files.append((in_market(issued or member.modified, market), member.name, member, market))
        self._files.sort(key=lambda file: (file[0], file[1], file[2].path))
        self.total = len(self._files)

    def _market_of(self, member: Member) -> Market | None:
        """If the name fits several markets, the folder decides. Failing that, the sender and the content do."""
        named, folder = markets_of_name(member.name), upper(member.path).split("/")[-2:-1]
        if len(named) <= 1:
            return next(iter(named), None)
        in_own_folder = next((market for market in named if [upper(market.folder)] == folder), None)
        return in_own_folder or market_of_file(member.name, self._content(member) or b"", _share(member), self.registry)

    def _is_answer(self, member: Member) -> bool:
        """Says whether a file is a loader's output, although its name looks like an offer file's.

        Two kinds look like that: a file in Import/Schedules, and the answer to a badly named file, which is that file's
        name with ".C" added.
        """
        path = upper(member.path)
        is_schedule = path.split("/")[-3:-1] == [upper(name) for name in SCHEDULES]
        return is_schedule or (path.endswith(".C") and path[:-2] in self._paths)

    def _content(self, member: Member) -> bytes | None:
        return file_tree.read(self._source, member, self._policy.max_file_bytes)

    def cases(self) -> Iterator[ReplayCase]:
        for received_at, name, member, market in self._files:
            content = self._content(member)
            sender = printable(_share(member) or market.sender(name, content or b""), 64)
            modified_ns = min(int(in_market(member.modified, market).timestamp() * 1e9), 2**63 - 1)
            set_aside, upload = SetAside.TOO_LARGE if content is None else None, Upload(modified_ns, modified_ns, None)
            submission = Submission(name, sender, received_at, content, set_aside, upload=upload)
            yield ReplayCase(market, submission, self._policy, self._old_status(market, member), path=member.path)

    def _old_status(self, market: Market, member: Member) -> Status | None:
        """Returns the status that the old loader gave a file, going by its answer's name, or None if none is found.

        If the file has both an acceptance and a rejection, the status is ACCEPTED: the first upload was accepted, and a
        later upload was refused as its duplicate.
        """
        folders = [member.path.removesuffix(member.name)]
        if _share(member):
            folders.append("/".join((*member.path.split("/")[:-3], *ANSWERS, "")))
        # A badly named file's answer has the same name for either status. That name counts as REJECTED, which comes
        # last and so wins in the dict.
        names = {market.answer_name(member.name, 0, status): status for status in (Status.ACCEPTED, Status.REJECTED)}
        for name, status in names.items():
            if any(upper(folder + name) in self._paths for folder in folders):
                return status
        return None


def _share(member: Member) -> str | None:
    """Returns the sender named by a path that keeps the shares' layout, PARTICIPANT/Export/FOLDER/FILE, else None."""
    folders = identifier(member.path).split("/")[:-1]
    return folders[-3] if len(folders) >= 3 and folders[-2] == upper(EXPORT) else None
