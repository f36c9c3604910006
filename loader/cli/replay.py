"""The `replay` command."""

import contextlib
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from loader.archive import stored
from loader.archive.export_reader import ExportedArchive
from loader.archive.old_files import OldFiles
from loader.archive.replay_cases import Difference, DiffersIn, Replayed
from loader.archive.replay_into_store import rebuild, scratch_store
from loader.cli.help import App
from loader.cli.lookups import note_misspellings
from loader.cli.options import Config, Json, Participant, Since, Until
from loader.cli.output import print_json, print_stderr
from loader.cli.progress import tracked
from loader.errors import BidloaderError
from loader.judging.protocol.market import Market
from loader.judging.verdict import Diagnostic, Entry, Severity, Status, Verdict
from loader.offers.times import windows
from loader.reading.file_tree import FileTree, open_tree
from loader.reading.text import counted, printable
from loader.registry.model import Registry
from loader.registry.revision import WhatIf, what_if
from loader.site import settings
from loader.site.site import Site, site_if_any
from loader.store import submissions
from loader.store.submissions import Filter

app = App()

LINES_OF_EACH = 10

# The count in the summary that each kind of difference goes into. These counts add up to `differing`.
_COUNTED_AS = {
    DiffersIn.STATUS: "differing_in_status_or_entries",
    DiffersIn.ENTRIES: "differing_in_status_or_entries",
    DiffersIn.ERRORS: "differing_in_errors",
    DiffersIn.WARNINGS: "differing_in_warnings",
}
_MARKS = {
    DiffersIn.STATUS: " [STATUS CHANGED]",
    DiffersIn.ENTRIES: " [ENTRIES CHANGED]",
    DiffersIn.ERRORS: " [other errors]",
    DiffersIn.WARNINGS: " [only warnings]",
}


class ReceiptTime(StrEnum):
    MODIFIED = "modified"
    ISSUED = "issued"


@app.command()
def replay(
    since: Since = None,
    until: Until = None,
    participant: Participant = None,
    registry: Annotated[
        Path | None, typer.Option(metavar="PATH", help="What if these files had been imported?")
    ] = None,
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="PATH", help="An exported archive, or a folder or zip of old files."),
    ] = None,
    time: Annotated[
        ReceiptTime | None,
        typer.Option(metavar="modified|issued", help="What stands for an old file's time of receipt."),
    ] = None,
    into: Annotated[Path | None, typer.Option(metavar="SITE", help="Load the result into a new, empty site.")] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Judge past submissions again as of their time, and report what differs. Exits 1 if anything does."""
    if source is None and (into or time):
        raise BidloaderError("--into and --time go with --from. To move this site, see: bidloader archive --help")
    if into and (since or until):
        raise BidloaderError("--into loads a whole archive, since each file needs its history. Leave out the dates.")
    wanted = Filter(participant, windows=windows(since, until))
    revised = what_if(registry)
    results = _of_archive(source, wanted, revised, time, into, config) if source else _of_site(wanted, revised, config)
    with contextlib.closing(results):
        differing = _report(results, as_json)
    raise typer.Exit(int(differing > 0))


def _of_site(wanted: Filter, revised: WhatIf, config: Path | None) -> Generator[Replayed]:
    with Site.find(config) as site:
        note_misspellings(site, wanted.participant)
        with site.store.reading() as connection:
            wanted = replace(wanted, up_to=submissions.last_id(connection))
            total = submissions.count(connection, wanted)
        yield from tracked("Replaying", stored.replay(site, wanted, revised), total)


def _of_archive(
    path: Path, wanted: Filter, revised: WhatIf, time: ReceiptTime | None, into: Path | None, config: Path | None
) -> Generator[Replayed]:
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(open_tree(path))
        archive: ExportedArchive | OldFiles | None = ExportedArchive.within(source)
        if archive and time:
            raise BidloaderError("An exported archive has the true times of receipt. Leave out --time.")
        target = stack.enter_context(Site.open_or_create(into)) if into else None
        if archive is None:
            archive = _old_files(source, revised, time, target, config)
        store = target.store if target else stack.enter_context(scratch_store())
        results = stack.enter_context(contextlib.closing(rebuild(store, archive, revised, wanted.participant)))
        for result in tracked("Replaying", results, archive.total):
            if wanted.admits_time(result.case.market.format, result.case.submission.received_at):
                yield result
        if target:
            for note in (*target.create_shares(target.registry()), f"Loaded into {into}. No answers were sent."):
                print_stderr(note)


def _old_files(
    source: FileTree, revised: WhatIf, time: ReceiptTime | None, target: Site | None, config: Path | None
) -> OldFiles:
    """Opens a folder of old files, which has no registry or settings of its own.

    The registry and settings are borrowed from `target`, the site that the files are loaded into, or else from the
    current site.
    """
    with site_if_any(config) as here:
        sites = [site for site in (target, here) if site]
        borrowed = sites[0].settings if sites else settings.load(None)
        registry = revised(next((own for site in sites if (own := site.registry()).records), Registry()))
    if not registry.records:
        if target:
            raise BidloaderError("Old files cannot be loaded without a registry. Give --registry, or import one first.")
        print_stderr("There is no registry, so the rules that need one are skipped. Give --registry to check them too.")
    archive = OldFiles(source, registry, borrowed.policy, time is ReceiptTime.ISSUED, borrowed.load_dropped_workbooks)
    if not archive.total:
        raise BidloaderError(f"{printable(source.label)} holds no offer files of a market that the registry knows.")
    return archive


def _report(results: Iterable[Replayed], as_json: bool) -> int:
    counts = ("replayed", "differing", *_COUNTED_AS.values(), "never_read", "not_compared")
    tally: Counter[str] = Counter(dict.fromkeys(counts, 0))
    statuses: Counter[Status] = Counter()
    for result in results:
        if (verdict := result.verdict) is None:
            tally["never_read"] += 1
            continue
        tally.update(replayed=1, differing=bool(result.difference), not_compared=result.case.before is None)
        if result.difference and result.difference.differs_in:
            tally[_COUNTED_AS[result.difference.differs_in]] += 1
        statuses[verdict.status] += 1
        # A file with no old answer has nothing to differ from, but its owner still wants to know if it is refused now.
        refused = result.case.before is None and verdict.status is not Status.ACCEPTED
        refusal = Difference(None, None, list(verdict.errors), [], [], []) if refused else None
        if change := result.difference or refusal:
            if as_json:
                print_json([_json(result, verdict, change)])
            else:
                print(*_lines(result, verdict, change), sep="\n")
    if as_json:
        print_json([{"kind": "summary", **tally, "statuses": statuses}])
    else:
        print(_summary(tally, statuses))
    return tally["differing"]


def _summary(tally: Counter[str], statuses: Counter[Status]) -> str:
    verdicts = ", ".join(f"{statuses[status]:,} {status.lower()}" for status in Status if status in statuses)
    text = f"{counted(tally['replayed'], 'submission')} replayed" + (f" ({verdicts})" if verdicts else "")
    text += f": {counted(tally['differing'], 'difference') if tally['differing'] else 'no difference'}."
    if tally["differing"]:
        text += f" Status or entries changed in {tally['differing_in_status_or_entries']:,},"
        if tally["differing_in_errors"]:
            text += f" errors but not status or entries in {tally['differing_in_errors']:,},"
        text += f" and only warnings in {tally['differing_in_warnings']:,}."
    if tally["not_compared"]:
        text += f" {tally['not_compared']:,} had no old answer to compare with."
    if tally["never_read"]:
        text += f" {tally['never_read']:,} more could not be replayed: the bytes were never read."
    return text


def _json(result: Replayed, verdict: Verdict, change: Difference) -> dict[str, object]:
    case = result.case
    return {
        "kind": "difference" if result.difference else "refusal",
        "differs_in": change.differs_in,
        "submission": case.id,
        "participant": case.submission.participant,
        "file": printable(case.path or case.submission.name),
        "was": change.was,
        "now": verdict.status,
        "diagnostics_added": [diagnostic.to_json() for diagnostic in change.codes_added],
        "diagnostics_removed": [diagnostic.to_json() for diagnostic in change.codes_removed],
        "entries_added": [entry.to_json() for entry in change.entries_added],
        "entries_removed": [entry.to_json() for entry in change.entries_removed],
    }


def _lines(result: Replayed, verdict: Verdict, change: Difference) -> Iterator[str]:
    case = result.case
    label = case.path or f"Submission {case.id}, {case.submission.name}"
    was = "" if change.was is None else "still " if change.was is verdict.status else f"was {change.was}, now "
    yield printable(f"{label}: {was}{verdict.status}{_MARKS[change.differs_in] if change.differs_in else ''}")
    for sign, group in (
        ("-", _errors_first(change.codes_removed)),
        ("+", _errors_first(change.codes_added)),
        ("-", change.entries_removed),
        ("+", change.entries_added),
    ):
        yield from (printable(f"  {sign} {_describe(item, case.market)}") for item in group[:LINES_OF_EACH])
        if len(group) > LINES_OF_EACH:
            yield f"  {sign} ... and {len(group) - LINES_OF_EACH:,} more; --json has them all"


def _errors_first(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    """Sorts errors before warnings. Only the first few diagnostics are printed, and warnings must not hide an error."""
    return sorted(diagnostics, key=lambda diagnostic: diagnostic.severity is not Severity.ERROR)


def _describe(item: Diagnostic | Entry, market: Market) -> str:
    if isinstance(item, Diagnostic):
        return f"{item.severity} {item.code}{f', line {item.line}' if item.line else ''}: {item.message}"
    what = " ".join(filter(None, (item.unit, item.service, item.contract)))
    return f"{what}, {item.date or item.day} period {item.period}: {market.describe(item)}"
