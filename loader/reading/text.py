"""Decodes bytes to text, and makes text from other people safe to show."""

import codecs
import functools
import re
import string
from dataclasses import dataclass

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_UNMARKED = (
    (re.compile(rb"(?:[^\0]\0){4}"), "utf-16-le"),
    (re.compile(rb"(?:\0[^\0]){4}"), "utf-16-be"),
)
_SIGNATURES = (
    (b"PK\x03\x04", "an Excel workbook, a Word document or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel 97-2003 workbook or Word document"),
    (b"%PDF-", "a PDF document"),
    (b"{\\rtf", "a Rich Text document"),
    (b"\x1f\x8b", "a gzip archive"),
)
_DOS_END = "\x1a"
_ASCII_UPPER = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")

NO_BREAK_SPACE = re.compile("[\u00a0\u2007\u202f]")


@dataclass(frozen=True, slots=True)
class Decoded:
    text: str  # every line end is "\n", and a DOS end-of-file byte is gone
    encoding: str
    marked: bool  # it began with a byte-order mark
    bare_line_ends: bool  # some line ended in LF or CR alone


def decode(content: bytes) -> Decoded:
    """Read text as Windows and Unix tools save it. Bytes with no meaning become U+FFFD, which no value accepts."""
    text, encoding, marked = _characters(content)
    plain = text.replace("\r\n", "\n").replace("\r", "\n")
    bare_line_ends = plain.count("\n") > len(text) - len(plain)
    if (body := plain.rstrip("\n")).endswith(_DOS_END):
        plain = body.rstrip(_DOS_END)
    return Decoded(plain, encoding, marked, bare_line_ends)


def _characters(content: bytes) -> tuple[str, str, bool]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            # An editor that is handed a marked file sometimes marks it again.
            return content.decode(encoding, "replace").lstrip("\ufeff"), encoding, True
    for pattern, encoding in _UNMARKED:
        if pattern.match(content):
            return content.decode(encoding, "replace"), encoding, False
    try:
        return content.decode("utf-8"), "utf-8", False
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace"), "cp1252", False


def plain_spaces(text: str) -> str:
    """Replaces each no-break space with one ordinary blank, so that nothing moves out of its column."""
    return text if text.isascii() else NO_BREAK_SPACE.sub(" ", text)


def document_kind(content: bytes) -> str | None:
    """What the file really is, if it is a well-known kind that is not plain text."""
    return next((kind for signature, kind in _SIGNATURES if content.startswith(signature)), None)


def upper(text: str) -> str:
    """Upper-cases ASCII letters only. `str.upper` turns some other letters into ASCII, which could match an id."""
    return text.upper() if text.isascii() else text.translate(_ASCII_UPPER)


@functools.lru_cache(maxsize=256)
def identifier(text: str) -> str:
    """An identifier as it is compared and stored: upper case, with single blanks."""
    return " ".join(upper(text).split())


def printable(text: str, limit: int | None = None) -> str:
    """Escape whatever could break a line, steer a terminal or upset a database, and cut to `limit` characters."""
    if limit is not None and len(text) > limit:
        text = text[:limit] + "..."
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else _escape(char) for char in text)


def _escape(char: str) -> str:
    if "\udc80" <= char <= "\udcff":  # a byte of a file name that was not UTF-8
        return f"\\x{ord(char) - 0xDC00:02x}"
    return char.encode("unicode_escape").decode("ascii")


def quoted(text: str) -> str:
    """Returns a piece of input for use in a message: escaped, cut to 60 characters and in quotes."""
    return f'"{printable(text, 60)}"'


def inert(cell: str) -> str:
    """Returns a CSV cell that a spreadsheet will not run as a formula, by putting ' before it if need be."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return "'" + cell if is_formula else cell


def shorten(name: str, size: int) -> str:
    """Fit a file name into `size` bytes by cutting its middle, so that its start and extension survive."""
    raw = name.encode("utf-8", "surrogateescape")
    if len(raw) <= size:
        return name
    tail = 60
    return (raw[: size - tail - 1] + b"~" + raw[-tail:]).decode("utf-8", "ignore")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def between(low: object, high: object) -> str:
    return str(low) if low == high else f"{low} to {high}"
