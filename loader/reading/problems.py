"""Collects what is wrong with a file that an operator gave, so that all of it can be mended at once."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from loader.errors import BidloaderError

MAX_PROBLEMS = 100


class BadCell(ValueError):
    """A cell cannot be used. The message names the column, the value and what is wanted."""


class Refused(BidloaderError):
    def __init__(self, problems: list[str]) -> None:
        self.problems = problems
        more = ["... and more."] if len(problems) > MAX_PROBLEMS else []
        super().__init__("\n".join([*problems[:MAX_PROBLEMS], *more]))


@dataclass
class ProblemReport:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @contextlib.contextmanager
    def at(self, origin: str) -> Iterator[None]:
        """Records a `BadCell` raised in the block as a problem at `origin`, so that reading can go on."""
        try:
            yield
        except BadCell as fault:
            self.refuse(origin, str(fault))

    def refuse(self, origin: str, cause: str) -> None:
        self.problems.append(f"{origin}: {cause}")
        if len(self.problems) > MAX_PROBLEMS:
            raise Refused(self.problems)

    def stop_if_refused(self) -> None:
        if self.problems:
            raise Refused(self.problems)
