"""Lets a command or a page touch a share that may hang, without hanging with it."""

import errno
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

_overdue: dict[object, Future[Any]] = {}


def in_background(work: Callable[[], T]) -> Future[T]:
    """Runs `work` on a daemon thread. Any threads that `work` starts are daemon threads too.

    That matters because Python waits at exit for every other kind of thread, however long it hangs.
    """
    future: Future[T] = Future()

    def fulfil() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=fulfil, daemon=True).start()
    return future


def within(seconds: float, share: object, work: Callable[[], T]) -> T:
    """Returns the result of `work`, or raises TimeoutError, which is an OSError, after `seconds`.

    Work that times out is left running. Until it ends, further calls for the same `share` raise TimeoutError at once,
    so that no more threads are spent on that share.
    """
    if (earlier := _overdue.get(share)) is None or earlier.done():
        future = in_background(work)
        if wait([future], seconds).done:
            return future.result()
        _overdue[share] = future
    raise TimeoutError(errno.ETIMEDOUT, "it does not respond")
