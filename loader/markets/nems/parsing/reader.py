"""Reads a table into offers, whether it came as CSV or as a workbook.

There are four steps, each with its module: `lines` classifies the lines, `columns` reads each header, `column_order`
puts a row's cells in the layout's order, and `cells` reads their values.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

from loader.judging.source import Source
from loader.judging.submission import Policy, Renamed, Submission
from loader.judging.verdict import LineCount
from loader.markets.nems import layout, messages
from loader.markets.nems.layout import MARKET_TIME, RGO, RowType
from loader.markets.nems.offer import PRICE_PLACES, QUANTITY_PLACES, NemsOffer
from loader.markets.nems.parsing import lines, resemblance, titles
from loader.markets.nems.parsing.cells import CellReader
from loader.markets.nems.parsing.column_order import ArrangedColumns, Arranger, figures_of
from loader.markets.nems.parsing.columns import BadHeader, read_header
from loader.markets.nems.parsing.governing_headers import RowsWithoutHeader
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.lines import ClassifiedRow, LineKind
from loader.markets.nems.parsing.row_diagnostics import RowDiagnostics
from loader.reading import spreadsheet
from loader.reading.decimals import settle_mark
from loader.reading.text import quoted


class TableReader:
    def __init__(self, source: Source, submission: Submission, policy: Policy, parts: Sequence[range] | None) -> None:
        """For a workbook, `parts` holds the lines of each sheet that is to be read."""
        self.rows = 0  # counts the offers, and the faulty rows that may have been meant as offers
        self.count: LineCount | None = None  # set once every line has been classified
        self.diagnostics = RowDiagnostics(source, lines.find_delimiter(source.lines) if parts is None else ",")
        self._source = source
        self._parts = [range(1, len(source.lines) + 1)] if parts is None else parts
        self._participant = submission.participant
        self._today = submission.received_at.astimezone(MARKET_TIME).date()
        self._renamed = submission.upload and submission.upload.renamed
        self._warns_if_renamed = policy.warns_of_doubtful_uploads
        self._without_header = RowsWithoutHeader(self.diagnostics, policy.regulation_variation_order)
        self._arrangers: dict[RowType | None, Arranger] = {}  # for the last header of each type
        self._mark: str | None = None
        self._cells = CellReader(self.diagnostics, self._participant, None, self._today)
        self._counter = spreadsheet.RowCounter()
        self._widest: dict[RowType, int] = {}
        # For each unit, service and day, the line of each period. A key for every row would take far more memory.
        self._lines_of: dict[tuple[object, ...], dict[int, int]] = defaultdict(dict)
        self._offer_lines = 0
        self._bad_header = False
        self._header: OfferHeader | None = None  # the last header read
        self._titles: list[spreadsheet.CsvRow] = []  # the titles that have come since that header

    @property
    def malformed(self) -> bool:
        return bool(self.diagnostics.refusals)

    def offers(self) -> Iterator[NemsOffer]:
        """Yields each well-formed offer.

        Until the next offer is asked for, `locate` and `check_proportion_is_number` use the row of the last one.
        """
        diagnostics = self.diagnostics
        try:
            self._mark = settle_mark(diagnostics.delimiter, self._numbers())
        except spreadsheet.BadRow as fault:
            hint = "Use one decimal mark throughout the file."
            diagnostics.refuse_line(fault.line, messages.DECIMAL_MARK, fault.cause, hint=hint)
            return
        self._cells = CellReader(diagnostics, self._participant, self._mark, self._today)
        try:
            yield from self._read()
        except spreadsheet.BadRow as fault:
            hint = "Mend the quotes. The rows below were not read."
            diagnostics.refuse_line(fault.line, messages.CSV_QUOTES, fault.cause, hint=hint)
        if not self.rows and not self.malformed:
            diagnostics.refusals += 1
            self._source.report(messages.NO_ROWS, hint="Add the offers below the header, or send the right file.")

    def locate(self, column: int | None) -> tuple[int | None, tuple[int, int] | None]:
        return self.diagnostics.locate(column)

    def check_proportion_is_number(self, offer: NemsOffer) -> bool:
        """Refuses the row and returns False if its Reserve Proportion is filled in but is not a number.

        Call this only for a facility that needs a proportion. For the others the cell is ignored, whatever it holds.
        """
        return not self._cells.text(layout.PROPORTION) or self._cells.number(offer, layout.PROPORTION) is not None

    def _sorted(self, part: range) -> Iterator[ClassifiedRow]:
        return lines.classify(self._source.lines, self.diagnostics.delimiter, self._participant, part)

    def _numbers(self) -> Iterator[tuple[int, str]]:
        with contextlib.suppress(spreadsheet.BadRow):  # reported when the rows are read
            for _, row, row_type, header in self._sorted(self._parts[0]):
                if row_type:
                    yield from ((row.line, cell) for cell in figures_of(row.cells, row_type, header))

    def _read(self) -> Iterator[NemsOffer]:
        diagnostics, texts = self.diagnostics, self._source.lines
        title_lines: list[tuple[int, str]] = []
        header_lines = footer_lines = 0
        for part in self._parts:
            self._counter, self._bad_header, self._header = spreadsheet.RowCounter(), False, None
            for kind, row, row_type, header in self._sorted(part):
                diagnostics.take(row)
                if kind is LineKind.OFFER and row_type:
                    self._count_row()
                    before = diagnostics.refusals
                    if (offer := self._offer(row_type, header)) and diagnostics.refusals == before:
                        yield offer
                elif kind is LineKind.TITLE:
                    title_lines += ((line, texts[line - 1]) for line in range(row.line, row.line + row.height))
                    self._take_title()
                elif kind is LineKind.HEADER:
                    header_lines += row.height
                    self._take_header(header)
                elif kind is LineKind.SUBHEADING:
                    header_lines += row.height
                elif kind is LineKind.FOOTER:
                    footer_lines += row.height
                    self._check_footer()
                else:
                    self._count_row()
                    self._explain(kind)
        self._without_header.finish()
        total = sum(len(part) - (part.stop > len(texts) and not texts[-1]) for part in self._parts)
        blanks = total - self._offer_lines - header_lines - footer_lines - len(title_lines)
        self.count = LineCount(self._offer_lines, header_lines, tuple(title_lines), blanks, footer_lines)

    def _count_row(self) -> None:
        self.rows += 1
        self._offer_lines += self.diagnostics.row.height
        self._counter.row()

    def _take_title(self) -> None:
        self._titles.append(self.diagnostics.row)
        if titles.names_quantity_first(self.diagnostics.cells):
            self._without_header.saw_quantity_first_title()

    def _check_titles(self) -> None:
        """Warns of each title above the current header that contradicts the header, or mentions kW or the like."""
        for title in self._titles:
            column = titles.contradiction(title.cells, self._header) if self._header else None
            if column is None:
                column = titles.other_measure(title.cells)
            if column is not None:
                hint = "Values are never converted. They were read by their headings, in MW and S$, and day first."
                self.diagnostics.warn_of(
                    title, messages.TITLE_DIFFERS, quoted(title.cells[column]), hint=hint, column=column
                )
        self._titles.clear()

    def _take_header(self, header: OfferHeader | None) -> None:
        row, self._bad_header, self._header = self.diagnostics.row, False, header
        self._counter.header()
        self._check_titles()
        if header:
            self._arrangers[header.type] = Arranger(header, self.diagnostics, self._today)
            self._without_header.saw_header(header)
            for row_type in [header.type] if header.type else layout.ROW_TYPES.values():
                self._widest[row_type] = max(row.width, self._widest.get(row_type, 0))
            return
        try:
            read_header(tuple(row.cells))
        except BadHeader as fault:
            self._bad_header = True
            cause = (
                fault.cause if fault.column is None else f"{self.diagnostics.column_name(fault.column)} {fault.cause}"
            )
            self.diagnostics.refuse(messages.HEADER_COLUMNS, cause, hint=fault.hint, column=fault.column)

    def _check_footer(self) -> None:
        if cause := self._counter.footer(self.diagnostics.row):
            hint = "Export the rows again. If you added or removed some on purpose, remove the footer too."
            self.diagnostics.refuse(messages.ROW_COUNT, cause, hint=hint)

    def _explain(self, kind: LineKind) -> None:
        diagnostics = self.diagnostics
        if kind is LineKind.SWALLOWING:
            cause = f"a quote on it runs on over line {lines.swallowed_line(diagnostics.row, self._source.lines)}"
            hint = "That line looks like a row. Close the quote, and write a reference out in place of a ditto mark."
            diagnostics.refuse(messages.CSV_QUOTES, cause, hint=hint)
        elif kind is LineKind.OTHER_DELIMITER:
            cause = f"its cells are not separated by {diagnostics.delimiter!r}, as the file's first row's are"
            hint = "It may have been pasted into one cell. Give each value its own, and use one delimiter throughout."
            diagnostics.refuse(messages.ROW_CELLS, cause, hint=hint)
        elif not self._bad_header:
            self._explain_stray()

    def _explain_stray(self) -> None:
        diagnostics, header = self.diagnostics, self._header
        may_give_units = header and not any(map(resemblance.is_figure, diagnostics.cells))
        if header and may_give_units and (column := titles.contradiction(diagnostics.cells, header)) is not None:
            cell, heading = quoted(diagnostics.cells[column]), quoted(header.texts[column])
            cause = f"{cell} stands under {heading}, which cannot hold that"
            hint = "Values are never converted. Give quantities in MW, prices in S$/MWh, and dates day first."
            diagnostics.refuse(messages.HEADER_COLUMNS, cause, hint=hint, column=column)
            return
        column = header.fixed[RGO.fixed[layout.TYPE]] if header else layout.TYPE
        rule = "Rows begin Participant, Type, Unit." if column == layout.TYPE else "Follow the header."
        hint = f"{rule} A title needs a header below it, and no figures like an offer's."
        self._cells.refuse_cell(messages.ROW_TYPE, column, hint, f"Type ({diagnostics.column_name(column)})")

    def _offer(self, row_type: RowType, header: OfferHeader | None) -> NemsOffer | None:
        # Under a header that was refused the cells have no meaning, and faults found in them would mislead.
        if self._bad_header:
            return None
        found = self._under(header, row_type) if header else self._with_no_header(row_type)
        if found is None:
            return None
        offer, columns = found
        self._cells.fill(offer, columns)
        self._check_is_new(offer)
        self._check_is_whole(offer)
        return offer

    def _under(self, header: OfferHeader, row_type: RowType) -> tuple[NemsOffer, ArrangedColumns] | None:
        arranger = self._arrangers[header.type]
        if (columns := arranger.arrange(row_type)) is None or (offer := self._cells.identify(row_type)) is None:
            return None
        self._without_header.saw_row_under(header, offer)
        if offer.is_standing:
            arranger.check_weekday()
        return offer, columns

    def _with_no_header(self, row_type: RowType) -> tuple[NemsOffer, ArrangedColumns] | None:
        if (offer := self._cells.identify(row_type)) is None:
            return None
        price_first = self._without_header.has_price_first(offer)
        return None if price_first is None else (offer, ArrangedColumns(row_type, price_first))

    def _check_is_new(self, offer: NemsOffer) -> None:
        day = self._lines_of[offer.unit, offer.type, offer.reserve_class, offer.when]
        if (first := day.setdefault(offer.period, offer.line)) != offer.line:
            self.diagnostics.refuse(messages.ROW_REPEATED, self._source.line_name(first), hint="Keep one of the two.")

    def _check_is_whole(self, offer: NemsOffer) -> None:
        """Refuses or warns of a last row with no line end, because the upload may have been cut off there.

        A CSV file has no end marker. So such a row is accepted only if nothing looks missing from it, or if the file
        was seen being renamed into place.
        """
        diagnostics = self.diagnostics
        row, widest = diagnostics.row, self._widest.get(offer.type, 0)
        self._widest[offer.type] = max(row.width, widest)
        if row.line + row.height - 1 != len(self._source.lines):
            return
        hint = "If the file is whole, add a line end after its last row. Otherwise upload it again."
        check = f"Check that all its rows arrived, and that its last value is {quoted(row.cells[-1])}. {hint}"
        if self._renamed is Renamed.SEEN:
            # Even a rename is no proof: some servers rename an upload into place when its connection breaks.
            if self._warns_if_renamed:
                diagnostics.warn(messages.LAST_ROW_OPEN, hint=check)
            return
        column = next((at for at in range(len(diagnostics.cells)) if diagnostics.source_of(at) == row.width - 1), None)
        last = "" if column is None else offer.type.column_name(column, offer.price_first)
        places = QUANTITY_PLACES if last.endswith("Quantity") else PRICE_PLACES if last.endswith("Price") else 0
        is_reference = offer.reference and column == len(diagnostics.cells) - 1
        ends_in_number = len(row.cells) == row.width and not is_reference and not self._source.lines[-1].endswith('"')
        if row.width < widest:
            diagnostics.refuse(
                messages.LAST_ROW_CUT, f"it has {row.width} cells, and an earlier one {widest}", hint=hint
            )
        elif ends_in_number and not self._renamed and len(row.cells[-1].partition(self._mark or ".")[2]) < places:
            cause = f"it ends in {quoted(row.cells[-1])}, without all its decimal places"
            diagnostics.refuse(messages.LAST_ROW_CUT, cause, hint=hint, column=column)
        else:
            diagnostics.warn(messages.LAST_ROW_OPEN, hint=check)
