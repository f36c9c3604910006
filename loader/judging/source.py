"""A submission's lines and the diagnostics gathered against them: the start of every market's judging."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from types import ModuleType

from loader.judging.submission import Policy, SetAside, Submission
from loader.judging.verdict import Diagnostic, Severity, SheetLines, sheet_row
from loader.reading.spreadsheet import column_letters
from loader.reading.text import Decoded, decode, plain_spaces, printable, quoted

MAX_LINE_LENGTH = 4096
MAX_LINES = 2_000_000
MAX_DIAGNOSTICS = 10_000


class Level(Enum):
    ERROR = auto()
    STRICT = auto()  # a warning, or an error under the `strict` setting
    WARNING = auto()


@dataclass(frozen=True, slots=True)
class Message:
    """A stable code and its wording, with `{}` where the details go."""

    code: str
    template: str
    level: Level = Level.ERROR


def messages_in(module: ModuleType) -> list[Message]:
    return [each for each in vars(module).values() if isinstance(each, Message)]


FILE_TOO_LARGE = Message("FILE-TOO-LARGE", "General Error reading file. Error - it is over the limit of {} bytes")
FILE_UNREADABLE = Message("FILE-UNREADABLE", "General Error reading file. Error - {}")
FILE_NOT_TEXT = Message("FILE-NOT-TEXT", "General Error reading file. Error - {}")
FILE_MISNAMED = Message("FILE-MISNAMED", "This market does not take a file of that name")
LINE_TOO_LONG = Message(
    "LINE-TOO-LONG", "General Error reading file. Error - a line is over the limit of {} characters"
)
TOO_MANY_LINES = Message("TOO-MANY-LINES", "General Error reading file. Error - it is over the limit of {} lines")
INTERNAL_TRACKING = Message("INTERNAL-TRACKING", "Internal Error. Could not insert tracking record. Error - {}")
INTERNAL_CHANGE = Message("INTERNAL-CHANGE", "Internal Error. Could not update PSSCHANGETABLE. Error - {}")
SUPERSEDED = Message("SUPERSEDED", "Submission {} is newer than this file, which was unfinished, held up or sent again")
OLDER_FILE = Message("OLDER-FILE", "This file replaces offers of submission {}, but is dated before it", Level.WARNING)
BEGUN_EARLIER = Message(
    "BEGUN-EARLIER", "This file replaces offers of submission {}, but its upload may have begun first", Level.WARNING
)
TOO_MANY_ERRORS = Message("TOO-MANY-ERRORS", "Errors after the first {} are left out")
TOO_MANY_WARNINGS = Message("TOO-MANY-WARNINGS", "Warnings after the first {} are left out", Level.WARNING)
NO_REGISTRY = Message("NO-REGISTRY", "The rules that need a registry were skipped", Level.WARNING)

_FAILURES = {
    SetAside.UNREADABLE: FILE_UNREADABLE,
    SetAside.INTERNAL: INTERNAL_TRACKING,
    SetAside.CHANGE_RECORD: INTERNAL_CHANGE,
}


class GiveUp(Exception):
    """The file is rejected, and looking further would only add noise."""


class Source:
    def __init__(self, policy: Policy, max_errors: int = MAX_DIAGNOSTICS, give_up_at_limit: bool = True) -> None:
        self._max_errors, self._give_up_at_limit = max_errors, give_up_at_limit
        self.lines: list[str] = []
        self.sheets: tuple[SheetLines, ...] = ()  # empty unless the lines come from a workbook
        self.units: dict[str, None] = {}  # the units that the file names, in order
        self.errors = 0
        self._policy = policy
        self._found: list[Diagnostic] = []
        self._counts: Counter[str] = Counter()

    def content_of(self, submission: Submission) -> bytes:
        """Returns the file's bytes. If it was set aside or is too large, reports that and raises `GiveUp`."""
        content, limit = submission.content, self._policy.max_file_bytes
        if submission.set_aside in _FAILURES:
            hint = "The fault is not in your offer. The file has been set aside; tell support and send it again."
            if submission.upload and (mode := submission.upload.mode) is not None:
                hint = (
                    f"It has mode {mode:04o}, and the loader may not read it. Run chmod 644 on your own copy, since "
                    "sftp and rsync keep a file's mode, and send it again under the same name. "
                    "If that does not help, tell support."
                )
            self.report(_FAILURES[submission.set_aside], submission.cause, hint=hint)
            raise GiveUp
        if content is None or len(content) > limit:
            self.report(FILE_TOO_LARGE, f"{limit:,}", hint="It was not read. Split it into smaller files.")
            raise GiveUp
        return content

    def open(self, submission: Submission) -> Decoded:
        """Decode the file into `lines`, or give up."""
        decoded = decode(self.content_of(submission))
        if decoded.text.count("\n") > MAX_LINES:
            self.report(TOO_MANY_LINES, f"{MAX_LINES:,}", hint="Remove blank lines, or split it into smaller files.")
            raise GiveUp
        self.lines = plain_spaces(decoded.text).split("\n")
        return decoded

    def require_text(self, decoded: Decoded) -> None:
        if (position := decoded.text.find("\0")) >= 0:
            hint = "It is not plain text, or its upload was broken off. Save it as plain text and send it again."
            self.report(FILE_NOT_TEXT, "it holds NUL bytes", hint=hint, line=line_at(decoded.text, position))
            raise GiveUp
        if has_overlong_line(decoded.text):
            line = next(n for n, text in enumerate(self.lines, 1) if len(text) > MAX_LINE_LENGTH)
            hint = "Check that the file was saved as plain text, with its line ends."
            self.report(LINE_TOO_LONG, f"{MAX_LINE_LENGTH:,}", hint=hint, line=line)
            raise GiveUp

    @property
    def reported(self) -> int:
        """How many errors and warnings have been reported so far, including those left out for being too many."""
        return sum(self._counts.values())

    def line_name(self, line: int) -> str:
        place = sheet_row(self.sheets, line)
        return f"row {place.row} of the sheet {quoted(place.sheet)}" if place else f"line {line}"

    def column_label(self, column: int) -> str:
        """Names a column that is counted from 0: by its letter in a workbook, and otherwise by its number from 1."""
        return column_letters(column) if self.sheets else str(column + 1)

    def note_unit(self, unit: str) -> None:
        if unit:
            self.units[printable(unit, 64)] = None

    def report(
        self,
        message: Message,
        *details: object,
        hint: str,
        line: int | None = None,
        unit: str | None = None,
        section: str | None = None,
        span: tuple[int, int] | None = None,
        column: int | None = None,
    ) -> None:
        """Records a diagnostic.

        Text from the file is escaped here if it is in `details` or `unit`. The caller must escape any that is in
        `hint`.
        """
        self._counts[message.code] += 1
        is_error = message.level is Level.ERROR or (message.level is Level.STRICT and self._policy.strict)
        if self.errors >= self._max_errors if is_error else len(self._found) - self.errors >= MAX_DIAGNOSTICS:
            self._overflow(is_error)
            return
        text = message.template.format(*(printable(str(detail), 200) for detail in details))
        if place := sheet_row(self.sheets, line):
            cell = f"row {place.row}" if column is None else f"cell {column_letters(column)}{place.row}"
            text = f"Sheet {quoted(place.sheet)}, {cell}: {text}"
        self._found.append(
            Diagnostic(
                Severity.ERROR if is_error else Severity.WARNING,
                message.code,
                text,
                hint,
                line,
                printable(unit, 64) if unit else None,
                section,
                self.lines[line - 1] if line else None,
                span,
                place,
            )
        )
        self.errors += is_error

    def report_once(
        self, message: Message, *, hint: str, line: int | None = None, span: tuple[int, int] | None = None
    ) -> None:
        """Reports a message only the first time, for something that may recur all through the file, such as tabs."""
        if not self._counts[message.code]:
            self.report(message, hint=hint, line=line, span=span)

    def _overflow(self, is_error: bool) -> None:
        message, limit = (TOO_MANY_ERRORS, self._max_errors) if is_error else (TOO_MANY_WARNINGS, MAX_DIAGNOSTICS)
        if not self._counts[message.code]:
            self._counts[message.code] += 1
            severity, text = Severity.ERROR if is_error else Severity.WARNING, message.template.format(f"{limit:,}")
            self._found.append(
                Diagnostic(severity, message.code, text, "Mend those listed, then check the file again.")
            )
        if is_error and self._give_up_at_limit:
            raise GiveUp

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return tuple(sorted(self._found, key=lambda diagnostic: diagnostic.line or 0))


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def has_overlong_line(text: str) -> bool:
    """Whether any line is over `MAX_LINE_LENGTH`. It jumps that far at a time, so a large file costs little."""
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        start = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1) + 1
        if not start:
            return True
    return False
