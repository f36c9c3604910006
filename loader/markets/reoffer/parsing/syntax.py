"""Loads the grammar, and defines the `Document` that parsing builds. A document holds line numbers, not text."""

import functools
import re
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer

from loader.markets.reoffer.layout import GOVERNOR, LABELS, Section
from loader.markets.reoffer.parsing.soft_breaks import SOFT_BREAKS, without_outer_breaks


class BlockLines(NamedTuple):
    section: Section
    label: int  # the label's line; for the Governor, which has no label, its first heading line
    columns: int
    second_heading: int | None  # the Governor's other heading line, where it is not indented
    rows: list[int]


class UnitLines(NamedTuple):
    line: int
    blocks: list[BlockLines]


class HeadingLines(NamedTuple):
    title: int | None
    fields: dict[str, int]  # each field's line, by its terminal


class Document(NamedTuple):
    heading: HeadingLines
    units: list[UnitLines]


def stand_in(terminal: str) -> Token:
    """Returns a token in place of a line that the file lacks.

    The token has no line number, and a unit or block that is built from it is left out of the document.
    """
    return Token(terminal, "")


class _Build(Transformer[Token, Document]):
    def ROW(self, token: Token) -> int | None:
        return token.line

    def reoffer(self, children: list[Any]) -> Document:
        heading, *units, _end = children
        return Document(heading, [unit for unit in units if unit.line])

    def heading(self, children: list[Any]) -> HeadingLines:
        title, *fields = children
        return HeadingLines(title.line, {field.type: field.line for field in fields})

    def unit(self, children: list[Any]) -> UnitLines:
        return UnitLines(children[0].line, [block for block in children[1:] if block.columns])

    def governor(self, children: list[Any]) -> BlockLines:
        headings: dict[str, Any] = {child.type: child.line for child in children[:3] if isinstance(child, Token)}
        second = headings.get("GOVERNOR_NAMES") or headings.get("AVAILABILITIES")
        return BlockLines(GOVERNOR, children[0].line, headings["COLUMNS"], second, children[len(headings) :])

    def _labelled(self, children: list[Any]) -> BlockLines:
        label, columns, *rows = children
        return BlockLines(LABELS[label.type], label.line, columns.line, None, rows)

    agc = load_shedding = rgul = reactive = excess_to_gen = sync_comp = system_restart = _labelled


@functools.cache
def parser() -> Lark:
    grammar = files("loader.grammar").joinpath("reoffer.lark").read_text(encoding="utf-8")
    return Lark(grammar, start="reoffer", parser="lalr", lexer="basic", transformer=_Build())


@functools.cache
def _terminals() -> re.Pattern[str]:
    ranked = sorted(parser().terminals, key=lambda terminal: -terminal.priority)
    return re.compile("|".join(f"(?P<{terminal.name}>{terminal.pattern.to_regexp()})" for terminal in ranked))


@functools.lru_cache(maxsize=512)
def terminal_of(line: str) -> str | None:
    """Returns the grammar's terminal for a line: None if the line is ignored, and "OTHER" if no terminal matches."""
    match = _terminals().match(without_outer_breaks(line) + "\n")
    terminal = match.lastgroup if match else "OTHER"
    return None if terminal in parser().ignore_tokens else terminal


def tokens(lines: Iterable[str]) -> Iterator[Token]:
    """Yields a token for each line that is not ignored.

    Most lines are the same in every file and `terminal_of` is cached, so this is several times faster than Lark's
    lexer.
    """
    for number, line in enumerate(lines, 1):
        if terminal := terminal_of(line):
            yield Token(terminal, line, None, number)


def value_of(line: str) -> str:
    """Returns what follows the colon in a heading field or a "Dispatchable Unit:" line."""
    return line.partition(":")[2].strip(" \t" + SOFT_BREAKS)


@functools.cache
def end_marker() -> re.Pattern[str]:
    """Returns a pattern that finds END OF FILE at the start of any line but the first."""
    return re.compile("\n" + parser().get_terminal("END_OF_FILE").pattern.to_regexp())
