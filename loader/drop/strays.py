"""Offers that lie where, or under a name that, they are never read. Each earns its sender one notice."""

import datetime as dt
import hashlib
import math
import time
from collections.abc import Iterable, Sequence

import structlog

from loader.drop.shares import Shares, Stray
from loader.errors import reason
from loader.reading.text import printable
from loader.store import notices
from loader.store.database import Store
from loader.store.errors import StoreError

log = structlog.get_logger()

MAX_LISTED = 200  # in one notice; the rest are in the next


def _key(stray: Stray) -> str:
    """The same file again, as from a scheduled copy, earns no second notice."""
    return hashlib.sha256(ascii((stray.path, stray.status.fingerprint[1:])).encode()).hexdigest()[:32]


class Strays:
    """One share's."""

    def __init__(self, participant: str, patience: float) -> None:
        self._participant = participant
        self._patience = patience
        self._due: dict[Stray, float] = {}

    def seen(self, strays: Iterable[Stray]) -> tuple[list[Stray], float]:
        """Those whose sender is to be told now, and when the next will be."""
        now = time.monotonic()

        def due(stray: Stray) -> float:
            age = time.time() - stray.status.changed_ns / 1e9
            return now + self._patience - max(0.0, min(age, self._patience))

        self._due = {stray: self._due.get(stray) or due(stray) for stray in strays}
        later = min((at for at in self._due.values() if at > now), default=math.inf)
        return [stray for stray, at in self._due.items() if at <= now][:MAX_LISTED], later

    def tell(self, store: Store, shares: Shares, strays: Sequence[Stray]) -> list[Stray]:
        """Returns those that need no more telling. It may run beside `seen`, so it changes nothing here."""
        try:
            with store.reading() as connection:
                told = notices.sent(connection, self._participant, list(map(_key, strays)))
            if untold := [stray for stray in strays if _key(stray) not in told]:
                name = f"NOTICE-{_key(untold[0])[:12]}.notice"
                with shares.answers(self._participant) as folder:
                    folder.clear_temporaries()
                    folder.put(name, _notice(untold).encode())
                with store.writing() as connection:
                    notices.add(connection, self._participant, list(map(_key, untold)), dt.datetime.now(dt.UTC))
                for stray in untold:
                    log.info(
                        "notice delivered", participant=self._participant, file=printable(stray.path[-1]), notice=name
                    )
        except (OSError, StoreError) as error:
            cause = reason(error) if isinstance(error, OSError) else str(error)
            log.debug("notice not delivered", participant=self._participant, reason=cause)
            return []
        return list(strays)

    def were_told(self, strays: Iterable[Stray]) -> None:
        self._due.update((stray, math.inf) for stray in strays if stray in self._due)


def _notice(strays: Sequence[Stray]) -> str:
    lines = ["This is a notice, not an answer. These files were NOT loaded, and have been left where they are."]
    for stray in strays:
        lines += ("", f"  {printable('/'.join(stray.path[1:]))}", f"    {stray.advice}")
    return "\r\n".join([*lines, ""])
