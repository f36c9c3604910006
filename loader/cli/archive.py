"""Commands that take data out of a site."""

import contextlib
import datetime as dt
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from loader.archive import export_writer, manifest, reoffer_report, stored
from loader.archive.export_reader import ExportedArchive
from loader.cli.help import App
from loader.cli.lookups import note_misspellings
from loader.cli.options import Config, Participant, Since, Until
from loader.cli.output import print_stderr
from loader.cli.progress import bar, tracked
from loader.errors import BidloaderError
from loader.offers.times import windows
from loader.reading.file_tree import Damaged, open_tree
from loader.reading.text import counted
from loader.site.site import Site
from loader.store import copying, runs, submissions
from loader.store.backup import back_up
from loader.store.database import Store
from loader.store.submissions import Filter

app = App()
archive = App(help="Export, copy and verify everything that was submitted.")
app.add_typer(archive, name="archive")


@app.command("export")
def export_report(
    since: Since = None,
    until: Until = None,
    participant: Participant = None,
    after: Annotated[int, typer.Option(min=0, metavar="CURSOR", help="Only what came after an earlier report.")] = 0,
    config: Config = None,
) -> None:
    """Print accepted re-offers as an ASOFFER report of AEMO's data model."""
    with Site.find(config) as site:
        note_misspellings(site, participant)
        report = reoffer_report.AsofferReport(
            site.store, Filter(participant, windows=windows(since, until)), after, print_stderr
        )
        if after > report.cursor:
            raise BidloaderError(
                f"The cursor {after} is beyond this store's last change, {report.cursor}. "
                "It belongs to another site, or the store has been restored from a backup."
            )
        for line in report.lines(dt.datetime.now(dt.UTC)):
            sys.stdout.buffer.write(f"{line}\r\n".encode())
    sys.stdout.flush()  # if the report cannot be written, fail before printing the next cursor
    print_stderr(f"Next cursor: {report.cursor}")


@app.command()
def backup(file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")], config: Config = None) -> None:
    """Write a consistent copy of the store, as a SQLite file. The daemon can go on running."""
    with Site.find(config) as site, bar("Backing up") as report:
        count = back_up(site.store, file, report)
    print(f"Backed up {counted(count, 'submission')} from {site.store} to {file}.")


@archive.command()
def export(folder: Annotated[Path, typer.Argument(metavar="DIR")], config: Config = None) -> None:
    """Write the exact files, their answers, the registry revisions and a manifest to a new folder."""
    with Site.find(config) as site, bar("Exporting") as report:
        count = export_writer.export(site, folder, report)
        with site.store.reading() as connection:
            if runs.last_id(connection):
                print_stderr("Released schedules and statements are not in an export. To keep them: bidloader backup")
    print(f"Exported {counted(count, 'submission')} to {folder}.")


@archive.command()
def copy(
    to: Annotated[str, typer.Option(metavar="DATABASE_URL", help="An empty SQLite or PostgreSQL database.")],
    config: Config = None,
) -> None:
    """Copy the store, record for record, judging nothing again. Stop the loaders first."""
    with Site.find(config) as site, contextlib.closing(Store(to, create=True)) as target:
        with bar("Copying") as report:
            count = copying.copy(site.store, target, report)
        with site.store.reading() as connection:
            if submissions.count(connection, Filter()) != count:
                raise BidloaderError(
                    f"Files were loaded during the copy, so {target} lacks them. "
                    "Stop every loader and portal, and copy again into an empty database."
                )
    print(f"Copied {counted(count, 'submission')} to {target}. To use it, set database_url in {site.config}.")


@archive.command()
def verify(
    path: Annotated[Path | None, typer.Argument(metavar="PATH", help="An export. Default: the site's store.")] = None,
    config: Config = None,
) -> None:
    """Check every file against its SHA-256. Exits 1 if any is damaged."""
    if path is None:
        with Site.find(config) as site:
            with site.store.reading() as connection:
                total = submissions.count(connection, Filter())
            faults = _print_faults(stored.verify(site), total)
    else:
        try:
            with open_tree(path) as source:
                if (exported := ExportedArchive.within(source)) is None:
                    raise BidloaderError(f"{path} is not an exported archive: it has no {manifest.MANIFEST_NAME}.")
                faults = _print_faults(exported.verify(), exported.total)
        except Damaged as fault:
            print(fault)
            faults = 1
    raise typer.Exit(int(faults > 0))


def _print_faults(results: Iterable[str | None], total: int) -> int:
    faults = 0
    for fault in filter(None, tracked("Verifying", results, total)):
        print(fault)
        faults += 1
    print(f"{counted(total, 'submission')} checked: {f'{faults:,} damaged' if faults else 'all whole'}.")
    return faults
