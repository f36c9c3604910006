"""Which names in a share are read, and which look like an offer with the wrong name or in the wrong folder."""

import fnmatch
import re
from collections.abc import Iterable

from loader.drop.arrival.claims import split
from loader.judging.protocol.market import Market
from loader.reading.spreadsheet import is_workbook

_TEMPORARY_ENDINGS = (".filepart", ".part", ".partial", ".tmp", ".crdownload")
# A lock file, or a marker file that only tells another program that an upload is over.
_A_MARKER = re.compile(r"^~\$|^\.~?lock\.|\.(lock|lck|swp|done|ok|ready|md5|sha256)$", re.IGNORECASE)
_LIKE_AN_OFFER = re.compile(r"offer|bid|\.(csv|tsv|xls[xmb]?|ods|numbers|xml|zip|gz|i[0-9]{3})\b", re.IGNORECASE)
_ANY_TEXT = re.compile(r"\.(txt|text|dat|prn|tab)$", re.IGNORECASE)


def is_temporary(name: str, patterns: Iterable[str] = ()) -> bool:
    """`patterns` is the setting `temporary_names`."""
    lower = name.lower()
    if name.startswith((".", "~")) or lower.endswith(_TEMPORARY_ENDINGS):
        return True
    return any(fnmatch.fnmatchcase(lower, pattern.lower()) for pattern in patterns)


def may_be_an_upload(name: str, patterns: Iterable[str] = ()) -> bool:
    """Whether `name` is a temporary name that may belong to an unfinished upload.

    Lock files and markers are left out. A lock file is empty and named after an offer, as a stalled upload is, but it
    never becomes that offer.
    """
    return is_temporary(name, patterns) and not _A_MARKER.search(name)


def why_ignored(source: str, market: Market, patterns: Iterable[str] = (), loads_workbooks: bool = False) -> str | None:
    token, name, _ = split(source)
    if is_temporary(name, patterns):
        return "a temporary name"
    if not (token or loads_workbooks) and is_workbook(name) and market.is_bid(name):
        return "a workbook, and load_dropped_workbooks is not set"
    # A claimed file is always read, because claiming shortens a long name and may cut off what made it a bid's.
    return None if token or market.is_bid(name) else "not a bid's name"


def may_be_an_offer(name: str, patterns: Iterable[str] = ()) -> bool:
    is_likely = _LIKE_AN_OFFER.search(name) or _ANY_TEXT.search(name)
    return bool(is_likely) and not (is_temporary(name, patterns) or _A_MARKER.search(name))


def is_named_like_an_offer(name: str) -> bool:
    """Whether the name alone suggests an offer. day.txt does not: only its content can tell it from readme.txt."""
    return bool(_LIKE_AN_OFFER.search(name))
