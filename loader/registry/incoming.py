"""What the files of one import hold, and what is wrong with them."""

from dataclasses import dataclass, field

from loader.reading.problems import ProblemReport
from loader.registry.cells import Cells
from loader.registry.model import Contract
from loader.registry.record import Record


@dataclass
class IncomingRecords(ProblemReport):
    origins: dict[Record, str] = field(default_factory=dict)  # each record, with its file and line
    kinds: set[type[Record]] = field(default_factory=set)  # the import replaces every record of these kinds
    # The import replaces the contracts for these services, and leaves other contracts alone.
    services: set[str] = field(default_factory=set)
    # Contracts that the import gives as REACTIVE_EXCESS or REACTIVE_SYNC_COMP. Their old rows of the plain service
    # REACTIVE are replaced.
    reactive_contracts_with_subtype: set[str] = field(default_factory=set)
    # The kinds that came from AEMO's reports, which may hold only what has changed.
    from_aemo: set[type[Record]] = field(default_factory=set)
    # True if the records come from a store. They are then taken as they are, whatever checks have been added since.
    was_stored: bool = False

    def add(self, kind: type[Record], cells: Cells, origin: str) -> None:
        with self.at(origin):
            record = kind.read(cells)
            if not self.was_stored:
                record.check_plausible()
            self.origins.setdefault(record, origin)

    def replaces(self, record: Record) -> bool:
        if isinstance(record, Contract) and Contract not in self.kinds:
            restated = record.service == "REACTIVE" and record.contract in self.reactive_contracts_with_subtype
            return restated or record.service in self.services
        return type(record) in self.kinds
