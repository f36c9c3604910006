"""Reads XML as a stream of tags, in whatever encoding it declares. Nothing outside the file is ever read."""

import codecs
import contextlib
import re
from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from loader.reading.text import quoted
from loader.reading.xml_namespaces import Namespaces, Tag

MAX_DEPTH = 10

# UTF-32's byte-order marks come first, since the little-endian one begins with UTF-16's.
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
_OPENING = re.compile(r"\s*<(\?|!--|!DOCTYPE|(?:[\w.-]++:)?offers\b)")
# The daemon itself runs the patterns below, so each must take linear time.
# Comments, processing instructions and CDATA may all hold text that looks like a tag. One that is never closed takes
# the rest of the file with it, and its "<" is captured.
_NOT_TAGS = re.compile(r"<!--.*?-->|<\?.*?\?>|<!\[CDATA\[.*?]]>|(<)(?:!--|\?|!\[CDATA\[).*", re.DOTALL)
_QUOTED = r"""(?:"[^"]*+"|'[^']*+')"""
_BEFORE_ROOT = rf"""(?:[^<]++|<!(?:[^<>"']++|{_QUOTED})*+)*+"""  # blanks, and the parts of a DOCTYPE
_ROOT = re.compile(rf"{_BEFORE_ROOT}(?P<opening><(?P<name>[^\s/<>]++)(?:\s++[^\s=<>]++\s*+=\s*+{_QUOTED})*+)")
_HEAD = 4096  # bytes
_CUT_OFF = [
    expat.errors.codes[each] for each in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
]


class BadXml(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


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
            if name == "utf-16":  # .NET declares this for XML made as a string, which it then saves as UTF-8
                return "utf-8"
            raise BadXml(1, f"it declares the encoding {quoted(declared[2])}, but is not saved in it")
    raise BadXml(1, f"its encoding, {quoted(declared[2])}, is unknown")


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes) -> str:
    """Decodes the file, or raises `BadXml`. Every line end becomes LF, as XML requires."""
    encoding = _encoding(content)
    try:
        return _plain_line_ends(content.decode(encoding))
    except UnicodeDecodeError as error:
        line = _plain_line_ends(content[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise BadXml(line, f"it has bytes that are not {encoding.upper().removesuffix('-SIG')}") from None


def decode_loosely(content: bytes) -> str:
    """Decodes a file that may be faulty, so that it can still be looked at. Bad bytes become U+FFFD."""
    with contextlib.suppress(BadXml):
        return _plain_line_ends(content.decode(_encoding(content), "replace"))
    return _plain_line_ends(content.decode("utf-8", "replace"))


def as_utf8(text: str) -> bytes:
    return _DECLARED.sub(r"\g<1>UTF-8", text).encode()


def looks_like_xml(content: bytes) -> bool:
    return bool(_OPENING.match(decode_loosely(content[:_HEAD])))


def has_unfilled_space(content: bytes) -> bool:
    """Whether the text has a NUL. XML allows none, so a NUL is space that an upload has yet to fill."""
    return "\0" in decode_loosely(content)


def _only_tags(content: bytes) -> str:
    return _NOT_TAGS.sub(r"\1", decode_loosely(content))


def is_closed(content: bytes) -> bool:
    """Whether the root's closing tag has arrived, with nothing after it but comments and processing instructions."""
    text = _only_tags(content).rstrip()
    if (root := _ROOT.match(text)) is None or not text.endswith(">"):
        return False
    return text[root.end() :].lstrip() == "/>" or text[:-1].rstrip().endswith(f"</{root['name']}")


def root_tag(content: bytes) -> Tag | None:
    """The root's opening tag, as far as it is well formed, even if the rest of the file is at fault."""
    tags: list[Tag] = []
    if root := _ROOT.match(_only_tags(content)):
        with contextlib.suppress(BadXml):
            parse(f"{root['opening']}/>", tags.append, lambda *_: None)
    return tags[0] if tags else None


def parse(text: str, on_tag: Callable[[Tag], None], on_text: Callable[[int, str], None]) -> None:
    """Calls `on_tag` for each opening tag and `on_text` for text that is not blank. Raises `BadXml`.

    A DTD is refused as soon as it begins, so no entity is ever defined. Processing instructions are skipped.
    """
    parser, namespaces, depth = expat.ParserCreate(), Namespaces(), 0

    def refuse(cause: str) -> NoReturn:
        raise BadXml(parser.CurrentLineNumber, cause)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if depth >= MAX_DEPTH:
            refuse(f"its elements are nested over {MAX_DEPTH} deep")
        on_tag(namespaces.tag(name, attributes, parser.CurrentLineNumber, depth))
        depth += 1

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def characters(data: str) -> None:
        if data.strip(" \t\r\n"):
            on_text(parser.CurrentLineNumber, data)

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, characters
    parser.StartDoctypeDeclHandler = lambda *_: refuse("it has a DOCTYPE, and no DTD or entity is ever read")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        is_cut = depth and error.code in _CUT_OFF
        cause = "it ends before its closing tag" if is_cut else expat.errors.messages[error.code]
        raise BadXml(error.lineno, f"{cause}, at character {error.offset + 1}") from None
    except UnicodeEncodeError as error:
        raise BadXml(text.count("\n", 0, error.start) + 1, "it has a character that XML does not allow") from None
