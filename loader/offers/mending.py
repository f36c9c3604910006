"""A refused file as text to edit, and the edited text as a new file."""

import datetime as dt
import re

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.protocol.market import Market
from loader.judging.protocol.mending import Mending
from loader.reading.spreadsheet import is_workbook
from loader.reading.text import document_kind

MAX_EDITED_BYTES = 2 * 2**20


def may_be_editable(market: Market, name: str) -> bool:
    """Goes by the name alone. `text_of` can still refuse the content."""
    return market.mending is not None and not is_workbook(name)


def mending_for(market: Market) -> Mending:
    if market.mending is None:
        raise BidloaderError("This market's files cannot be edited here. Mend the file, and upload it again.")
    return market.mending


def text_of(market: Market, name: str, content: bytes | None) -> str:
    if is_workbook(name):
        raise BidloaderError("A workbook cannot be edited here. Mend it in your spreadsheet, and upload it again.")
    if content is None or document_kind(content) or "\0" in (text := market.text(name, content)):
        raise BidloaderError("This file is not text that can be edited here. Save it as text, and upload it again.")
    return text


def check_size(text: str) -> None:
    if len(text.encode()) > MAX_EDITED_BYTES:
        raise BidloaderError(
            f"Up to {MAX_EDITED_BYTES // 2**20} MiB can be edited here. Download the file, mend it and upload it."
        )


def renewed(
    market: Market, old_name: str, text: str, participant: str, history: History, now: dt.datetime
) -> tuple[str, bytes]:
    """The name and the bytes under which the edited `text` is sent."""
    lines = re.split("\r\n|\r|\n", text)
    return mending_for(market).renewed(old_name, lines, participant, history, now.astimezone(market.timezone))
