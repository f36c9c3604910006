"""Runs the grammar over a file, and explains each line that the grammar refuses.

After a fault, the current unit is completed with stand-in tokens and parsing resumes at the next unit. So one fault
hides neither the rows before it nor the units after it. Recovery skips whole lines, never characters, and only after an
error has been reported.
"""

import re

from lark import Token, UnexpectedToken

from loader.judging.source import GiveUp, Message, Source
from loader.markets.reoffer import messages
from loader.markets.reoffer.layout import FIELDS, GOVERNOR, LABELS, REACTIVE, REACTIVE_SECTIONS, TITLE, Section
from loader.markets.reoffer.parsing.ignored_lines import IgnoredLines
from loader.markets.reoffer.parsing.syntax import Document, parser, stand_in, terminal_of, tokens, value_of
from loader.reading.text import identifier, quoted

_EMPTY_UNIT = (
    *("COLUMNS", "AGC", "COLUMNS", "LOAD_SHEDDING", "COLUMNS", "RGUL", "COLUMNS"),
    *("REACTIVE", "COLUMNS", "SYSTEM_RESTART", "COLUMNS"),
)
_LONG_DASHES = ("\u2013", "\u2014")
_RESUME_AT = ("UNIT", "END_OF_FILE")
_BLOCK_HEADINGS = ("UNIT", "COLUMNS", *LABELS)
_LIKE_A_UNIT = re.compile(r"di?spatch|unit|duid", re.IGNORECASE)
_ORDER = (
    "Each unit needs every block, even without rows, in this order: Governor, 5 Minute Contingency, LOAD SHEDDING, "
    "RAPID GENUNIT UNLOADING, REACTIVE POWER, SYSTEM RESTART. The rest of this unit was not checked."
)
_MOST_LAYOUTS_REMEMBERED, _MOST_LINES_REMEMBERED = 256, 1000

# A cache of the documents of files that parsed with no error or warning. The key is the file's layout: the terminal of
# each line, and the ignored lines that look like headings. Nothing else in a file changes how it parses.
_faultless: dict[tuple[object, ...], Document] = {}


def parse(source: Source, ignored: IgnoredLines) -> Document:
    """Parses the file into a `Document`, and reports its faults to `source`.

    The files of a backlog mostly differ only in their values, which the grammar does not see. So the result for a
    faultless file is cached, and reused for files of the same layout.
    """
    if len(source.lines) > _MOST_LINES_REMEMBERED:
        return _Parse(source, ignored).run()
    layout = (*map(terminal_of, source.lines), *ignored.look_alikes)
    if (document := _faultless.get(layout)) is None:
        reported, document = source.reported, _Parse(source, ignored).run()
        if source.reported == reported:
            if len(_faultless) >= _MOST_LAYOUTS_REMEMBERED:
                _faultless.clear()
            _faultless[layout] = document
    return document


class _Parse:
    def __init__(self, source: Source, ignored: IgnoredLines) -> None:
        self._source = source
        self._ignored = ignored
        self._parser = parser().parse_interactive("")
        self._state = self._parser.parser_state
        self._last = stand_in("NOTHING")  # the last line that the grammar accepted
        self._fields: dict[str, Token] = {}
        self._strays: list[Token] = []  # lines in the heading that are not one of its fields
        self._unit: str | None = None
        self._section = GOVERNOR
        self._resume_at: tuple[str, ...] = ()

    def run(self) -> Document:
        token, errors = None, self._source.errors
        for token in tokens(self._source.lines):
            if self._resume_at and token.type not in self._resume_at:
                continue
            if self._last.type == "END_OF_FILE":
                hint = "Remove it. Only blank lines and lines of hyphens may follow the end marker."
                self._report(messages.TEXT_AFTER_END, hint=hint, token=token)
                break
            if token.type in self._fields and self._unit is None:
                hint = f'"{FIELDS[token.type]}" is already given on line {self._fields[token.type].line}. Keep one.'
                self._report(messages.HEADER_FIELD, hint=hint, token=token)
            elif not self._take(token):
                self._recover(token)
        if self._last.type != "END_OF_FILE":
            self._cut_short(token)
        if self._source.errors == errors:  # after an error, the hints have already pointed out the ignored labels
            self._ignored.check_labels()
        document: Document = self._parser.feed_eof()
        return document

    def _feed(self, token: Token) -> bool:
        try:
            self._state.feed_token(token)
        except UnexpectedToken:
            return False
        return True

    def _take(self, token: Token) -> bool:
        if not self._feed(token):
            return False
        kind = token.type
        if kind == "ROW":
            self._ignored.check_row(self._last.line or 0, token.line or 0, self._section)
        elif kind in LABELS:
            self._section = LABELS[kind]
        elif kind in FIELDS:
            self._fields[kind] = token
        elif kind == "UNIT":
            if self._unit is None:
                self._finish_heading(token)
            self._unit, self._section = identifier(value_of(token)), GOVERNOR
        self._last, self._resume_at = token, ()
        return True

    def _report(self, message: Message, *details: object, hint: str, token: Token) -> None:
        self._source.report(message, *details, hint=hint, line=token.line, unit=self._unit)

    def _ignored_heading_hint(self, token: Token | None, *terminals: str) -> str | None:
        before = token.line if token and token.line else len(self._source.lines) + 1
        return self._ignored.hint(self._last.line or 0, before, terminals)

    def _recover(self, token: Token) -> None:
        if self._last.type == "NOTHING":
            self._no_title(token)
            return
        if self._unit is None and self._is_stray_field(token):
            self._strays.append(token)
            # So many stray lines are not typing slips, and listing more of them would not help.
            if len(self._strays) > len(FIELDS):
                self._resume_at = (*FIELDS, *_RESUME_AT)
            return
        self._explain(token, expected=self._close_unit(token))
        self._resume_at = _RESUME_AT
        if token.type in _RESUME_AT:
            self._take(token)

    def _no_title(self, token: Token) -> None:
        if not self._resume_at:
            self._report(messages.HEADER_MISSING, hint=self._title_hint(token), token=token)
        self._resume_at = ("TITLE", *FIELDS, *_RESUME_AT)
        if token.type in self._resume_at:
            self._take(stand_in("TITLE"))
            if not self._take(token):
                self._recover(token)

    def _title_hint(self, token: Token | None) -> str:
        if token is not None and token.upper().startswith("ANCILLARY"):
            return 'Write "ANCILLIARY", with an I before the A: the format requires this misspelling.'
        return self._ignored_heading_hint(token, "TITLE") or f'The first line must be "{TITLE} DD/MM/YYYY".'

    def _is_stray_field(self, token: Token) -> bool:
        if token.type not in ("OTHER", "TITLE") or _LIKE_A_UNIT.match(token):
            return False
        return ":" in token or len(self._fields) < len(FIELDS)

    def _finish_heading(self, token: Token | None) -> None:
        """Reports the heading's stray lines or, if there are none, its missing fields.

        A mistyped field is both a stray line and a missing field, and should get one error rather than two.
        """
        missing = [terminal for terminal in FIELDS if terminal not in self._fields]
        for stray in self._strays:
            wanted = ", ".join(f'"{FIELDS[terminal]}"' for terminal in missing or FIELDS)
            advice = "The heading still needs" if missing else "Remove this line. The heading has only"
            hint = f"{advice} {wanted}, each in the first column and followed by a blank and its value."
            self._source.report(messages.HEADER_FIELD, hint=hint, line=stray.line)
        if not self._strays and token is not None:
            for terminal in missing:
                hint = f'Add a line that begins with "{FIELDS[terminal]}" to the heading, above this line.'
                hint = self._ignored.hint(0, token.line or 0, [terminal]) or hint
                self._source.report(messages.HEADER_FIELD, hint=hint, line=token.line)

    def _close_unit(self, token: Token | None) -> str | None:
        """Completes the current unit with stand-in tokens, so that parsing can go on.

        Returns the first terminal that had to be supplied, which is the one that the grammar expected. Returns None if
        the unit was complete, or if no unit had begun.
        """
        opened = self._unit is None
        if opened:
            self._finish_heading(token)
            self._feed(stand_in("UNIT"))
            self._unit = ""
        needed = [terminal for terminal in _EMPTY_UNIT if self._feed(stand_in(terminal))]
        return needed[0] if needed and not opened else None

    def _explain(self, token: Token, expected: str | None) -> None:
        found = LABELS.get(token.type)
        if token.type == "OTHER" and token.startswith(_LONG_DASHES):
            hint = "The line begins with a long dash, as Word makes of a hyphen. A remark must begin with a plain one."
            self._report(messages.BLOCK_ORDER, f"found {_shown(token)}", hint=hint, token=token)
        elif found and self._mixes_reactive_labels(found, expected):
            hint = "Give a unit either the generic block or the specific ones. Delete the other, even if it is empty."
            message = messages.REACTIVE_AFTER_GENERIC if self._section is REACTIVE else messages.REACTIVE_MIXED
            self._report(message, found.label, hint=hint, token=token)
        elif expected is None:
            self._no_unit(token)
        elif expected == "COLUMNS" and (self._section is not GOVERNOR or token.type in ("ROW", "OTHER")):
            hint = self._ignored_heading_hint(token, "COLUMNS") or (
                f'The {self._section.label} block needs its column heading here, beginning with "Period". '
                "The rest of this unit was not checked."
            )
            self._report(messages.COLUMN_MISSING, "Period", hint=hint, token=token)
        else:
            wanted = "the Governor's column heading" if expected == "COLUMNS" else f'"{LABELS[expected].label}"'
            hint = self._ignored_heading_hint(token, *_BLOCK_HEADINGS) or _ORDER
            self._report(messages.BLOCK_ORDER, f"expected {wanted}, found {_shown(token)}", hint=hint, token=token)

    def _mixes_reactive_labels(self, found: Section, expected: str | None) -> bool:
        both = found in REACTIVE_SECTIONS and self._section in REACTIVE_SECTIONS
        return both and expected != "COLUMNS" and (found is REACTIVE) != (self._section is REACTIVE)

    def _no_unit(self, token: Token) -> None:
        indented = self._ignored_heading_hint(token, "UNIT")
        if self._unit and token.type in LABELS and not indented:
            detail = f'expected "Dispatchable Unit:" or "END OF FILE", found {_shown(token)}'
            self._report(messages.BLOCK_ORDER, detail, hint=_ORDER, token=token)
            return
        wanted = '"Dispatchable Unit: " and the unit\'s identifier' + (', or "END OF FILE"' if self._unit else "")
        hint = indented or f"Expected {wanted}, but found {_shown(token)}."
        self._source.report(messages.UNIT_MISSING, hint=hint, line=token.line)

    def _cut_short(self, last: Token | None) -> None:
        if self._last.type == "NOTHING":
            if last is None:
                blank = not any(line.strip() for line in self._source.lines)
                self._source.report(
                    messages.HEADER_MISSING, hint="The file is empty." if blank else self._title_hint(None)
                )
            raise GiveUp
        hint = self._ignored_heading_hint(None, "END_OF_FILE") or (
            'The last line must be "END OF FILE". If you wrote it, the upload was broken off: send the file again.'
        )
        self._close_unit(None)
        self._source.report(messages.END_MISSING, hint=hint, line=last.line if last else None)
        self._feed(stand_in("END_OF_FILE"))


def _shown(token: Token) -> str:
    return quoted(token.strip(" \t"))
