"""Turns a NEMS file's bytes into a verdict. If the file is well formed, each row is accepted or refused separately."""

import contextlib
import datetime as dt
import functools
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from loader.judging.history import StoredEntry
from loader.judging.older_file import warn_if_older
from loader.judging.periods import dmy
from loader.judging.protocol.market import Context
from loader.judging.source import FILE_NOT_TEXT, NO_REGISTRY, SUPERSEDED, GiveUp, Source, has_overlong_line, line_at
from loader.judging.submission import Submission, Upload
from loader.judging.verdict import Entry, LateOffer, RowAccount, Severity, Status, Verdict
from loader.markets.nems import messages, rules, timing
from loader.markets.nems.layout import ending_of, is_xml
from loader.markets.nems.offer import NemsOffer
from loader.markets.nems.parsing.reader import TableReader
from loader.markets.nems.parsing.xml_reader import XmlReader
from loader.markets.nems.rules import RuleFault, Terms
from loader.markets.nems.terms import TermsFinder
from loader.reading import xml_text
from loader.reading.file_tree import is_unfinished_zip
from loader.reading.spreadsheet import is_workbook
from loader.reading.text import Decoded, decode, document_kind, printable
from loader.reading.workbook_parts import BadWorkbook

if TYPE_CHECKING:
    from loader.markets.nems.parsing.sheets import OfferSheets

FORMAT = "nems"

AnyReader = TableReader | XmlReader

# Higher than the limit for a re-offer, because every row in a week of standing offers can have its own error.
MAX_ERRORS = 100_000

# The verdict on a rejected file drops the warnings about single lines, except these, which may explain its errors.
_ABOUT_THE_HEADER = (messages.COLUMN_ASSUMED.code, messages.COLUMN_LEFT_OUT.code, messages.COLUMNS_EXCHANGED.code)

# Finds text in another script that was misread as Windows-1252. Such text nearly always has two accented letters
# together, which Western text seldom has.
_NOT_WESTERN = re.compile("[^\0-\x7f\xa0]{2}|\ufffd")


def judge(submission: Submission, context: Context) -> Verdict:
    return _Judging(submission, context).verdict()


# Finding the sender, judging and showing the rows each need the sheets, so the last workbook is remembered.
@functools.lru_cache(maxsize=1)
def sheets_of(content: bytes) -> "OfferSheets":
    """Reads a workbook's sheets, or raises `BadWorkbook`.

    The import is inside the function because importing openpyxl takes as long as checking a file, and only a workbook
    needs it.
    """
    from loader.markets.nems.parsing.sheets import OfferSheets

    return OfferSheets(content)


def is_complete(content: bytes, was_renamed: bool = False) -> bool:
    """Whether the upload looks finished. A CSV file that stops between two lines cannot be told from a whole one."""
    if xml_text.looks_like_xml(content):
        return not xml_text.has_unfilled_space(content) and (was_renamed or xml_text.is_closed(content))
    if document_kind(content):
        return not is_unfinished_zip(content)
    text = decode(content).text
    return "\0" not in text and (was_renamed or text.endswith("\n") or has_overlong_line(text))


class _Judging:
    def __init__(self, submission: Submission, context: Context) -> None:
        self._submission = submission
        self._context = context
        self._is_xml = is_xml(submission.name)
        self._source = Source(context.policy, MAX_ERRORS, give_up_at_limit=False)
        self._terms = TermsFinder(context.registry, submission.participant, submission.received_at)
        self._sheets: OfferSheets | None = None
        self._newer: Collection[int] = ()
        self._restated: Mapping[str, int] = {}
        self._entries: list[Entry] = []
        self._late: list[LateOffer] = []
        self._refused: list[int] = []
        self._deferred: set[tuple[str, str, dt.date]] = set()
        # For Rule 12. While every row so far repeats an accepted offer, this is the latest submission that held any of
        # those offers. It becomes None at the first row that is not a repeat.
        self._repeats: int | None = 0

    def verdict(self) -> Verdict:
        source, reader, stands = self._source, None, False
        with contextlib.suppress(GiveUp):
            reader = self._open()
            for offer in reader.offers():
                self._judge(offer, reader)
            if self._sheets:
                self._sheets.warn_of_unused_errors(source)
            stands = not reader.malformed and not self._is_duplicate() and bool(self._entries)
        if stands:
            warn_if_older(self._submission, self._context, source, self._replaced(), self._restatements())
        count, units, diagnostics = reader.rows if reader else 0, tuple(source.units), source.diagnostics()
        account = tuple(self._sheets.account()) if self._sheets and reader else ()
        rows = RowAccount(count, tuple(self._refused), (), reader.count if reader else None, source.sheets, account)
        if stands:
            status = Status.PARTIAL if self._refused else Status.ACCEPTED
            rows = replace(rows, late=tuple(self._late))
            return Verdict(FORMAT, status, diagnostics, tuple(self._entries), units, rows=rows)
        # No row of a rejected file is loaded, so warnings about single rows would not help.
        kept = tuple(
            each
            for each in diagnostics
            if each.severity is Severity.ERROR or each.line is None or each.code in _ABOUT_THE_HEADER
        )
        at_fault = {*self._refused, *(each.line for each in kept if each.line and each.severity is Severity.ERROR)}
        rows = replace(rows, refused_lines=tuple(sorted(at_fault)))
        return Verdict(FORMAT, Status.REJECTED, kept, (), units, rows=rows)

    def _open(self) -> AnyReader:
        source, content = self._source, self._source.content_of(self._submission)
        if ending_of(self._submission.name) is None:
            hint = (
                "NEMS offers are sent as CSV (.csv), XML (.xml) or an Excel workbook (.xlsx). "
                "In a spreadsheet choose Save As, and then CSV or Excel Workbook."
            )
            source.report(messages.FILE_TYPE, hint=hint)
            raise GiveUp
        decoded = None if is_workbook(self._submission.name) else source.open(self._submission)
        self._find_newer(self._check_is_no_repeat())
        if decoded is None:
            self._open_workbook(content)
        elif kind := document_kind(content):
            hint = (
                "Renaming a file does not convert it. In the spreadsheet, choose Save As and then CSV. "
                "A workbook is read only if its name ends in .xlsx."
            )
            source.report(FILE_NOT_TEXT, f"it is {kind}, not CSV", hint=hint)
            raise GiveUp
        elif not self._is_xml:
            self._check_is_csv_text(decoded)
        if self._context.registry is None:
            hint = (
                "Facilities, capabilities and price limits were not checked. Give a registry, or check within a site."
            )
            source.report(NO_REGISTRY, hint=hint)
        if self._is_xml:
            return XmlReader(source, content, self._submission.participant)
        return TableReader(source, self._submission, self._context.policy, self._sheets.parts if self._sheets else None)

    def _open_workbook(self, content: bytes) -> None:
        try:
            self._sheets = sheets_of(content)
        except BadWorkbook as fault:
            self._source.report(messages.WORKBOOK_UNREADABLE, fault.cause, hint=fault.hint)
            raise GiveUp from None
        self._sheets.open(self._source)

    def _check_is_csv_text(self, decoded: Decoded) -> None:
        source = self._source
        if xml_text.looks_like_xml(self._submission.content or b""):
            source.report(FILE_NOT_TEXT, "it is XML, not CSV", hint="Give it a name that ends in .xml.")
            raise GiveUp
        source.require_text(decoded)
        if decoded.encoding == "cp1252" and (garbled := _NOT_WESTERN.search(decoded.text)):
            hint = "It was read as Windows-1252. Prices and quantities are not affected. Save it as CSV UTF-8."
            source.report(messages.REFERENCE_ENCODING, hint=hint, line=line_at(decoded.text, garbled.start()))

    def _check_is_no_repeat(self) -> Upload | None:
        """Rejects the file if one with the same name, bytes and modified time has been loaded already.

        A sender's scheduled copy job uploads a file again because we removed it from the inbox. Loading the file again
        would undo the offers that have been sent since.

        If every such earlier copy was rejected, returns the `Upload` of the first. Returns None if there was no copy.
        """
        if (upload := self._submission.upload) is None:
            return None
        copies = self._context.history.copies(self._submission, rejected_too=True)
        same = [each for each in copies if each.upload and each.upload.modified_ns == upload.modified_ns]
        if loaded := next((each for each in same if each.status is not Status.REJECTED), None):
            hint = (
                "Nothing has changed. Only if you mean to load it again on purpose, "
                "save it again or rename it, so that it has a new modified time or name."
            )
            self._source.report(messages.REPEAT, loaded.submission, loaded.status.lower(), hint=hint)
            raise GiveUp
        return same[0].upload if same else None

    def _find_newer(self, first_upload: Upload | None) -> None:
        submission, history = self._submission, self._context.history
        if first_upload:
            self._newer = history.newer(replace(submission, upload=first_upload), is_late=True)
        else:
            is_open_ended = ending_of(submission.name) == ".csv" and self._source.lines[-1] != ""
            had_to_wait = is_open_ended and submission.upload and not submission.upload.renamed
            self._newer = history.newer(submission, is_late=bool(had_to_wait))
        # A newer file that only repeats the offers in force is refused under Rule 12 and loads nothing. It still shows
        # what the sender wants most recently, so this older file must not replace those offers.
        self._restated = history.refused_with(messages.RULE_12.code, self._newer)

    def _displaces_newer(self, offer: NemsOffer, entry: Entry) -> RuleFault | None:
        last = self._context.history.on(entry.unit, offer.when).get((entry.service, entry.period))
        if last is None or last.entry == entry:
            return None
        winner = last.submission if last.submission in self._newer else self._restated.get(entry.unit)
        hint = "The offer in force stands. If you do want this one, save the file again or rename it, and send it."
        return RuleFault(SUPERSEDED, str(winner), hint) if winner else None

    def _restatements(self) -> Iterator[int]:
        """Yields, for each unit, the last Rule 12 refusal that came after an offer which this file replaces.

        The refused submission loaded nothing, because it only repeated the offers in force.
        """
        first_owners: dict[str, int] = {}
        for stored in sorted(self._replaced(), key=lambda stored: stored.submission):
            first_owners.setdefault(stored.entry.unit, stored.submission)
        for unit, owner in first_owners.items():
            if number := self._context.history.last_refused_with(messages.RULE_12.code, unit, after=owner):
                yield number

    def _replaced(self) -> Iterator[StoredEntry]:
        for entry in self._entries:
            last = self._context.history.on(entry.unit, entry.date or entry.day or "").get(
                (entry.service, entry.period)
            )
            if last and last.entry != entry:
                yield last

    def _judge(self, offer: NemsOffer, reader: AnyReader) -> None:
        terms = self._terms.find(offer)
        untimely = timing.variation_is_timely(offer, self._submission.received_at, self._context.policy.cutoff_minutes)
        if isinstance(terms, RuleFault):
            self._repeats = None
            self._refuse(offer, reader, None, [terms, *filter(None, [untimely])])
            return
        if not terms.needs_proportion:
            offer.proportion = None
        elif offer.proportion is None and not reader.check_proportion_is_number(offer):
            return
        offer.unit = printable(offer.unit)
        entry = offer.to_entry(terms.service)
        self._compare_with_last(offer, entry)
        superseded = self._displaces_newer(offer, entry) if self._newer else None
        if faults := [*rules.faults(offer, terms), *filter(None, [untimely, superseded])]:
            self._refuse(offer, reader, terms.service, faults)
        elif not reader.malformed:
            self._accept(offer, reader, terms, entry)

    def _report(self, offer: NemsOffer, reader: AnyReader, service: str | None, fault: RuleFault) -> None:
        column, span = reader.locate(fault.column)
        self._source.report(
            fault.message,
            fault.text,
            hint=fault.hint,
            line=offer.line,
            unit=offer.unit,
            section=service,
            span=span,
            column=column,
        )

    def _refuse(self, offer: NemsOffer, reader: AnyReader, service: str | None, faults: list[RuleFault]) -> None:
        self._refused.append(offer.line)
        for fault in faults:
            self._report(offer, reader, service, fault)

    def _accept(self, offer: NemsOffer, reader: AnyReader, terms: Terms, entry: Entry) -> None:
        self._entries.append(entry)
        if warning := rules.below_minimum_stable_load(offer, terms):
            self._report(offer, reader, terms.service, warning)
        if terms.is_deferred:
            self._say_from_when(offer, terms)
        if late := timing.after_gate_closure(entry, terms, self._submission.received_at, self._context.history):
            self._late.append(late)
            *details, hint = timing.gate_closure_warning(late)
            self._source.report(
                messages.GATE_CLOSURE, *details, hint=hint, line=offer.line, unit=offer.unit, section=terms.service
            )

    def _say_from_when(self, offer: NemsOffer, terms: Terms) -> None:
        """Warns of the date on which a standing offer first applies: once for a day's rows, not for each of the 48."""
        if (key := (offer.unit, terms.service, terms.date)) not in self._deferred:
            self._deferred.add(key)
            hint = f"They are accepted, but until then the facility is not registered for {terms.service} on that day."
            self._source.report(
                messages.NOT_YET_IN_FORCE,
                offer.when,
                dmy(terms.date),
                hint=hint,
                line=offer.line,
                unit=offer.unit,
                section=terms.service,
            )

    def _compare_with_last(self, offer: NemsOffer, entry: Entry) -> None:
        if self._repeats is not None:
            last = self._context.history.on(entry.unit, offer.when).get((entry.service, entry.period))
            same = last and last.entry == entry and offer.empty_column is None
            self._repeats = max(self._repeats, last.submission) if last and same else None

    def _is_duplicate(self) -> bool:
        if self._repeats:
            self._source.report(
                messages.RULE_12, self._repeats, hint="Those offers still stand. There is no need to send them again."
            )
        return bool(self._repeats)
