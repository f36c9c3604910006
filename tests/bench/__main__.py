"""Usage: python -m tests.bench [--keep DIR] [NAME...]. Prints each figure beside its target; exits 1 on a miss."""

import argparse
import logging
import os
import platform
import sqlite3
import sys
import tempfile
from pathlib import Path

from loader import logs
from tests.bench import api, loading, looking_up, nems, schedules
from tests.bench.bench import Bench

BENCHMARKS = {
    function.__name__: function
    for module in (loading, looking_up, nems, schedules, api)
    for function in module.BENCHMARKS
}


def _ticks():
    """The processor time that the machine has used, and the time that it wanted and its host gave to others."""
    user, nice, system, _, _, interrupts, soft_interrupts, stolen = map(
        int, Path("/proc/stat").read_text().split()[1:9]
    )
    return user + nice + system + interrupts + soft_interrupts, stolen


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(BENCHMARKS)}")
    parser.add_argument("--keep", type=Path, help="keep the store of 200,000 submissions here, for the next run")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    logs.configure(logging.WARNING)
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    )
    with tempfile.TemporaryDirectory(prefix="bidloader-bench-") as folder:
        bench = Bench(Path(folder), options.keep)
        for name in options.names or BENCHMARKS:
            print(f"\n{name}")
            before = _ticks()
            BENCHMARKS[name](bench)
            used, stolen = (now - then for now, then in zip(_ticks(), before, strict=True))
            bench.report("processor time that the host withheld (steal)", 100 * stolen / max(1, used + stolen), "%")
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
