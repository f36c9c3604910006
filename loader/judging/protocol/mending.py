"""What a market provides so that a refused file can be edited in the portal and sent again."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Collection

from loader.judging.history import History


class Mending(ABC):
    # What `renewed` changes in the text, such as "its version and date of issue". The page tells the user.
    renews: str | None = None
    # The errors that `renewed` cures by itself when the file is sent, so that they do not stop the sending.
    codes_cured_by_renewing: Collection[str] = ()

    @abstractmethod
    def renewed(
        self, old_name: str, lines: list[str], participant: str, history: History, now: dt.datetime
    ) -> tuple[str, bytes]:
        """The name and the bytes under which the edited `lines` are sent. `now` is in the market's time."""

    def only_rows(self, name: str, text: str, participant: str, wanted: Collection[int]) -> str | None:
        """The rows that begin on the `wanted` lines, as a file of their own. None if they cannot stand alone."""
        return None

    def next_name_advice(self, participant: str, today: dt.date, history: History) -> str | None:
        """A sentence that gives a free name for the participant's next file. None if any name will do."""
        return None
