"""Finds a site's settings file. It imports little, so that a command learns quickly that there is no such file."""

import os
from pathlib import Path

from loader.errors import BidloaderError

FILE_NAME = "bidloader.toml"

PREFIX = "BIDLOADER_"
TOKEN = f"{PREFIX}TOKEN"  # the API token for `bidloader submit`; it has the prefix, but is not a setting


def find(explicit: Path | None) -> Path | None:
    """Returns the settings file that was asked for, or else the one in the working folder if there is one."""
    if asked := explicit or os.environ.get(PREFIX + "CONFIG"):
        return Path(asked) / FILE_NAME if Path(asked).is_dir() else Path(asked)
    return Path(FILE_NAME) if Path(FILE_NAME).exists() else None


def require(explicit: Path | None) -> Path:
    if (path := find(explicit)) is None:
        raise BidloaderError(
            f"There is no {FILE_NAME} here. Name one with --config or BIDLOADER_CONFIG, "
            "or make a site with: bidloader init DIR"
        )
    return path
