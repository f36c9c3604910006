"""Lets a command or a page touch a share that may hang, without hanging with it."""

import errno
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

_overdue: dict[object, Future[Any]] = {}


def in_background(work: Callable[[], T]) -> Future[T]:
    """On a daemon thread, as are any that it starts. Python waits at exit for other threads, however long they hang."""
    future: Future[T] = Future()

    def fulfil() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=fulfil, daemon=True).start()
    return future


def within(seconds: float, share: object, work: Callable[[], T]) -> T:
    """Raises TimeoutError, an OSError, and leaves it running. While it does, no more threads are spent on `share`."""
    if (earlier := _overdue.get(share)) is None or earlier.done():
        future = in_background(work)
        if wait([future], seconds).done:
            return future.result()
        _overdue[share] = future
    raise TimeoutError(errno.ETIMEDOUT, "it does not respond")
