"""Writes a re-offer file that follows the format exactly."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from loader.judging.periods import clock, dmy
from loader.judging.verdict import Entry
from loader.markets.reoffer import layout
from loader.markets.reoffer.layout import Section

_RULE = "-" * 72
_WIDTH = 17  # a column's width: the longest keyword and one blank


def write(
    entries: Iterable[Entry],
    *,
    participant: str,
    market_date: dt.date,
    issued_at: dt.datetime,
    version: int,
    authorised_by: str,
    recipient: str = "AEMO",
) -> bytes:
    """Returns the file's bytes. Units come in the order of their first entry, and rows in the order given."""
    units: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        units[entry.unit][entry.service].append(entry)
    lines = [
        *(_RULE, f"{layout.TITLE} {dmy(market_date)}", _RULE),
        f"From:        {participant}",
        f"To:          {recipient}",
        f"Date Issued: {dmy(issued_at)} {issued_at:%H:%M}",
        f"Version:     {version}",
        f"Authorised:  {authorised_by}",
        *(_RULE, ""),
    ]
    for unit, services in units.items():
        lines += _unit(unit, services)
    lines += (_RULE, "END OF FILE", _RULE, "")
    return "\r\n".join(lines).encode()


def _unit(unit: str, services: Mapping[str, Sequence[Entry]]) -> Iterator[str]:
    yield from (f"Dispatchable Unit: {unit}", "")
    reactive = [section for section in layout.REACTIVE_SECTIONS if section.service in services] or [layout.REACTIVE]
    for section in (layout.GOVERNOR, layout.AGC, layout.LOAD_SHEDDING, layout.RGUL, *reactive, layout.SYSTEM_RESTART):
        yield from _block(section, services.get(section.service, ()))


def _block(section: Section, entries: Sequence[Entry]) -> Iterator[str]:
    keywords = [column.keyword for column in section.columns]
    if section is layout.GOVERNOR:
        yield _line("", keywords)
        keywords = [layout.AVAILABLE.keyword] * len(keywords)
    else:
        yield from (section.label, _RULE)
    yield from (_line("Period", keywords), _RULE)
    for entry in entries:
        values = (entry.values[column.key] for column in section.columns)
        yield _line(clock(entry.period), ["NY"[value] if isinstance(value, bool) else str(value) for value in values])
    yield ""


def _line(first: str, cells: Sequence[str]) -> str:
    return (first.ljust(8) + "".join((cell + " ").ljust(_WIDTH) for cell in cells)).rstrip()
