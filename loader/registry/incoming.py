"""What the files of one import hold, and what is wrong with them."""

from dataclasses import dataclass, field

from loader.reading.problems import ProblemReport
from loader.registry.cells import Cells
from loader.registry.model import Contract
from loader.registry.record import Record


@dataclass
class IncomingRecords(ProblemReport):
    origins: dict[Record, str] = field(default_factory=dict)  # each record, with its file and line
    kinds: set[type[Record]] = field(default_factory=set)  # replaced whole
    services: set[str] = field(default_factory=set)  # whose contracts alone are replaced
    kind_now_stated: set[str] = field(default_factory=set)  # reactive contracts
    from_aemo: set[type[Record]] = field(default_factory=set)  # whose files may hold only what has changed
    was_stored: bool = False  # so it is taken as it is, whatever checks have been added since

    def add(self, kind: type[Record], cells: Cells, origin: str) -> None:
        with self.at(origin):
            record = kind.read(cells)
            if not self.was_stored:
                record.check_plausible()
            self.origins.setdefault(record, origin)

    def replaces(self, record: Record) -> bool:
        if isinstance(record, Contract) and Contract not in self.kinds:
            restated = record.service == "REACTIVE" and record.contract in self.kind_now_stated
            return restated or record.service in self.services
        return type(record) in self.kinds
