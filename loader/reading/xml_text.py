"""XML as a stream of tags, in whatever encoding it declares. Nothing outside the file is ever read."""

import codecs
import contextlib
import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from loader.reading.text import quoted

MAX_DEPTH = 10

# UTF-32's marks come first, since one begins like UTF-16's.
_BEGINNINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0\0\0", "utf-32-le"),
    (b"\0\0\0<", "utf-32-be"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_EBCDIC = "<?xm".encode("cp037")
_DECLARED = re.compile(r"""\A(\s*<\?xml\s[^>]*?encoding\s*=\s*["'])([^"'>]*)""")
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_OPENING = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|offers\b)")
_COMMENT = r"<!--(?:[^-]|-(?!-))*+-->"
# The daemon itself runs these two. Every repetition in them is possessive, so they never read a character twice.
_ROOT = re.compile(rf"(?:\s++|{_COMMENT}|<[?!](?!--)[^>]*+>)*+<([^\s/>!?]++)[^>]*+>")
_AFTER_ROOT = re.compile(rf"(?:</[^>]*+>)?+(?:\s++|{_COMMENT})*+")
_HEAD = 4096  # bytes
_NAME_START = 32  # characters
_CUT_OFF = [
    expat.errors.codes[each] for each in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
]


class BadXml(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


class Tag(NamedTuple):
    name: str
    attributes: dict[str, str]
    line: int
    depth: int  # the root's is 0


def _encoding(content: bytes) -> str:
    if found := next((encoding for start, encoding in _BEGINNINGS if content.startswith(start)), None):
        return found
    head = content[:_HEAD].decode("cp037" if content.startswith(_EBCDIC) else "latin-1")
    if (declared := _DECLARED.match(head)) is None:
        return "utf-8"
    with contextlib.suppress(LookupError, ValueError):
        if (name := codecs.lookup(declared[2]).name) not in _NOT_CHARACTER_SETS:
            if content[:_HEAD].decode(name, "replace").startswith(declared[1]):
                return name
            raise BadXml(1, f"it declares the encoding {quoted(declared[2])}, but is not saved in it")
    raise BadXml(1, f"its encoding, {quoted(declared[2])}, is unknown")


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes) -> str:
    """Every line end becomes LF, as XML requires."""
    encoding = _encoding(content)
    try:
        return _plain_line_ends(content.decode(encoding))
    except UnicodeDecodeError as error:
        line = _plain_line_ends(content[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise BadXml(line, f"it has bytes that are not {encoding.upper().removesuffix('-SIG')}") from None


def decode_loosely(content: bytes) -> str:
    """For looking at a file that may be at fault."""
    with contextlib.suppress(BadXml):
        return _plain_line_ends(content.decode(_encoding(content), "replace"))
    return _plain_line_ends(content.decode("utf-8", "replace"))


def as_utf8(text: str) -> bytes:
    return _DECLARED.sub(r"\g<1>UTF-8", text).encode()


def looks_like_xml(content: bytes) -> bool:
    return bool(_OPENING.match(decode_loosely(content[:_HEAD])))


def has_unfilled_space(content: bytes) -> bool:
    """XML allows no NUL, so one is space that an upload has yet to fill."""
    return "\0" in decode_loosely(content)


def is_closed(content: bytes) -> bool:
    """Whether its root's closing tag has arrived, with nothing after it but comments."""
    text = decode_loosely(content)
    if (root := _ROOT.match(text)) is None:
        return False
    # A name of any length could make the search for it slow, and its start is enough to know it by.
    end = root.end() if root[0].endswith("/>") else text.rfind(f"</{root[1][:_NAME_START]}")
    return end >= 0 and bool(_AFTER_ROOT.fullmatch(text, end))


def parse(text: str, on_tag: Callable[[Tag], None], on_text: Callable[[int, str], None]) -> None:
    """A DTD is refused at its first word, so no entity is ever defined."""
    parser, depth = expat.ParserCreate(), 0

    def refuse(cause: str) -> NoReturn:
        raise BadXml(parser.CurrentLineNumber, cause)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if depth >= MAX_DEPTH:
            refuse(f"its elements are nested over {MAX_DEPTH} deep")
        on_tag(Tag(name, attributes, parser.CurrentLineNumber, depth))
        depth += 1

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def characters(data: str) -> None:
        if data.strip(" \t\r\n"):
            on_text(parser.CurrentLineNumber, data)

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, characters
    parser.StartDoctypeDeclHandler = lambda *_: refuse("it has a DOCTYPE, and no DTD or entity is ever read")
    parser.ProcessingInstructionHandler = lambda target, _: refuse(f"it has the instruction {quoted(target)}")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        is_cut = depth and error.code in _CUT_OFF
        cause = "it ends before its closing tag" if is_cut else expat.errors.messages[error.code]
        raise BadXml(error.lineno, f"{cause}, at character {error.offset + 1}") from None
    except UnicodeEncodeError as error:
        raise BadXml(text.count("\n", 0, error.start) + 1, "it has a character that XML does not allow") from None
