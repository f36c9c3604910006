"""Ways to touch a share that may hang, without hanging with it."""

import collections
import errno
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

STALL_SECONDS = 0.1

_overdue: dict[object, Future[Any]] = {}


def in_background(work: Callable[[], T]) -> Future[T]:
    """On a daemon thread: an executor's would be waited for at exit, however long it hung."""
    future: Future[T] = Future()
    threading.Thread(target=_fulfil, args=(future, work), daemon=True).start()
    return future


def _fulfil(future: Future[T], work: Callable[[], T]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)


def within(seconds: float, share: object, work: Callable[[], T]) -> T:
    """Raises TimeoutError, an OSError, and leaves it running. While it does, no more threads are spent on `share`."""
    if (earlier := _overdue.get(share)) is None or earlier.done():
        future = in_background(work)
        if wait([future], seconds).done:
            return future.result()
        _overdue[share] = future
    raise TimeoutError(errno.ETIMEDOUT, "it does not respond")


class Loop:
    """The daemon's own thread. Others do its errands, and hand each result back to it."""

    def __init__(self) -> None:
        # Unlike an Event, a SimpleQueue may be poked from a signal handler.
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()

    def wake(self) -> None:
        self._calls.put(lambda: None)

    def when_done(self, future: Future[T], then: Callable[[Future[T]], object]) -> None:
        future.add_done_callback(lambda _: self._calls.put(lambda: then(future)))

    def wait(self, until: float) -> None:
        try:
            call = self._calls.get(timeout=min(max(0.0, until - time.monotonic()), threading.TIMEOUT_MAX))
        except queue.Empty:
            return
        call()
        for _ in range(self._calls.qsize()):
            self._calls.get()()


class Errands:
    """Done in turn on one thread, which is faster than many contending for the interpreter, until that one stalls."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._waiting: collections.deque[tuple[Future[Any], Callable[[], Any]]] = collections.deque()
        self._lock = threading.Lock()
        self._runner: object | None = None
        self._began = 0.0

    def add(self, work: Callable[[], T], then: Callable[[T], object]) -> None:
        future: Future[T] = Future()
        self._loop.when_done(future, lambda done: then(done.result()))
        self._waiting.append((future, work))

    def tend(self) -> float:
        """Returns when it next needs tending."""
        with self._lock:
            if not self._waiting:
                return math.inf
            if self._runner is None or time.monotonic() >= self._began + STALL_SECONDS:
                self._runner, self._began = object(), time.monotonic()
                threading.Thread(target=self._run, args=[self._runner], daemon=True).start()
            return self._began + STALL_SECONDS

    def _run(self, me: object) -> None:
        while True:
            with self._lock:
                if self._runner is not me:
                    return
                if not self._waiting:
                    self._runner = None
                    return
                errand, self._began = self._waiting.popleft(), time.monotonic()
            _fulfil(*errand)
