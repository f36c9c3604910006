"""Says what became of each sheet and line of a file whose rows are accepted or refused one by one."""

import textwrap
from collections.abc import Iterator

from loader.judging.mistakes import rows_by_sheet
from loader.judging.verdict import RowAccount, sheet_row
from loader.reading.text import printable

MAX_TITLES_LISTED = 1_000


def account_of_lines(rows: RowAccount) -> Iterator[str]:
    if rows.account_of_sheets:
        yield "Sheets:"
        yield from (f"  {each}" for each in rows.account_of_sheets)
    if (count := rows.lines) is None:
        return
    parts = {"offers": count.offers, "headers": count.headers, "titles": len(count.titles), "blank": count.blanks}
    parts |= {"footers": count.footers} if count.footers else {}
    yield f"Lines: {sum(parts.values())} ({', '.join(f'{name} {number}' for name, number in parts.items())})."
    if count.titles:
        yield "Passed over as titles:"
        for line, text in count.titles[:MAX_TITLES_LISTED]:
            place = sheet_row(rows.sheets, line)
            yield f"  {rows_by_sheet([place]) if place else line} | {printable(text, 80)}"
        if others := ", ".join(str(line) for line, _ in count.titles[MAX_TITLES_LISTED:]):
            yield from textwrap.wrap(f"and lines {others}", 100, initial_indent="  ", subsequent_indent="  ")
