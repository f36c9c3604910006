"""The periods that each kind of schedule covers (Market Rules 7.1 to 7.4A, and 9.2.1)."""

import datetime as dt
import enum

from loader.judging.periods import PERIODS, Slot

SHORT_TERM_PERIODS, OUTLOOK_DAYS = 12, 6


class Horizon(enum.StrEnum):
    REAL_TIME = "real-time"
    SHORT_TERM = "short-term"
    PRE_DISPATCH = "pre-dispatch"
    OUTLOOK = "outlook"

    def span(self, now: dt.datetime) -> tuple[Slot, Slot]:
        """Returns the first and last period of a schedule that is run at `now`, which must be in market time."""

        def end_of_day(days_ahead: int) -> Slot:
            return Slot(now.date() + dt.timedelta(days=days_ahead), PERIODS[-1])

        current, end_of_pre_dispatch = Slot.at(now), end_of_day(0 if now.hour < 12 else 1)
        return {
            Horizon.REAL_TIME: (current.after(1), current.after(1)),
            Horizon.SHORT_TERM: (current.after(1), current.after(SHORT_TERM_PERIODS)),
            Horizon.PRE_DISPATCH: (current.after(1), end_of_pre_dispatch),
            Horizon.OUTLOOK: (end_of_pre_dispatch.after(1), end_of_day(OUTLOOK_DAYS)),
        }[self]
