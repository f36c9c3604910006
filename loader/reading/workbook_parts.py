"""Reads the XML files inside a workbook. Each is checked against the limits before openpyxl sees it."""

import io
from collections import Counter
from typing import IO
from xml.parsers import expat

from loader.reading import file_tree

MAX_UNPACKED = 64 * 2**20  # bytes
MAX_CELL_ELEMENTS = 5_000_000  # a cell has two or three XML elements
MAX_OTHER_ELEMENTS = 500_000  # shared texts, styles, names and the like, which cost far more to read

_OF_CELLS = frozenset(("row", "c", "v", "f", "is", "t"))
_CHUNK = 2**18  # bytes; a cell holds at most 32,767 characters
_MOST_DEPTH = 100
_SPLIT = "Copy the offers into a new workbook, or split them among several."


class BadWorkbook(Exception):
    def __init__(self, cause: str, hint: str = "Open it in a spreadsheet, and save it again as .xlsx or CSV.") -> None:
        self.cause, self.hint = cause, hint


def too_large(limit: str) -> BadWorkbook:
    return BadWorkbook(f"unpacked, it is over the limit of {limit}", _SPLIT)


class Parts:
    """Stands in for openpyxl's zip file. A part that is never opened, such as a picture, counts towards no limit."""

    def __init__(self, content: bytes) -> None:
        try:
            self._zip = file_tree.ZipTree(content, "")
        except file_tree.Damaged:
            raise BadWorkbook("it is cut short or damaged", "Send it again, or save it again first.") from None
        self._names = [member.path for member in self._zip.members()]
        if len(set(self._names)) < len(self._names):
            raise BadWorkbook("it holds two parts of the same name")
        self._room = MAX_UNPACKED
        self._cell_elements = self._other_elements = 0

    def namelist(self) -> list[str]:
        return self._names

    def open(self, name: str) -> IO[bytes]:
        return io.BytesIO(self.read(name))

    def read(self, name: str, is_sheet: bool = False) -> bytes:
        try:
            content = file_tree.read(self._zip, name, self._room)
        except file_tree.Damaged as fault:
            raise BadWorkbook(f"its part {fault}") from None
        if content is None:
            raise too_large(f"{MAX_UNPACKED // 2**20} MiB")
        self._room -= len(content)
        self._count_elements(content, is_sheet)
        return content

    def _count_elements(self, content: bytes, is_sheet: bool) -> None:
        opened: list[str] = []
        closed: list[str] = []
        parser, depth = expat.ParserCreate(), 0
        parser.StartElementHandler, parser.EndElementHandler = lambda name, _: opened.append(name), closed.append
        parser.ordered_attributes = True  # this is quicker, and we do not look at the attributes
        parser.StartDoctypeDeclHandler = _refuse_doctype
        for start in range(0, len(content), _CHUNK):
            parser.Parse(content[start : start + _CHUNK])
            depth += len(opened) - len(closed)
            # expat reads an unfinished tag or comment again with each chunk, so a long one would take minutes.
            if depth > _MOST_DEPTH or not (opened or closed or start + _CHUNK >= len(content)):
                raise BadWorkbook("its XML is nested far deeper, or has a far longer text, than a spreadsheet writes")
            names = Counter(opened if is_sheet else ())
            of_cells = sum(count for name, count in names.items() if name.rpartition(":")[2] in _OF_CELLS)
            self._cell_elements += of_cells
            self._other_elements += len(opened) - of_cells
            opened.clear()
            closed.clear()
            if self._cell_elements > MAX_CELL_ELEMENTS:
                raise too_large(f"{MAX_CELL_ELEMENTS:,} XML elements in its cells")
            if self._other_elements > MAX_OTHER_ELEMENTS:
                raise too_large(f"{MAX_OTHER_ELEMENTS:,} XML elements outside its cells")


def _refuse_doctype(*_: object) -> None:
    raise BadWorkbook("it has a DOCTYPE, and no DTD or entity is ever read")
