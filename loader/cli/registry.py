"""The `registry` commands."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from loader.archive.registry_history import imports
from loader.cli.help import App
from loader.cli.lookups import note_misspellings
from loader.cli.options import Config, Json, Participant
from loader.cli.output import print_json, print_stderr, print_table
from loader.offers.times import parse_date
from loader.reading.problems import Refused
from loader.reading.text import counted
from loader.registry.import_files import read_files
from loader.registry.model import BUILT_IN_KINDS, Registry
from loader.registry.record import AEMO_TIME, NEMS_TIME, Record, participant_of
from loader.site.site import Site

app = App(help="Who owns which unit and holds which contract.")

CHANGES_LISTED = 40


@app.command("import")
def import_(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help="Files, or folders of files.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and show the changes, storing nothing.")] = False,
    allow_removals: Annotated[bool, typer.Option("--allow-removals", help="Let it drop what is in force.")] = False,
    merge: Annotated[bool, typer.Option("--merge", help="Apply the files as changes to what is there.")] = False,
    config: Config = None,
) -> None:
    """Load registry files as a new revision, all or nothing. Exits 1 if they are refused."""
    with Site.find(config, may_create_store=not dry_run) as site:
        try:
            incoming = read_files(paths)
            number, revision = site.import_registry(
                incoming, allow_removals=allow_removals, merge=merge, dry_run=dry_run
            )
        except Refused as refusal:
            print_stderr(f"{refusal}\nThe import was refused. Nothing was changed.")
            raise typer.Exit(1) from None
        for note in (*incoming.notes, *revision.notes, *([] if dry_run else site.create_shares(revision.registry))):
            print_stderr(note)
    _list_changes("-", revision.removed)
    _list_changes("+", revision.added)
    changes = _counts(revision.added, revision.removed)
    print(f"Dry run, nothing stored: {changes}." if dry_run else f"Revision {number}: {changes}.")


def _counts(added: list[Record], removed: list[Record]) -> str:
    return f"{counted(len(added), 'row')} added, {len(removed):,} removed"


def _list_changes(sign: str, records: list[Record]) -> None:
    for record in records[:CHANGES_LISTED]:
        print(f"{sign} {record}")
    if len(records) > CHANGES_LISTED:
        print(f"{sign} ... and {len(records) - CHANGES_LISTED:,} more")


@app.command()
def history(as_json: Json = False, config: Config = None) -> None:
    """List the revisions, newest first, with when, who and what changed."""
    with Site.find(config) as site:
        for each in imports(site):
            if as_json:
                changes = {
                    key: [{"kind": row.table, **_json(row)} for row in getattr(each, key)]
                    for key in ("added", "removed")
                }
                print_json([{**each._asdict(), "imported_at": each.imported_at.isoformat(), **changes}])
                continue
            who = f" by {each.imported_by}" if each.imported_by else ""
            when = each.imported_at.astimezone().isoformat(" ", "seconds")
            print(f"Revision {each.revision}, {when}{who}: {_counts(each.added, each.removed)}.")
            _list_changes("-", each.removed)
            _list_changes("+", each.added)


@app.command()
def show(
    participant: Participant = None,
    date: Annotated[str | None, typer.Option(metavar="D", help="As of this day. Default: today.")] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the units and facilities that are registered on a day, with their services."""
    asked = parse_date(date) if date else None
    aemo_day, nems_day = (asked or dt.datetime.now(zone).date() for zone in (AEMO_TIME, NEMS_TIME))
    with Site.find(config) as site:
        registry = site.registry()
        note_misspellings(site, participant)
    facilities = ({**_json(each), "services": each.services} for each in registry.facilities_on(nems_day))
    units = [unit for unit in (*_units(registry, aemo_day), *facilities) if participant in (None, unit["participant"])]
    added = list(_of_plugins(registry, asked, participant))
    if as_json:
        print_json([*units, *({"table": record.table, **_json(record)} for record in added)])
        return
    rows = [(unit["participant"], unit["unit"], unit["from"], unit["to"], _services(unit)) for unit in units]
    if rows or not added:
        print_table(("PARTICIPANT", "UNIT", "FROM", "TO", "SERVICES"), rows, "No unit is registered on that day.")
    for record in added:
        print(record)
    limits = [list(limit.cells().values()) for limit in registry.limits if limit.covers(nems_day)]
    if limits and participant in (None, *registry.nems_participants):
        print()
        print_table(("PRICE LIMIT", "FROM", "TO", "MIN", "MAX"), limits, "")


def _of_plugins(registry: Registry, day: dt.date | None, participant: str | None) -> Iterator[Record]:
    """The records in tables that a market's plug-in added, as of `day` or else today."""
    for record in registry.records:
        is_wanted = not isinstance(record, BUILT_IN_KINDS) and participant in (None, participant_of(record))
        if is_wanted and record.covers(day or dt.datetime.now(record.timezone).date()):
            yield record


def _json(record: Record) -> dict[str, Any]:
    return {column: cell or None for column, cell in record.cells().items()}


def _units(registry: Registry, day: dt.date) -> Iterator[dict[str, Any]]:
    owned = {(record.participant, record.unit): record for record in registry.units if record.covers(day)}
    for key in sorted(owned):
        yield {**_json(owned[key]), "contracts": [_json(contract) for contract in registry.contracts_of(*key, day)]}


def _services(unit: dict[str, Any]) -> str:
    if "kind" in unit:
        return f"{', '.join(unit['services'])} ({unit['kind']})"
    return ", ".join(f"{contract['service']} ({contract['contract']})" for contract in unit["contracts"])
