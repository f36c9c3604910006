"""Reads a block's column heading, and warns of unknown words and units of measure that the loader does not act on."""

import functools

from loader.judging.source import Source
from loader.markets.reoffer import messages
from loader.markets.reoffer.parsing.columns import BlockColumns, MissingColumn, columns_of
from loader.markets.reoffer.parsing.syntax import BlockLines
from loader.markets.reoffer.parsing.units_of_measure import Measure, measures_in
from loader.reading.text import quoted

_UNKNOWN_COLUMN = "It has no effect on how the values were read. Remove it, and check their units."
_ADDED_WORDS = "It was read as part of the heading to its left. If it is a column of its own, remove it and its values."


def read_columns(block: BlockLines, unit: str, source: Source) -> BlockColumns | None:
    second = source.lines[block.second_heading - 1] if block.second_heading else ""
    try:
        columns = columns_of(block.section, source.lines[block.columns - 1], second)
    except MissingColumn as missing:
        section, hint = block.section.label, missing.hint
        source.report(
            messages.COLUMN_MISSING, missing.keyword, hint=hint, line=block.columns, unit=unit, section=section
        )
        return None
    if columns.unknown or columns.added_words:
        _check_unknown_words(block, columns, unit, source)
    if block.rows:
        _check_measures(block, columns, unit, source)
    return columns


def _check_unknown_words(block: BlockLines, columns: BlockColumns, unit: str, source: Source) -> None:
    found = [(field.column.keyword, _UNKNOWN_COLUMN) for field in columns.unknown]
    found += [(words, _ADDED_WORDS) for words in columns.added_words]
    section = block.section.label
    for words, hint in found:
        # An unknown heading does no harm in a block with no rows, unless it has digits, which may be the remains of a
        # row.
        if block.rows or any(map(str.isdigit, words)):
            source.report(
                messages.COLUMN_UNKNOWN, quoted(words), hint=hint, line=block.columns, unit=unit, section=section
            )


def _check_measures(block: BlockLines, columns: BlockColumns, unit: str, source: Source) -> None:
    """Warns of a unit of measure that is not its column's own, such as kW.

    Every line from the label to the first row is checked, because any of them may be meant as part of the heading.
    """
    for line in range(block.label, block.rows[0]):
        text = source.lines[line - 1]
        if not measures_in(text):
            continue
        for measure in _foreign_measures(text, columns, line == block.columns):
            titles = ", ".join(field.column.title for field in columns.fields[1:])
            source.report(
                messages.COLUMN_UNKNOWN,
                quoted(measure.text),
                hint=f"Values are never converted. They were read as {titles}. Check them, and correct the heading.",
                line=line,
                unit=unit,
                section=block.section.label,
                span=measure.span,
            )


@functools.lru_cache(maxsize=256)
def _foreign_measures(text: str, columns: BlockColumns, is_the_period_line: bool) -> tuple[Measure, ...]:
    """Returns the units of measure in the line that differ from their column's, each spelling only once.

    A unit that does not stand over a column of values is accepted if any column of the block uses it.
    """
    value_fields = columns.fields[1:]
    # A unit in an unknown column's heading is skipped, because that column has a warning of its own.
    reported = " ".join(field.column.keyword for field in columns.unknown) if is_the_period_line else ""
    found: dict[str, Measure] = {}
    for measure in measures_in(text):
        at = measure.middle
        over = [field for field in value_fields if at is not None and field.start <= at < field.end]
        if not any(measure.is_of(field.column) for field in over or value_fields) and measure.text not in reported:
            found.setdefault(measure.text, measure)
    return tuple(found.values())
