"""`released.txt` lists what programs rely on, and may only grow. Set UPDATE_RELEASED=1 to add what is new."""

import os
from pathlib import Path

from tests.support.interface import interface

LIST = Path(__file__).with_name("released.txt")


def test_nothing_released_has_gone_and_nothing_new_is_unlisted(sqlite_site):
    found, listed = interface(sqlite_site), set(LIST.read_text().splitlines())
    if os.environ.get("UPDATE_RELEASED"):
        listed |= found
        LIST.write_text("".join(f"{line}\n" for line in sorted(listed)))
    assert (sorted(listed - found), sorted(found - listed)) == ([], [])
