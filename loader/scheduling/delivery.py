"""Writes each participant's part of a stored run to their share. A delivery that fails waits for the next try."""

import contextlib
import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Sequence

from loader.clearing.schedule import PeriodSchedule
from loader.drop.shares.layout import SCHEDULES, STATEMENTS
from loader.drop.shares.time_limit import within
from loader.errors import reason
from loader.markets.nems.definition import NEMS
from loader.reading.spreadsheet import as_csv
from loader.reading.text import printable
from loader.scheduling import schedule_tables
from loader.scheduling.input_files import listed
from loader.scheduling.releases import offers_known_at, periods_of
from loader.site.site import SHARE_SECONDS, Site
from loader.store import runs
from loader.store.runs import SCHEDULE, Run


def file_name(run: Run, what: str, extension: str) -> str:
    """Returns the name of one of a run's files.

    The name includes the time of release, because the run's number alone may not be unique: a store that is restored
    from a backup reuses the numbers that were given out after the backup.
    """
    label, released = run.horizon if run.kind == SCHEDULE else run.kind, run.released_at.astimezone(NEMS.timezone)
    parts = (what, f"{run.first_date:%Y%m%d}", str(run.id), label, f"{released:%Y%m%dT%H%M%S}")
    return "_".join(filter(None, parts)) + extension


def statement_name(run: Run) -> str:
    return file_name(run, "MSL", ".txt")


def _files(site: Site, run: Run, participant: str) -> dict[str, str]:
    """Returns the text of each file that a participant gets for a run, by name, in the order of writing.

    The SCHEDULE file comes last, so that whoever sees it already has the PRICES file and any ADVISORY file.
    """
    if run.kind != SCHEDULE:
        with site.store.reading() as connection:
            return {statement_name(run): each.body for each in runs.statements_of(connection, [run.id], participant)}
    periods, files = periods_of(site, run, participant), {}
    if advisories := schedule_tables.advisories(periods):
        title = f"Advisory notice for schedule {run.id}. The schedule is indicative, and binds no one."
        files[file_name(run, "ADVISORY", ".txt")] = "\r\n".join([title, "", *advisories, ""])
    files[file_name(run, "PRICES", ".csv")] = prices_file(run, periods)
    files[file_name(run, "SCHEDULE", ".csv")] = as_csv(schedule_tables.unit_rows(periods))
    return files


def prices_file(run: Run, periods: Sequence[PeriodSchedule]) -> str:
    """Returns the PRICES file as CSV. The `offers_as_of` column says how recent the offers behind the prices are."""
    (header, *rows), known_at = schedule_tables.price_rows(periods), offers_known_at(run).isoformat(timespec="seconds")
    return as_csv([(*header, "offers_as_of"), *((*row, known_at) for row in rows)])


def unknown_statements(site: Site, participant: str, date: dt.date) -> list[str]:
    """Returns the names of the day's statement files that are in the participant's share but not in the store.

    This can happen after the store is restored from a backup.
    """

    def names() -> list[str]:
        with site.shares.outgoing(participant, STATEMENTS) as folder:
            return [printable(name, 80) for name in folder.names() if name.startswith(f"MSL_{date:%Y%m%d}_")]

    with site.store.reading() as connection:
        known = {statement_name(run) for run in runs.newest(connection, participant, None, date=date)}
    with contextlib.suppress(OSError):  # `deliver` reports a share that cannot be reached
        return sorted(set(within(SHARE_SECONDS, (site.shares.root, participant), names)) - known)
    return []


def deliver(site: Site) -> tuple[int, list[str]]:
    """Tries every waiting delivery. Returns how many succeeded, and a sentence for each share that failed."""
    with site.store.reading() as connection:
        waiting = runs.undelivered(connection)
    # An unreachable share may have many runs waiting, so each folder is tried once before any run's files are built.
    folder_failure = functools.cache(lambda participant, path: _write(site, participant, path, {}))
    failed = defaultdict(list)
    for run, participant, known in waiting:
        path = SCHEDULES if run.kind == SCHEDULE else STATEMENTS
        failure = folder_failure(participant, path) or _write(site, participant, path, _files(site, run, participant))
        if failure:
            failed[participant, failure].append(str(run.id))
        if failure is None or failure != known:
            with site.store.writing() as connection:
                runs.note_delivery(connection, run.id, participant, failure)
    return len(waiting) - sum(map(len, failed.values())), [
        f"Run {listed(numbers)} is stored, but was not written to the share of {participant}: {failure}."
        for (participant, failure), numbers in failed.items()
    ]


def _write(site: Site, participant: str, path: Sequence[str], files: dict[str, str]) -> str | None:
    """Writes `files` to a folder of the participant's share. Returns the reason for a failure, or None on success."""

    def write() -> None:
        with site.shares.outgoing(participant, path) as folder:
            folder.clear_temporaries()
            for name, text in files.items():
                folder.put(name, text.encode())

    try:
        within(SHARE_SECONDS, (site.shares.root, participant), write)
    except OSError as error:
        return reason(error)
    return None
