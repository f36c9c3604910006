"""A refused file as text to edit, and the edited text as a new file."""

import contextlib
import datetime as dt
import re
from collections.abc import Collection

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.periods import dmy
from loader.judging.protocol.market import Market
from loader.markets.catalogue import NEMS
from loader.markets.nems.layout import is_xml
from loader.markets.nems.parsing import lines
from loader.markets.reoffer.name import next_name
from loader.markets.reoffer.parsing.syntax import tokens
from loader.reading import spreadsheet, xml_text
from loader.reading.text import document_kind, printable, shorten

MAX_EDITED_BYTES = 2 * 2**20

# Other rows tell whether 1.250 is over a thousand.
_THOUSANDS_OR_DECIMALS = re.compile(r"[^0-9]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9]*")
_WITH_A_COMMA = re.compile(r"[^0-9]*[0-9][0-9. ]*,[0-9]+[^0-9]*")


def text_of(market: Market, name: str, content: bytes | None) -> str:
    if spreadsheet.is_workbook(name):
        raise BidloaderError("A workbook cannot be edited here. Mend it in your spreadsheet, and upload it again.")
    if content is None or document_kind(content) or "\0" in (text := market.text(name, content)):
        raise BidloaderError("This file is not text that can be edited here. Save it as text, and upload it again.")
    return text


def check_size(text: str) -> None:
    if len(text.encode()) > MAX_EDITED_BYTES:
        raise BidloaderError(
            f"Up to {MAX_EDITED_BYTES // 2**20} MiB can be edited here. Download the file, mend it and upload it."
        )


def only_rows(text: str, participant: str, wanted: Collection[int]) -> str | None:
    """Those NEMS rows, under the headers that govern them. None if they need the others to be read as they were."""
    texts = text.split("\n")
    kept = texts[:1] if spreadsheet.declared_delimiter(texts[0]) else []
    has_doubt = has_comma = False
    with contextlib.suppress(spreadsheet.BadRow):
        for kind, row, _, _ in lines.sort(texts, lines.find_delimiter(texts), participant):
            has_comma = has_comma or any(map(_WITH_A_COMMA.fullmatch, row.cells))
            if kind is lines.LineKind.HEADER or row.line in wanted:
                kept += texts[row.line - 1 : row.line - 1 + row.height]
                has_doubt = has_doubt or any(map(_THOUSANDS_OR_DECIMALS.fullmatch, row.cells))
    return None if has_doubt and has_comma else "\n".join([*kept, ""])


def renewed(
    market: Market, old_name: str, text: str, participant: str, history: History, now: dt.datetime
) -> tuple[str, bytes]:
    """A new name; and for a re-offer, the version and date of issue that go with it."""
    local, texts = now.astimezone(market.timezone), re.split("\r\n|\r|\n", text)
    if market is NEMS:
        stem = re.sub(r"(_mended-[0-9]+)?\.(csv|xml|txt)$", "", printable(old_name), flags=re.IGNORECASE)
        stem, text = f"{shorten(stem, 200)}_mended-{local:%d%H%M%S}", "\r\n".join(texts)
        return (f"{stem}.xml", xml_text.as_utf8(text)) if is_xml(old_name) else (f"{stem}.csv", text.encode())
    name = next_name(participant, local.date(), history)
    fields = {
        "VERSION": f"Version:     {name.version}",
        "DATE_ISSUED": f"Date Issued: {dmy(name.issue_date)} {local:%H:%M}",
    }
    for token in list(tokens(texts)):
        if token.type in fields and token.line:
            texts[token.line - 1] = fields[token.type]
    return str(name), "\r\n".join(texts).encode()
