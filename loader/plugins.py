"""Finds the markets and registry tables that other installed packages add, through Python's entry points."""

from importlib.metadata import entry_points
from typing import Any

from loader.errors import BidloaderError

MARKETS_GROUP = "bidloader.markets"
REGISTRY_TABLES_GROUP = "bidloader.registry_tables"


def installed(group: str) -> list[Any]:
    """Loads what the entry points of `group` name, in the order of their names.

    One that cannot be loaded stops the program. Going on without it would leave its market's files unanswered.
    """
    found = []
    for entry_point in sorted(entry_points(group=group), key=lambda each: each.name):
        try:
            found.append(entry_point.load())
        except Exception as error:
            raise BidloaderError(
                f"Cannot load the plug-in {entry_point.name} ({entry_point.value}): {type(error).__name__}: {error}."
            ) from error
    return found
