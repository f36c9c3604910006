"""How two submissions differ."""

import difflib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from loader.judging.verdict import Entry, Status
from loader.markets.catalogue import market_of_format
from loader.reading.text import printable
from loader.site.site import Site
from loader.store import submissions
from loader.store.submissions import Summary

# If more lines than this lie between the first difference and the last, lines of the same number are compared.
MAX_ALIGNED_LINES = 2_000


class EntryChange(NamedTuple):
    first: Entry | None
    second: Entry | None

    @property
    def entry(self) -> Entry:
        either = self.first or self.second
        assert either
        return either


class LineChange(NamedTuple):
    sign: str  # "-" if only the first has it, "+" if only the second
    number: int
    text: str


@dataclass(frozen=True)
class SubmissionComparison:
    first: Summary
    second: Summary
    entries: list[EntryChange]
    # Given only if a file was refused in whole or in part, since its entries then do not show all that it says.
    lines: list[LineChange]

    @property
    def differs(self) -> bool:
        unread = not (self.first.sha256 and self.second.sha256) and self.first.id != self.second.id
        return bool(self.entries or self.lines or unread) or self.first.status is not self.second.status

    @property
    def conclusion(self) -> str:
        if self.differs:
            return "They differ."
        if self.first.sha256 == self.second.sha256:
            return "They are the same, byte for byte."
        return "They load the same offers, though their bytes differ."


def compare(site: Site, first: Summary, second: Summary) -> SubmissionComparison:
    loaded, texts = [], []
    for summary in (first, second):
        with site.store.reading() as connection:
            loaded.append({_slot(entry): entry for entry in submissions.verdict(connection, summary).entries})
            content = submissions.content(connection, summary.id) or b""
        texts.append(market_of_format(summary.format).text(summary.name, content).split("\n"))
    pairs = (
        EntryChange(loaded[0].get(slot), loaded[1].get(slot)) for slot in sorted(loaded[0].keys() | loaded[1].keys())
    )
    both_whole = first.status is second.status is Status.ACCEPTED
    return SubmissionComparison(
        first, second, [pair for pair in pairs if pair.first != pair.second], [] if both_whole else list(_lines(*texts))
    )


def _slot(entry: Entry) -> tuple[str, str, str, int]:
    return entry.unit, entry.service, str(entry.date or entry.day), entry.period


def _lines(first: list[str], second: list[str]) -> Iterator[LineChange]:
    def alike(pairs: Iterator[tuple[str, str]]) -> int:
        return sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))

    head = alike(zip(first, second, strict=False))
    tail = alike(zip(reversed(first[head:]), reversed(second[head:]), strict=False))
    old, new = first[head : len(first) - tail], second[head : len(second) - tail]
    if max(len(old), len(new)) <= MAX_ALIGNED_LINES:
        spans = [span for tag, *span in difflib.SequenceMatcher(None, old, new).get_opcodes() if tag != "equal"]
    else:
        spans = [
            [at, at + 1, at, at + 1] for at in range(max(len(old), len(new))) if old[at : at + 1] != new[at : at + 1]
        ]
    for start, end, other_start, other_end in spans:
        for sign, texts, at in (("-", old[start:end], start), ("+", new[other_start:other_end], other_start)):
            yield from (
                LineChange(sign, number, printable(text, 400)) for number, text in enumerate(texts, head + at + 1)
            )
