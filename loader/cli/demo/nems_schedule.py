"""The demo's last part: the NEMS schedule and the compensation that the sample offers lead to."""

import datetime as dt
from importlib.resources import files
from pathlib import Path

from loader.cli.demo import samples
from loader.cli.nems import schedule_output
from loader.cli.nems.compensation import print_lines
from loader.markets.nems.definition import NEMS
from loader.reading.spreadsheet import as_csv
from loader.scheduling import delivery, releases, schedule_tables, schedules, statements
from loader.scheduling.compensation import compensation
from loader.scheduling.input_files import InputFile
from loader.scheduling.schedules import ScheduleRequest
from loader.scheduling.snapshot import Snapshot
from loader.site.site import Site


def show(site: Site, dropped_at: dt.datetime) -> None:
    """Releases the schedule for the samples' day, and works out compensation as if that were the real dispatch."""
    day = dropped_at.astimezone(NEMS.timezone).date() + dt.timedelta(days=1)
    folder, snapshot = _copy_inputs(site, day), Snapshot.take(site)
    conditions, start, meters = (InputFile.read(folder / f"{name}.csv") for name in ("conditions", "start", "meters"))
    found = schedules.schedule(snapshot, ScheduleRequest(conditions, start), lambda _done, _total: None)
    releases.release(site, found)
    print(f"==> The NEMS schedule for {day} that these offers give, with the files in {folder}")
    schedule_output.show(found.periods, schedule_output.ScheduleView())
    (folder / "dispatch.csv").write_bytes(as_csv(schedule_tables.unit_rows(found.periods)).encode())
    assessed = compensation(snapshot, day, InputFile.read(folder / "dispatch.csv"), meters)
    statements.issue(site, assessed, statements.StatementKind.PRELIMINARY, holidays=())
    print("\n==> Compensation for the periods at minimum stable load")
    print_lines(assessed.lines)
    print(
        "", *delivery.deliver(site)[1], "Each participant's share now has its own schedule and statement.\n", sep="\n"
    )


def _copy_inputs(site: Site, day: dt.date) -> Path:
    """Copies the run's input files to beside the site's settings, where they can be changed and tried again."""
    (folder := site.config.parent / "inputs").mkdir()
    for sample in (files("loader.samples") / "nems-runs").iterdir():
        (folder / sample.name).write_bytes(samples.redated(sample.read_bytes(), day - dt.timedelta(days=1)))
    return folder
