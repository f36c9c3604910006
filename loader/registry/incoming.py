"""What the files of one import hold, and what is wrong with them."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from loader.errors import BidloaderError
from loader.registry.cells import BadCell, Cells
from loader.registry.model import Contract
from loader.registry.record import Record

MAX_PROBLEMS = 100


class RegistryRefused(BidloaderError):
    def __init__(self, problems: list[str]) -> None:
        self.problems = problems
        more = ["... and more."] if len(problems) > MAX_PROBLEMS else []
        super().__init__("\n".join([*problems[:MAX_PROBLEMS], *more]))


@dataclass
class Incoming:
    origins: dict[Record, str] = field(default_factory=dict)  # each record, with its file and line
    kinds: set[type[Record]] = field(default_factory=set)  # replaced whole
    services: set[str] = field(default_factory=set)  # whose contracts alone are replaced
    kind_now_stated: set[str] = field(default_factory=set)  # reactive contracts
    from_aemo: set[type[Record]] = field(default_factory=set)  # whose files may hold only what has changed
    was_stored: bool = False  # so it is taken as it is, whatever checks have been added since
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, kind: type[Record], cells: Cells, origin: str) -> None:
        with self.at(origin):
            record = kind.read(cells)
            if not self.was_stored:
                record.check_plausible()
            self.origins.setdefault(record, origin)

    @contextlib.contextmanager
    def at(self, origin: str) -> Iterator[None]:
        """A bad cell becomes a problem at this place, and reading goes on."""
        try:
            yield
        except BadCell as fault:
            self.refuse(origin, str(fault))

    def refuse(self, origin: str, cause: str) -> None:
        self.problems.append(f"{origin}: {cause}")
        if len(self.problems) > MAX_PROBLEMS:
            raise RegistryRefused(self.problems)

    def replaces(self, record: Record) -> bool:
        if isinstance(record, Contract) and Contract not in self.kinds:
            restated = record.service == "REACTIVE" and record.contract in self.kind_now_stated
            return restated or record.service in self.services
        return type(record) in self.kinds
