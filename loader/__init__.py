"""bidloader: loads electricity market offer files exactly once, and says what to fix."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from loader.errors import BidloaderError
    from loader.judging.verdict import Diagnostic, Entry, Severity, Status, Verdict
    from loader.offers.checker import check

__all__ = ["BidloaderError", "Diagnostic", "Entry", "Severity", "Status", "Verdict", "check"]

_HOMES = {"check": "loader.offers.checker", "BidloaderError": "loader.errors"}


def __getattr__(name: str) -> object:
    """Each is imported when it is first used, since every command and worker imports this package."""
    if name not in __all__:
        raise AttributeError(f"module 'loader' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "loader.judging.verdict")), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
