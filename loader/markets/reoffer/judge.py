"""Turns a re-offer file's bytes into a verdict. A file is accepted or rejected whole."""

import contextlib
from collections.abc import Iterator

from loader.judging.history import StoredEntry
from loader.judging.older_file import warn_if_older
from loader.judging.protocol.market import Context
from loader.judging.source import NO_REGISTRY, SUPERSEDED, GiveUp, Source, has_overlong_line, line_at
from loader.judging.submission import Submission
from loader.judging.verdict import Entry, Status, Tracking, Verdict
from loader.markets.reoffer import messages
from loader.markets.reoffer.heading_rules import FileHeading, check_heading, check_name
from loader.markets.reoffer.in_force import surviving
from loader.markets.reoffer.layout import GOVERNOR, REACTIVE_SECTIONS, SECTIONS, TITLE
from loader.markets.reoffer.parsing.columns import MissingColumn, governor_order, names_governor_columns
from loader.markets.reoffer.parsing.ignored_lines import IgnoredLines
from loader.markets.reoffer.parsing.reader import parse
from loader.markets.reoffer.parsing.soft_breaks import SOFT_BREAKS, has_soft_break, without_outer_breaks
from loader.markets.reoffer.parsing.syntax import UnitLines, end_marker
from loader.markets.reoffer.remark_rules import check_remarks
from loader.markets.reoffer.rules import UnitChecker
from loader.reading.text import NO_BREAK_SPACE, Decoded, decode, document_kind, plain_spaces

FORMAT = "as-reoffer"


def judge(submission: Submission, context: Context) -> Verdict:
    source = Source(context.policy)
    header = FileHeading(submission, context, source)
    entries: list[Entry] = []
    with contextlib.suppress(GiveUp):
        if not (submission.set_aside and submission.set_aside.is_ours):
            check_name(header)
        entries = _read(header)
    status, loaded = (Status.REJECTED, ()) if source.errors else (Status.ACCEPTED, tuple(entries))
    return Verdict(FORMAT, status, source.diagnostics(), loaded, tuple(source.units), _tracking(header))


def is_complete(content: bytes, was_renamed: bool = False) -> bool:
    """Whether the upload looks finished, which normally means that it has its END OF FILE line.

    A file with NULs is unfinished: they are space that the upload has yet to fill. A file with an overlong line counts
    as finished, because it is refused whatever follows.
    """
    text = decode(content).text
    if "\0" in text:
        return False
    if has_overlong_line(text):
        return True
    text = plain_spaces(text)
    if has_soft_break(text):
        text = "\n".join(map(without_outer_breaks, text.split("\n")))
    return bool(end_marker().search(f"\n{text}\n"))


def _read(header: FileHeading) -> list[Entry]:
    source = header.source
    decoded = source.open(header.submission)
    _require_text(header.submission, decoded, source)
    if has_soft_break(decoded.text):
        source.lines = list(map(without_outer_breaks, source.lines))
    ignored = IgnoredLines(source)
    document = parse(source, ignored)
    _check_how_it_was_saved(decoded, source)
    check_heading(header, document.heading)
    if header.context.registry is None:
        hint = "Participant, units and contracts were not checked. Give a registry, or check within a site."
        source.report(NO_REGISTRY, hint=hint)
    units = UnitChecker(header)
    for unit in document.units:
        _check_labels(unit, source, ignored)
        units.check(unit)
    if not source.errors:  # after an error, some units may not have been read
        check_remarks(header, ignored)
    _check_it_displaces_nothing_newer(header, units.entries)
    units.check_later_days()
    if not source.errors:
        warn_if_older(header.submission, header.context, source, _replaced(header, units.entries))
    return units.entries


def _check_it_displaces_nothing_newer(header: FileHeading, entries: list[Entry]) -> None:
    history, date = header.context.history, header.market_date
    if date is None or header.source.errors or not (newer := history.newer(header.submission)):
        return
    latest = history.latest({entry.unit for entry in entries}, date)
    for unit, service, contract in dict.fromkeys((entry.unit, entry.service, entry.contract) for entry in entries):
        timeline = latest[unit].get((service, contract, date), {})
        if winner := max((stored.submission for stored in timeline.values() if stored.submission in newer), default=0):
            hint = "That one stands. If you do want this file's offers, send them again with a new version."
            header.source.report(SUPERSEDED, winner, hint=hint, unit=unit, section=SECTIONS[service].label)


def _replaced(header: FileHeading, entries: list[Entry]) -> Iterator[StoredEntry]:
    """Yields the stored entries that this file replaces on its market date.

    For each contract, those are the entry in force at the file's first period and all the entries after it.
    """
    if (date := header.market_date) is None:
        return
    latest = header.context.history.latest({entry.unit for entry in entries}, date)
    latest_first = sorted(entries, key=lambda entry: -entry.period)
    for first in {(entry.unit, entry.service, entry.contract): entry for entry in latest_first}.values():
        day = surviving(latest[first.unit].get((first.service, first.contract, date), {}))
        yield from [stored for stored in day if stored.entry.period <= first.period][-1:]
        yield from (stored for stored in day if stored.entry.period > first.period)


def _require_text(submission: Submission, decoded: Decoded, source: Source) -> None:
    kind = document_kind(submission.content or b"")
    if kind or ("\0" in decoded.text and TITLE.split()[0] not in decoded.text[:4096].upper()):
        hint = (
            f"The file is {kind or 'binary data or an unfinished upload'}, not plain text. Save it as text and resend."
        )
        source.report(messages.HEADER_MISSING, hint=hint)
        raise GiveUp
    source.require_text(decoded)


def _check_how_it_was_saved(decoded: Decoded, source: Source) -> None:
    wide = decoded.encoding not in ("utf-8", "cp1252")
    if wide or decoded.marked:
        how = f"as {decoded.encoding[:6].upper()}" if wide else "with a byte-order mark"
        source.report(messages.ENCODING, how, hint="Save it as ANSI, or as UTF-8 without a byte-order mark.")
    if decoded.bare_line_ends:
        source.report(messages.LINE_ENDS, hint="Save it with Windows line ends, and upload it in binary mode.")
    if not source.errors and not decoded.text.rstrip(SOFT_BREAKS).endswith("\n"):
        source.report(messages.LAST_LINE_END, hint="Add a line end after it.", line=len(source.lines))
    if not decoded.text.isascii() and (space := NO_BREAK_SPACE.search(decoded.text)):
        hint = "Replace them with ordinary spaces. They come with text pasted from mail or a web page."
        source.report(messages.NO_BREAK_SPACES, hint=hint, line=line_at(decoded.text, space.start()))


def _check_labels(unit: UnitLines, source: Source, ignored: IgnoredLines) -> None:
    for block in unit.blocks:
        if block.section in REACTIVE_SECTIONS and not source.lines[block.label - 1].isascii():
            source.report_once(messages.LABEL_DASH, hint=f'Write "{block.section.label}".', line=block.label)
        if block.section is GOVERNOR and block.rows and not block.second_heading:
            names = ignored.heading(unit.line, block.columns, ["GOVERNOR_NAMES"])
            if names and not names_governor_columns(source.lines[block.columns - 1]):
                with contextlib.suppress(MissingColumn):
                    if governor_order(source.lines[names - 1]) != GOVERNOR.columns:
                        order = ", ".join(column.keyword for column in GOVERNOR.columns)
                        ignored.warn(names, f"Whatever it says, the values were read in the order {order}.")


def _tracking(header: FileHeading) -> Tracking | None:
    name = header.name
    if name is None or not header.owns_version or name.version in header.context.history.versions(name.issue_date):
        return None
    if header.source.errors:
        return Tracking(name.issue_date, name.version)
    return Tracking(name.issue_date, name.version, header.market_date, header.issued_at, header.authorised_by)
