"""The rules for the file's name and heading."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from loader.judging.periods import dmy
from loader.judging.protocol.market import Context
from loader.judging.source import Message, Source
from loader.judging.submission import Submission
from loader.markets.reoffer import messages
from loader.markets.reoffer.layout import MARKET_TIME
from loader.markets.reoffer.name import MAX_NAME_LENGTH, MAX_VERSION, BadName, FileName, next_name, parse_name
from loader.markets.reoffer.parsing.syntax import HeadingLines, value_of
from loader.reading.text import identifier, printable, quoted

MAX_AUTHORISED = 15
FAR_AHEAD_DAYS = 7

_DATE = r"(?P<day>[0-9]{1,2})/(?P<month>[0-9]{1,2})/(?P<year>[0-9]{4})"
_TITLE_DATE = re.compile(rf"[ \t]+{_DATE}[ \t]*")
_ISSUED = re.compile(rf"{_DATE}[ \t]+(?P<hour>[0-9]{{1,2}}):(?P<minute>[0-9]{{2}})(?::(?P<second>[0-9]{{2}}))?")


@dataclass
class FileHeading:
    """What the file's name and heading say.

    A part that could not be read stays None, and the rules that need that part are skipped.
    """

    submission: Submission
    context: Context
    source: Source
    lines: dict[str, int] = field(default_factory=dict)
    name: FileName | None = None
    entitled: bool = True  # false if this share's participant may not submit the file; its units are then not looked up
    owns_version: bool = False  # the name is well formed and in its owner's share, so the file uses up its version
    market_date: dt.date | None = None
    issued_at: dt.datetime | None = None
    authorised_by: str | None = None

    def value(self, terminal: str) -> str | None:
        return value_of(self.source.lines[self.lines[terminal] - 1]) if terminal in self.lines else None

    def report(self, terminal: str, message: Message, *details: object, hint: str) -> None:
        self.source.report(message, *details, hint=hint, line=self.lines.get(terminal))


def name_is_well_formed(header: FileHeading) -> None:
    name = header.submission.name
    try:
        header.name = parse_name(name)
    except BadName as fault:
        header.source.report(messages.NAME_SHAPE, hint=str(fault))
    if len(name) > MAX_NAME_LENGTH:
        header.source.report(messages.NAME_TOO_LONG, hint=f"This name has {len(name)}. Shorten it.")
    elif header.name:
        header.owns_version = header.name.participant == header.submission.participant


def name_is_the_senders(header: FileHeading) -> None:
    submission, registry = header.submission, header.context.registry
    share = printable(submission.participant, 64)
    if header.name and header.name.participant != submission.participant:
        hint = f"This is {share}'s folder. Begin the name with {share}, or put the file in its owner's folder."
    elif registry is not None and share and submission.participant not in registry.participants:
        hint = f"{share} is not a registered participant. Ask the operator to register it."
    else:
        return
    header.entitled = False
    header.source.report(messages.PARTICIPANT_SHARE, submission.name, submission.participant, hint=hint)


def version_is_unused(header: FileHeading) -> None:
    name = header.name
    if name and header.owns_version and name.version in header.context.history.versions(name.issue_date):
        free = next_name(name.participant, min(name.issue_date, dt.date(9998, 1, 1)), header.context.history)
        hint = (
            "Each file needs a new version, in its name and its heading, even if the earlier one was rejected. "
            f"{free} is free."
        )
        if copies := header.context.history.copies(header.submission):
            hint = f"These same bytes were accepted as submission {copies[-1].submission}, so there is nothing to mend."
        header.source.report(
            messages.ALREADY_SUBMITTED, name.participant, dmy(name.issue_date), name.version, hint=hint
        )


def market_date_is_readable(header: FileHeading) -> None:
    if "TITLE" not in header.lines:
        return
    text = re.split("PERIOD", header.source.lines[header.lines["TITLE"] - 1], maxsplit=1, flags=re.IGNORECASE)[1]
    if moment := _moment(header, "TITLE", _TITLE_DATE.fullmatch(text)):
        header.market_date = moment.date()
    else:
        hint = f"After PERIOD write a blank and the market date as DD/MM/YYYY, day first. Found {quoted(text.strip())}."
        header.report("TITLE", messages.HEADER_DATE, hint=hint)


def market_date_is_near(header: FileHeading) -> None:
    if (date := header.market_date) is None:
        return
    ahead = (date - header.submission.received_at.astimezone(MARKET_TIME).date()).days
    if ahead > FAR_AHEAD_DAYS:
        hint = f"It was read as {date.day} {date:%B} {date.year}. Check that day and month are not swapped."
        header.report("TITLE", messages.DATE_FAR_AHEAD, ahead, hint=hint)


def sender_matches_name(header: FileHeading) -> None:
    if (sender := header.value("FROM")) is not None and header.name and identifier(sender) != header.name.participant:
        hint = '"From:", the start of the file name and your folder must all give your participant identifier.'
        header.report("FROM", messages.PARTICIPANT_MISMATCH, header.name.participant, identifier(sender), hint=hint)


def recipient_is_known(header: FileHeading) -> None:
    known = header.context.policy.recipients
    if (recipient := header.value("TO")) is not None and identifier(recipient) not in known:
        hint = f'Found {quoted(recipient)}. Write "To: {known[0]}".'
        header.report("TO", messages.RECIPIENT, " or ".join(known), hint=hint)


def issue_date_matches_name(header: FileHeading) -> None:
    if (text := header.value("DATE_ISSUED")) is None:
        return
    header.issued_at = issued = _moment(header, "DATE_ISSUED", _ISSUED.fullmatch(text))
    if issued is None:
        hint = f"Write the date and time as DD/MM/YYYY hh:mm, day first, on the 24-hour clock. Found {quoted(text)}."
        header.report("DATE_ISSUED", messages.HEADER_DATE, hint=hint)
    elif header.name and issued.date() != header.name.issue_date:
        hint = (
            f'The name says {dmy(header.name.issue_date)} and "Date Issued:" says {dmy(issued)}. '
            "Both must be the day on which the file was made, whatever day it offers for."
        )
        header.report("DATE_ISSUED", messages.DATE_MISMATCH, hint=hint)


def version_matches_name(header: FileHeading) -> None:
    if (text := header.value("VERSION")) is None:
        return
    hint = f"Write a number from 1 to {MAX_VERSION}, in at most three digits, the same as the name ends with."
    if not re.fullmatch("-?[0-9]+", text):
        header.report("VERSION", messages.VERSION_INVALID, text, hint=hint)
    elif (version := int(text)) < 1:
        header.report("VERSION", messages.VERSION_TOO_LOW, hint=hint)
    elif version > MAX_VERSION:
        header.report("VERSION", messages.VERSION_TOO_HIGH, hint=hint)
    elif len(text) > 3:
        header.report("VERSION", messages.VERSION_INVALID, text, hint=hint)
    elif header.name and version != header.name.version:
        hint = f"The name says version {header.name.version} and the heading says {version}. Make them the same."
        header.report("VERSION", messages.VERSION_MISMATCH, hint=hint)


def version_is_the_highest(header: FileHeading) -> None:
    if not (header.name and header.owns_version):
        return
    used, version = header.context.history.versions(header.name.issue_date), header.name.version
    if version not in used and max(used, default=0) > version:
        higher = [number for number, accepted in used.items() if accepted and number > version]
        if higher:
            hint = "A version number does not decide which file wins. Check that you meant to send this one now."
            header.report("VERSION", messages.VERSION_OUT_OF_ORDER, version, max(higher), hint=hint)


def authoriser_is_named(header: FileHeading) -> None:
    if (text := header.value("AUTHORISED")) is None:
        return
    person = unicodedata.normalize("NFC", re.sub("[ \t]+", " ", text))
    if not any(char.isprintable() and not char.isspace() for char in person):
        header.report("AUTHORISED", messages.AUTHORISED_BLANK, hint="Give the name of the person who authorised it.")
    elif len(person) > MAX_AUTHORISED:
        header.report("AUTHORISED", messages.AUTHORISED_TOO_LONG, hint=f"This name has {len(person)}. Shorten it.")
    else:
        header.authorised_by = printable(person)


HeadingRule = Callable[[FileHeading], None]

NAME_RULES: tuple[HeadingRule, ...] = (name_is_well_formed, name_is_the_senders, version_is_unused)
HEADING_RULES: tuple[HeadingRule, ...] = (
    market_date_is_readable,
    market_date_is_near,
    sender_matches_name,
    recipient_is_known,
    issue_date_matches_name,
    version_matches_name,
    version_is_the_highest,
    authoriser_is_named,
)


def check_name(header: FileHeading) -> None:
    for rule in NAME_RULES:
        rule(header)


def check_heading(header: FileHeading, heading: HeadingLines) -> None:
    if heading.title:
        header.lines["TITLE"] = heading.title
    header.lines |= heading.fields
    for rule in HEADING_RULES:
        rule(header)


def read_issued(text: str) -> dt.datetime | None:
    return _read_moment(_ISSUED.fullmatch(text))


def _read_moment(match: re.Match[str] | None) -> dt.datetime | None:
    if match is None:
        return None
    parts = match.groupdict()
    year, month, day, hour, minute, second = (
        int(parts.get(key) or 0) for key in ("year", "month", "day", "hour", "minute", "second")
    )
    try:
        moment = dt.datetime(year, month, day, hour, minute, second, tzinfo=MARKET_TIME)
    except ValueError:
        return None
    # In the years 1 and 9999, converting to another time zone could overflow.
    return moment if 1 < year < 9999 else None


def _moment(header: FileHeading, terminal: str, match: re.Match[str] | None) -> dt.datetime | None:
    """Returns the matched date and time, or None. Warns of a form that is only tolerated, such as 8/3/2027 or 8:30."""
    if match is None or (moment := _read_moment(match)) is None:
        return None
    parts = {key: text for key, text in match.groupdict().items() if text}
    line = header.lines[terminal]
    if len(parts["day"] + parts["month"]) < 4:
        hint = f"It was read day first, as {dmy(moment)}. Write every date in that form."
        header.source.report_once(messages.DATE_FORM, hint=hint, line=line)
    if "second" in parts or len(parts.get("hour", "00")) < 2:
        header.source.report_once(messages.TIME_FORM, hint=f"Write {moment:%H:%M}, and likewise every time.", line=line)
    return moment
