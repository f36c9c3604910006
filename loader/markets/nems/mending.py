"""Editing a refused NEMS file: its refused rows can be sent again alone, under a new name."""

import contextlib
import datetime as dt
import re
from collections.abc import Collection

from loader.judging.history import History
from loader.judging.protocol.mending import Mending
from loader.markets.nems.layout import is_xml
from loader.markets.nems.parsing.lines import LineKind, classify, find_delimiter
from loader.reading import spreadsheet, xml_text
from loader.reading.text import printable, shorten

_THOUSANDS_OR_DECIMALS = re.compile(r"[^0-9]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9]*")
_WITH_A_COMMA = re.compile(r"[^0-9]*[0-9][0-9. ]*,[0-9]+[^0-9]*")


class NemsMending(Mending):
    def renewed(
        self, old_name: str, lines: list[str], participant: str, history: History, now: dt.datetime
    ) -> tuple[str, bytes]:
        stem = re.sub(r"(_mended-[0-9]+)?\.(csv|xml|txt)$", "", printable(old_name), flags=re.IGNORECASE)
        stem, text = f"{shorten(stem, 200)}_mended-{now:%d%H%M%S}", "\r\n".join(lines)
        return (f"{stem}.xml", xml_text.as_utf8(text)) if is_xml(old_name) else (f"{stem}.csv", text.encode())

    def only_rows(self, name: str, text: str, participant: str, wanted: Collection[int]) -> str | None:
        """Keeps the headers too, since they give the rows their meaning.

        A number such as 1.250 may be over a thousand, and the file's other numbers tell which it is. So if a wanted
        row has such a number, and any number in the file has a comma, the rows cannot stand alone.
        """
        if is_xml(name):
            return None
        lines = text.split("\n")
        kept = lines[:1] if spreadsheet.declared_delimiter(lines[0]) else []
        has_doubt = has_comma = False
        with contextlib.suppress(spreadsheet.BadRow):
            for kind, row, _, _ in classify(lines, find_delimiter(lines), participant):
                has_comma = has_comma or any(map(_WITH_A_COMMA.fullmatch, row.cells))
                if kind is LineKind.HEADER or row.line in wanted:
                    kept += lines[row.line - 1 : row.line - 1 + row.height]
                    has_doubt = has_doubt or any(map(_THOUSANDS_OR_DECIMALS.fullmatch, row.cells))
        return None if has_doubt and has_comma else "\n".join([*kept, ""])
