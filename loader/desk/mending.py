"""A refused file as text to edit, and the edited text as a new file."""

import contextlib
import datetime as dt
import re
from collections.abc import Collection

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.periods import dmy
from loader.judging.protocol import Market
from loader.markets.catalogue import NEMS
from loader.markets.nems import lines
from loader.markets.reoffer.name import next_name
from loader.markets.reoffer.syntax import tokens
from loader.reading import sheet
from loader.reading.text import decode, document_kind, plain_spaces, printable, shorten

MAX_BYTES = 2 * 2**20


def editable(content: bytes | None, participant: str, only_lines: Collection[int] | None = None) -> str:
    """`only_lines` keeps those NEMS rows, under the headers that govern them."""
    if content is None or document_kind(content) or "\0" in (text := plain_spaces(decode(content).text)):
        raise BidloaderError("This file is not text that can be edited here. Save it as text, and upload it again.")
    if only_lines is not None:
        text = _only(text.split("\n"), participant, only_lines)
    if len(text) > MAX_BYTES:
        raise BidloaderError(
            f"Up to {MAX_BYTES // 2**20} MiB can be edited here. Download the file, mend it and upload it."
        )
    return text


def _only(texts: list[str], participant: str, wanted: Collection[int]) -> str:
    kept = texts[:1] if sheet.declared_delimiter(texts[0]) else []
    with contextlib.suppress(sheet.BadRow):
        for kind, row in lines.sort(texts, lines.find_delimiter(texts), participant):
            if kind is lines.Kind.HEADER or row.line in wanted:
                kept += texts[row.line - 1 : row.line - 1 + row.height]
    return "\n".join([*kept, ""])


def renewed(
    market: Market, old_name: str, text: str, participant: str, history: History, now: dt.datetime
) -> tuple[str, bytes]:
    """A new name; and for a re-offer, the version and date of issue that go with it."""
    local, texts = now.astimezone(market.timezone), re.split("\r\n|\r|\n", text)
    if market is NEMS:
        stem = re.sub(r"(_mended-[0-9]+)?\.csv$", "", printable(old_name), flags=re.IGNORECASE)
        return f"{shorten(stem, 200)}_mended-{local:%d%H%M%S}.csv", "\r\n".join(texts).encode()
    name = next_name(participant, local.date(), history)
    fields = {
        "VERSION": f"Version:     {name.version}",
        "DATE_ISSUED": f"Date Issued: {dmy(name.issue_date)} {local:%H:%M}",
    }
    for token in list(tokens(texts)):
        if token.type in fields and token.line:
            texts[token.line - 1] = fields[token.type]
    return str(name), "\r\n".join(texts).encode()
