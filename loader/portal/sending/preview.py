"""What files would do if they were sent, as a page shows it."""

from collections.abc import Sequence
from dataclasses import dataclass

from loader.judging.protocol.market import Market
from loader.judging.verdict import Diagnostic, Entry, Status, Verdict
from loader.offers.effects import Effect, preview_files
from loader.portal import current
from loader.portal.submissions.annotated_file import AnnotatedFile, annotate

MAX_ENTRIES_SHOWN = 200


@dataclass(frozen=True)
class Preview:
    files: Sequence[tuple[str, bytes]]
    verdicts: list[Verdict]
    effect: Effect

    @classmethod
    def of(cls, market: Market, files: Sequence[tuple[str, bytes]]) -> "Preview":
        return cls(
            files, *preview_files(current.site(), market, current.own_participant(), files, current.received_at())
        )

    @property
    def status(self) -> Status:
        statuses = {verdict.status for verdict in self.verdicts}
        return statuses.pop() if len(statuses) == 1 else Status.PARTIAL

    @property
    def errors(self) -> list[Diagnostic]:
        return [error for verdict in self.verdicts for error in verdict.errors]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [each for verdict in self.verdicts for each in verdict.diagnostics]

    @property
    def loaded(self) -> int:
        return sum(len(verdict.entries) for verdict in self.verdicts)

    @property
    def refused(self) -> int:
        return sum(verdict.rows.count - len(verdict.entries) for verdict in self.verdicts if verdict.rows)

    @property
    def entries(self) -> list[tuple[Entry, str]]:
        """The first file's entries, each with its values in words."""
        return [(each, self.effect.market.describe(each)) for each in self.verdicts[0].entries[:MAX_ENTRIES_SHOWN]]

    def annotated(self) -> AnnotatedFile:
        return annotate(self.effect.market, *self.files[0], self.verdicts[0].diagnostics)
