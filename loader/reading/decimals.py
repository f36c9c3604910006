"""Exact decimals as spreadsheets write them. A file has one decimal mark, and a number is never guessed at."""

import functools
import re
from collections.abc import Iterable
from decimal import Context, Decimal

from loader.reading.spreadsheet import BadRow
from loader.reading.text import quoted

MAX_DIGITS = 24  # within what Decimal's arithmetic keeps exact

# A binary float holds 15 significant decimal digits. Any digits that a program prints beyond those are noise.
_BINARY = Context(prec=15)
# A subtraction keeps the noise of its larger operands: 100.1 - 100 gives 0.09999999999999432. So a noisy number is also
# rounded to this many decimal places.
PLACES_BEFORE_NOISE = 12

_PLAIN = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]{1,6})?")
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2013\uff0d", "-"))
_DOLLARS = r"(?:S?\$|SG\$|SGD)"
_PRICE = re.compile(
    rf"(?P<sign>[-+]?){_DOLLARS} *(?P<number>[-+]?[0-9.,][0-9., ]*)|(?P<before>[-+]?[0-9.,][0-9., ]*){_DOLLARS}"
    rf"|(?:\({_DOLLARS}|{_DOLLARS} *\() *(?P<owed>[0-9.,][0-9., ]*)\)",
    re.IGNORECASE,
)
_NUMBERS = {
    mark: re.compile(
        rf"([-+]?)([0-9]+|[1-9][0-9]{{0,2}}(?:[{group} ][0-9]{{3}})+|(?=[{mark}][0-9]))(?:[{mark}]([0-9]+))?"
    )
    for mark, group in (".,", ",.")
}
_NAMES = {".": "point", ",": "comma"}


def _read(text: str, mark: str, keeps_noise: bool = False) -> Decimal | None:
    if (match := _NUMBERS[mark].fullmatch(text.translate(_MINUS))) is None:
        return None
    whole, fraction = re.sub("[^0-9]", "", match[2]).lstrip("0"), (match[3] or "").rstrip("0")
    number = Decimal(f"{match[1]}0{whole}.{fraction}")
    # With over ten digits before the mark, cutting to 15 could round away a real decimal place, so we do not cut.
    if not keeps_noise and len(whole) <= 10 and len(whole or "0") + len(fraction) > _BINARY.prec:
        return _read(f"{round(_BINARY.plus(number), PLACES_BEFORE_NOISE):f}", ".", keeps_noise=True)
    return number if len(whole + fraction) <= MAX_DIGITS else None


def without_dollars(text: str) -> str:
    """Removes the dollar sign from a price. A spreadsheet shows -45 as ($45.00), which becomes -45.00.

    Any other currency's sign stays in the text, so that the price is refused.
    """
    if (match := _PRICE.fullmatch(text.translate(_MINUS))) is None:
        return text
    return (f"-{match['owed']}" if match["owed"] else match["before"] or match["sign"] + match["number"]).strip()


def settle_mark(delimiter: str, numbers: Iterable[tuple[int, str]]) -> str | None:
    """Returns the decimal mark that a file's numbers show, or None if they could have either mark.

    Each of `numbers` is (line, text). Raises `BadRow` if one number shows a point and another a comma.
    """
    if delimiter == ",":
        return "."
    shown: dict[str, tuple[int, str]] = {}
    for line, text in numbers:
        if "." in text or "," in text:
            digits = without_dollars(text).translate(_MINUS)
            marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(digits)]
            if len(marks) == 1:
                shown.setdefault(marks[0], (line, text))
            if len(shown) > 1:
                (first, (first_line, first_text)), (second, _) = shown.items()
                raise BadRow(
                    line,
                    f"{quoted(text)} has a decimal {_NAMES[second]}, "
                    f"but {quoted(first_text)} on line {first_line} has a decimal {_NAMES[first]}",
                )
    return next(iter(shown), None)


# Most of a file's numbers recur, so `read_decimal` and `plain` are cached. That saves time, and lets equal values share
# their memory.
@functools.lru_cache(maxsize=2048)
def read_decimal(text: str, mark: str | None) -> Decimal | None:
    if mark == "." and _PLAIN.fullmatch(text):
        return Decimal(text)
    if mark:
        return _read(text, mark)
    either = _read(text, ".")
    return either if either == _read(text, ",") else None


def read_stored_decimal(text: str) -> Decimal | None:
    """Reads a number that a program of ours wrote. Every digit is kept, and none is rounded away as noise."""
    return _read(text, ".", keeps_noise=True)


def is_ambiguous(text: str, mark: str | None) -> bool:
    """Whether the number's value depends on a decimal mark that the file does not show: 1.250 may be 1.25 or 1250."""
    return (
        mark is None
        and all(pattern.fullmatch(text.translate(_MINUS)) for pattern in _NUMBERS.values())
        and read_decimal(text, None) is None
    )


@functools.lru_cache(maxsize=2048)
def plain(value: Decimal, places: int = 0) -> str:
    """Writes a number with at least `places` decimal places, no exponent and no minus on zero. It never rounds."""
    whole, _, fraction = f"{value or Decimal(0):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(places, "0")
    return f"{whole}.{fraction}" if fraction else whole


def in_dollars(price: Decimal) -> str:
    """For a label, as in "$85" and "-$12.50"."""
    return f"{'-' * (price < 0)}${plain(abs(price), 2 if price % 1 else 0)}"
