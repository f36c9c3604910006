"""Reads a file into offers, in three steps: `lines` sorts, `headers` gives columns their meaning, `cells` reads."""

import contextlib
from collections.abc import Iterator

from loader.judging.source import Source
from loader.judging.submission import Policy, Renamed, Submission
from loader.judging.verdict import LineCount
from loader.markets.nems import layout, lines, messages
from loader.markets.nems.cells import CellReader
from loader.markets.nems.columns import BadHeader, read_header
from loader.markets.nems.layout import RowType
from loader.markets.nems.lines import Kind
from loader.markets.nems.offer import PRICE_PLACES, QUANTITY_PLACES, Offer
from loader.markets.nems.pair_order import Headers
from loader.markets.nems.remarks import Remarks
from loader.reading import sheet
from loader.reading.decimals import settle_mark
from loader.reading.text import quoted


class Reader:
    def __init__(self, source: Source, submission: Submission, policy: Policy) -> None:
        self.rows = 0  # offers, and what may have been meant as one
        self.count: LineCount | None = None  # once every line is sorted
        self._source = source
        self._participant = submission.participant
        self._renamed = submission.upload and submission.upload.renamed
        self._warns_if_renamed = policy.warns_of_doubtful_uploads
        self.remarks = Remarks(source, lines.find_delimiter(source.lines))
        self._headers = Headers(self.remarks, policy.regulation_variation_order)
        self._mark: str | None = None
        self._cells = CellReader(self.remarks, self._participant, None)
        self._widest: dict[RowType, int] = {}
        self._keys: dict[tuple[object, ...], int] = {}
        self._bad_header = False

    @property
    def malformed(self) -> bool:
        return bool(self.remarks.refusals)

    def offers(self) -> Iterator[Offer]:
        """While one is in hand, `span` and `require_proportion` speak of its row."""
        remarks = self.remarks
        try:
            self._mark = settle_mark(remarks.delimiter, self._numbers())
        except sheet.BadRow as fault:
            hint = "Use one decimal mark throughout the file."
            remarks.refuse_line(fault.line, messages.DECIMAL_MARK, fault.cause, hint=hint)
            return
        self._cells = CellReader(remarks, self._participant, self._mark)
        try:
            yield from self._read()
        except sheet.BadRow as fault:
            hint = "Mend the quotes. The rows below were not read."
            remarks.refuse_line(fault.line, messages.CSV_QUOTES, fault.cause, hint=hint)
        if not self.rows and not self.malformed:
            remarks.refusals += 1
            self._source.report(messages.NO_ROWS, hint="Add the offers below the header, or send the right file.")

    def span(self, column: int | None) -> tuple[int, int] | None:
        return self.remarks.span(column)

    def require_proportion(self, offer: Offer) -> bool:
        """For facilities that need one. For the others the cell is ignored, whatever it holds."""
        return not self._cells.text(layout.PROPORTION) or self._cells.number(offer, layout.PROPORTION) is not None

    def _numbers(self) -> Iterator[tuple[int, str]]:
        """Those that can show the decimal mark, which a reference cannot."""
        references: dict[RowType, int | None] = {}
        with contextlib.suppress(sheet.BadRow):  # reported when the rows are read
            for kind, row in lines.sort(self._source.lines, self.remarks.delimiter, self._participant):
                if kind is Kind.HEADER:
                    with contextlib.suppress(BadHeader):
                        if columns := read_header(tuple(row.cells)):
                            references[columns.type] = columns.reference
                elif row_type := lines.type_of(row):
                    end = -1 if references.get(row_type) == len(row.cells) - 1 else row_type.reference_column
                    yield from ((row.line, cell) for cell in row.cells[layout.PERIOD + 1 : end])

    def _read(self) -> Iterator[Offer]:
        remarks, texts = self.remarks, self._source.lines
        titles: list[tuple[int, str]] = []
        offer_lines = header_lines = 0
        for kind, row in lines.sort(texts, remarks.delimiter, self._participant):
            remarks.row = row
            if kind is Kind.TITLE:
                titles += ((line, texts[line - 1]) for line in range(row.line, row.line + row.height))
            elif kind is Kind.HEADER:
                header_lines += row.height
                self._take_header()
            else:
                self.rows, offer_lines, before = self.rows + 1, offer_lines + row.height, remarks.refusals
                if kind is not Kind.OFFER:
                    self._explain(kind)
                elif (offer := self._offer()) and remarks.refusals == before:
                    yield offer
        self._headers.finish()
        total = len(texts) - (not texts[-1])
        self.count = LineCount(
            offer_lines, header_lines, tuple(titles), total - offer_lines - header_lines - len(titles)
        )

    def _take_header(self) -> None:
        row, self._bad_header = self.remarks.row, False
        try:
            if columns := read_header(tuple(row.cells)):
                self._headers.add(columns)
                self._widest[columns.type] = max(row.width, self._widest.get(columns.type, 0))
        except BadHeader as fault:
            self._bad_header = True
            self.remarks.refuse(messages.HEADER_COLUMNS, fault.cause, hint=fault.hint, column=fault.column)

    def _explain(self, kind: Kind) -> None:
        remarks = self.remarks
        if kind is Kind.SWALLOWING:
            cause = f"a quote on it runs on over line {lines.swallowed_line(remarks.row, self._source.lines)}"
            hint = "That line looks like a row. Close the quote, and write a reference out in place of a ditto mark."
            remarks.refuse(messages.CSV_QUOTES, cause, hint=hint)
        elif kind is Kind.OTHER_DELIMITER:
            cause = f"its cells are not separated by {remarks.delimiter!r}, as the file's first row's are"
            hint = "It may have been pasted into one cell. Give each value its own, and use one delimiter throughout."
            remarks.refuse(messages.ROW_CELLS, cause, hint=hint)
        else:
            hint = (
                "Rows begin Participant, Type, Unit. A title needs a header below it, and no figures like an offer's."
            )
            self._cells.refuse_cell(messages.ROW_TYPE, layout.TYPE, hint)

    def _offer(self) -> Offer | None:
        row_type = lines.type_of(self.remarks.row)
        assert row_type
        # Under a header that was refused the cells have no meaning, and faults found in them would mislead.
        if self._bad_header or (offer := self._cells.identify(row_type)) is None:
            return None
        if (columns := self._headers.columns_of(offer)) is None:
            return None
        self._cells.fill(offer, columns)
        self._check_is_new(offer)
        self._check_is_whole(offer)
        return offer

    def _check_is_new(self, offer: Offer) -> None:
        key = (offer.unit, offer.type, offer.reserve_class, offer.when, offer.period)
        if (first := self._keys.setdefault(key, offer.line)) != offer.line:
            self.remarks.refuse(messages.ROW_REPEATED, first, hint="Keep one of the two.")

    def _check_is_whole(self, offer: Offer) -> None:
        """A CSV file has no end marker, so a last row with no line end is believed only if nothing looks missing."""
        remarks = self.remarks
        row, widest = remarks.row, self._widest.get(offer.type, 0)
        self._widest[offer.type] = max(row.width, widest)
        if row.line + row.height - 1 != len(self._source.lines):
            return
        hint = "If the file is whole, add a line end after its last row. Otherwise upload it again."
        check = f"Check that all its rows arrived, and that its last value is {quoted(row.cells[-1])}. {hint}"
        if self._renamed is Renamed.SEEN:
            # Even this is no proof: some servers rename an upload into place when its connection breaks.
            if self._warns_if_renamed:
                remarks.warn(messages.LAST_ROW_OPEN, hint=check)
            return
        last = offer.type.column_name(row.width - 1, offer.price_first)
        places = QUANTITY_PLACES if last.endswith("Quantity") else PRICE_PLACES if last.endswith("Price") else 0
        ends_in_number = (
            len(row.cells) == row.width and not offer.reference and not self._source.lines[-1].endswith('"')
        )
        if row.width < widest:
            remarks.refuse(messages.LAST_ROW_CUT, f"it has {row.width} cells, and an earlier one {widest}", hint=hint)
        elif ends_in_number and not self._renamed and len(row.cells[-1].partition(self._mark or ".")[2]) < places:
            cause = f"it ends in {quoted(row.cells[-1])}, without all its decimal places"
            remarks.refuse(messages.LAST_ROW_CUT, cause, hint=hint, column=row.width - 1)
        else:
            remarks.warn(messages.LAST_ROW_OPEN, hint=check)
