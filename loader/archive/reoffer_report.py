"""Accepted re-offers as an ASOFFER report of AEMO's data model."""

import datetime as dt
import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from loader.judging.periods import clock
from loader.judging.verdict import Entry
from loader.reading.text import counted, inert
from loader.registry.record import AEMO_TIME
from loader.store import change_records
from loader.store.change_records import AcceptedReoffer
from loader.store.database import Store
from loader.store.submissions import Filter

PACKAGE = "ASOFFER"


class AsofferTable(NamedTuple):
    name: str
    columns: str
    services: tuple[str, ...]
    values: Callable[[Mapping[str, Any]], dict[str, object]]


TRACKING = "OFFERASTRK"
TRACKING_COLUMNS = "EFFECTIVEDATE VERSIONNO PARTICIPANTID FILENAME LASTCHANGED"
_AUDIT = "AUTHORISEDDATE AUTHORISEDBY FILENAME LASTCHANGED"
TABLES = (
    AsofferTable(
        "OFFERAGCDATA",
        f"CONTRACTID EFFECTIVEDATE VERSIONNO AVAILABILITY UPPERLIMIT LOWERLIMIT {_AUDIT} PERIODID AGCUP AGCDOWN",
        ("AGC",),
        lambda v: {
            "AVAILABILITY": "",
            "UPPERLIMIT": v["upper"],
            "LOWERLIMIT": v["lower"],
            "AGCUP": v["up"],
            "AGCDOWN": v["down"],
        },
    ),
    AsofferTable(
        "OFFERLSHEDDATA",
        f"CONTRACTID EFFECTIVEDATE VERSIONNO AVAILABLELOAD {_AUDIT} PERIODID",
        ("LOAD_SHED",),
        lambda v: {"AVAILABLELOAD": v["mw"]},
    ),
    AsofferTable(
        "OFFERRPOWERDATA",
        f"CONTRACTID EFFECTIVEDATE VERSIONNO PERIODID AVAILABILITY MTA MTG {_AUDIT}",
        ("REACTIVE", "REACTIVE_EXCESS", "REACTIVE_SYNC_COMP"),
        lambda v: {"AVAILABILITY": int(v["available"]), "MTA": v["absorb_mvar"], "MTG": v["generate_mvar"]},
    ),
    AsofferTable(
        "OFFERRESTARTDATA",
        f"CONTRACTID OFFERDATE VERSIONNO AVAILABILITY {_AUDIT} PERIODID",
        ("RESTART",),
        lambda v: {"AVAILABILITY": "Y" if v["available"] else "N"},
    ),
)
WITHOUT_A_TABLE = ("GOVERNOR", "RGUL")
# The widths of these columns in AEMO's data model. FILENAME and AUTHORISEDBY need no check here, because the re-offer
# format already keeps them within their columns' widths.
WIDTHS = {"CONTRACTID": 10, "PARTICIPANTID": 10}


class AsofferReport:
    """A report of the re-offers committed after the cursor `after`. Pass its `cursor` as the next report's `after`."""

    def __init__(self, store: Store, wanted: Filter, after: int, note: Callable[[str], None]) -> None:
        with store.reading() as connection:
            self.cursor = change_records.cursor(connection)
        self._store = store
        self._pages = functools.partial(change_records.pages, store, wanted, after, self.cursor)
        self._note = note
        self._too_wide: set[tuple[str, str]] = set()

    def lines(self, now: dt.datetime) -> Iterator[str]:
        date, time = _stamp(now).split()
        number = f"{self.cursor:016}"
        yield f"C,BIDLOADER,{PACKAGE},BIDLOADER,PRIVATE,{date},{time},{number},{PACKAGE},{number}"
        files = itertools.chain.from_iterable(self._pages())
        body = itertools.chain(
            _table(TRACKING, TRACKING_COLUMNS, map(self._measured, map(_tracking, files))),
            *(_table(table.name, table.columns, map(self._measured, self._rows(table))) for table in TABLES),
        )
        count = 2
        for line in body:
            count += 1
            yield line
        for file, entries in self._with_entries(WITHOUT_A_TABLE):
            left_out = counted(len(entries), "Governor or RGUL entry", "Governor or RGUL entries")
            self._note(f"{_label(file)}: {left_out} left out. The data model has no table for them.")
        yield f'C,"END OF REPORT",{count}'

    def _measured(self, row: dict[str, object]) -> dict[str, object]:
        for column, width in WIDTHS.items():
            if len(value := str(row.get(column, ""))) > width and (column, value) not in self._too_wide:
                self._too_wide.add((column, value))
                self._note(
                    f"{column} {value} has {len(value)} characters, and AEMO's column holds {width}. "
                    "It is written whole, so a database with that column may refuse it or cut it short."
                )
        return row

    def _with_entries(self, services: tuple[str, ...]) -> Iterator[tuple[AcceptedReoffer, list[Entry]]]:
        for page in self._pages():
            with self._store.reading() as connection:
                entries = change_records.entries_of(connection, [file.submission for file in page], services)
            yield from ((file, entries[file.submission]) for file in page if file.submission in entries)

    def _rows(self, table: AsofferTable) -> Iterator[dict[str, object]]:
        @functools.lru_cache(maxsize=16)
        def versions(date: dt.date) -> dict[tuple[str, int], int]:
            with self._store.reading() as connection:
                return change_records.contract_versions(connection, date, table.services)

        for file, entries in self._with_entries(table.services):
            shared = _tracking(file) | {"AUTHORISEDDATE": file.issued_at, "AUTHORISEDBY": file.authorised_by}
            shared |= dict.fromkeys(("EFFECTIVEDATE", "OFFERDATE"), file.market_date)
            for contract, entry in self._one_for_each_key(file, entries):
                version = versions(file.market_date)[contract, file.submission]
                yield (
                    shared
                    | {"CONTRACTID": contract, "VERSIONNO": version, "PERIODID": entry.period}
                    | table.values(entry.values)
                )

    def _one_for_each_key(self, file: AcceptedReoffer, entries: list[Entry]) -> Iterator[tuple[str, Entry]]:
        """Yields one entry for each contract and period, with the contract's id.

        AEMO's tables have no column for the unit, so all the units of a contract share one row. If their values differ,
        the row is left out with a note.
        """
        slots: dict[tuple[str, int], list[Entry]] = defaultdict(list)
        for entry in entries:
            slots[entry.contract or "", entry.period].append(entry)
        for (contract, period), (first, *others) in slots.items():
            if all(other.values == first.values for other in others):
                yield contract, first
            else:
                units = ", ".join(entry.unit for entry in (first, *others))
                self._note(
                    f"{_label(file)}: {clock(period)} of contract {contract} left out. Its units {units} disagree."
                )


def _label(file: AcceptedReoffer) -> str:
    return f"Submission {file.submission} ({file.name.decode()})"


def _tracking(file: AcceptedReoffer) -> dict[str, object]:
    return {
        "EFFECTIVEDATE": file.issue_date,
        "VERSIONNO": file.version,
        "PARTICIPANTID": file.participant,
        "FILENAME": file.name.decode(),
        "LASTCHANGED": file.received_at,
    }


def _table(name: str, columns: str, rows: Iterator[dict[str, object]]) -> Iterator[str]:
    names = columns.split()
    for number, row in enumerate(rows):
        if not number:
            yield ",".join(("I", PACKAGE, name, "1", *names))
        yield ",".join(("D", PACKAGE, name, "1", *(_cell(row[column]) for column in names)))


def _stamp(moment: dt.date) -> str:
    local = moment.astimezone(AEMO_TIME) if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())
    return local.isoformat(" ", "seconds")[:19].replace("-", "/")


def _cell(value: object) -> str:
    """Formats one CSV cell. AEMO quotes its times and little else, and the csv module has no such quoting mode."""
    if isinstance(value, dt.date):
        return f'"{_stamp(value)}"'
    text = inert(str(value))
    return '"' + text.replace('"', '""') + '"' if any(char in text for char in '",;') else text
