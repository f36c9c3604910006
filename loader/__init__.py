"""bidloader: loads electricity market offer files exactly once, and says what to fix."""

from loader.checking import check
from loader.errors import BidloaderError
from loader.verdict import Diagnostic, Entry, Severity, Status, Verdict

__all__ = ["BidloaderError", "Diagnostic", "Entry", "Severity", "Status", "Verdict", "check"]
