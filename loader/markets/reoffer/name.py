"""Reads and makes a re-offer file's name (section 3.1 of AEMO's format document), and names its answer."""

import datetime as dt
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass

from loader.judging.history import History
from loader.reading.text import quoted, upper

MAX_NAME_LENGTH = 40
MAX_VERSION = 999
MARK = "_AS-REOFFER_"

_PARTS = re.compile(rf"(?P<participant>.*){MARK}(?P<date>[^.]*)(?P<suffix>.*)", re.DOTALL)
_SUFFIX = re.compile(r"\.[Ii]([0-9]{3})")


@dataclass(frozen=True, slots=True)
class FileName:
    participant: str
    issue_date: dt.date
    version: int

    def __str__(self) -> str:
        return f"{self.participant}{MARK}{self.issue_date.isoformat().replace('-', '')}.I{self.version:03}"


class BadName(ValueError):
    """The file's name is malformed. The exception's message says which part is wrong."""


def is_bid(name: str) -> bool:
    """Whether a name matches `*_AS-REOFFER_*.I*`."""
    return ".I" in upper(name).partition(MARK)[2]


def is_provisional(name: str) -> bool:
    """Whether anything follows ".Innn" in the name. Clients add all sorts of suffixes there while they upload."""
    return bool(_SUFFIX.search(name[:-1].upper().rpartition(MARK)[2]))


def parse_name(name: str) -> FileName:
    parts = _PARTS.fullmatch(upper(name))
    if parts is None:
        raise BadName(f"The name does not contain {MARK}.")
    if not parts["participant"]:
        raise BadName("The name must begin with your participant identifier.")
    suffix = _SUFFIX.match(parts["suffix"])
    if suffix is None or parts["suffix"][5:6].isdigit():
        raise BadName(f'The name must end in ".I" and three digits, such as ".I001", not {quoted(parts["suffix"])}.')
    if extra := name[len(name) - len(parts["suffix"]) + suffix.end() :]:
        raise BadName(f"Remove {quoted(extra)} from the end of the name. Windows may be hiding it.")
    try:
        if not re.fullmatch("[0-9]{8}", parts["date"]):
            raise ValueError
        issue_date = dt.date.fromisoformat(parts["date"])
    except ValueError:
        raise BadName(f"{quoted(parts['date'])} in the name is not a date written YYYYMMDD.") from None
    return FileName(parts["participant"], issue_date, int(suffix[1]))


def answer_name(name: str, accepted: bool) -> str:
    if suffix := _SUFFIX.fullmatch(name[-5:]):
        return f"{name[:-5]}.{'A' if accepted else 'C'}{suffix[1]}"
    return name + ".C"


def next_name(participant: str, issue_date: dt.date, history: History, taken: Collection[str] = ()) -> FileName:
    """Returns a file name whose version is not yet used.

    The version is the one after the highest used. If 999 is used, it is the lowest free version. If all are used, the
    name is for the next day.

    `taken` holds names that are in use, though the history does not have them yet.
    """
    stem = str(FileName(participant, issue_date, 0))[:-3]
    others = (re.match("[0-9]{3}", upper(name).removeprefix(stem)) for name in taken if upper(name).startswith(stem))
    used = {*history.versions(issue_date), *(int(match[0]) for match in others if match)}
    for version in itertools.chain(range(max(used, default=0) + 1, MAX_VERSION + 1), range(1, MAX_VERSION + 1)):
        if version not in used:
            return FileName(participant, issue_date, version)
    return next_name(participant, issue_date + dt.timedelta(days=1), history, taken)
