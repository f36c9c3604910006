"""Warns of a remark that names another unit or date than the one for which the offers are loaded."""

from loader.judging.periods import dmy
from loader.markets.reoffer import messages
from loader.markets.reoffer.heading_rules import FileHeading
from loader.markets.reoffer.layout import TITLE
from loader.markets.reoffer.parsing.ignored_lines import IgnoredLines
from loader.markets.reoffer.parsing.mentions import Mentions, mentions
from loader.reading.text import quoted


def check_remarks(header: FileHeading, ignored: IgnoredLines) -> None:
    for line, text in ignored.remarks:
        if named := mentions(text):
            if line not in ignored.warned:
                _check_unit(header, ignored, line, named)
            _check_dates(header, line, named)


def _check_unit(header: FileHeading, ignored: IgnoredLines, line: int, named: Mentions) -> None:
    units = [named.unit] if named.unit else [word for word in named.words if _is_the_senders_unit(header, word)]
    if not units:
        return
    above, below = ignored.unit_above(line), ignored.unit_just_below(line)
    if named.unit:
        agrees = named.unit == (below or above) or (not (below or above) and named.unit in header.source.units)
    elif above is None:  # in the file's heading, a remark may list all the file's units
        agrees = any(unit in header.source.units for unit in units)
    else:  # between two units, a remark may be about either of them
        agrees = above in units or below in units
    if not agrees:
        real = below or above
        effect = f"the offers here are for {quoted(real)}" if real else "the file offers nothing for that unit"
        hint = f'The line has no effect: {effect}. Only "Dispatchable Unit:" in the first column begins a unit.'
        header.source.report(messages.REMARK_DIFFERS, "unit", units[0], hint=hint, line=line)


def _is_the_senders_unit(header: FileHeading, word: str) -> bool:
    registry, date = header.context.registry, header.market_date
    if word == header.submission.participant:  # a unit may share its owner's name
        return False
    if word in header.source.units:
        return True
    return bool(registry and date and header.entitled and registry.owner(word, date) == header.submission.participant)


def _check_dates(header: FileHeading, line: int, named: Mentions) -> None:
    """Warns if the remark's dates do not include the one that the file really has.

    A date that the remark calls the market date or the date of issue is always compared. A date mentioned in passing
    matters only if it is after the day of issue, because nobody can have meant to offer for the past.
    """
    if not ((named.dates or named.days_without_year) and header.market_date and header.issued_at):
        return
    market_date, issue_date = header.market_date, header.issued_at.date()
    dates = named.dates_near(issue_date)
    if (issue_date if named.says_issue_date else market_date) in dates:
        return
    is_explicit = named.says_market_date or named.says_issue_date
    if others := [date for date in dates if is_explicit or date > issue_date]:
        hint = (
            f"The line has no effect: the file was issued on {dmy(issue_date)}, and all its offers are for "
            f'{dmy(market_date)}, the date after "{TITLE}". Send a separate file for each market date.'
        )
        header.source.report(messages.REMARK_DIFFERS, "date", dmy(others[0]), hint=hint, line=line)
