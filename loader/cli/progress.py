"""A progress bar, on a terminal only."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

T = TypeVar("T")


@contextlib.contextmanager
def bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Shows a progress bar, and yields a function to call with the number of items done and the total."""
    if not sys.stderr.isatty():
        yield lambda _done, _total: None
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # If standard output is a terminal too, results are printed above the bar. If it is redirected, it is left alone.
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        task = progress.add_task(title, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)


def tracked(title: str, items: Iterable[T], total: int) -> Iterator[T]:
    with bar(title) as report:
        for done, item in enumerate(items, 1):
            report(done, total)
            yield item
