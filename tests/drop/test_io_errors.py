"""The first call on a share fails, then the second, and so on; and likewise each call to the store.

One daemon lives through all the runs. `make kills` fails every call, and otherwise a seeded sample of them.
"""

import itertools
import random
from collections import Counter

import pytest

from tests.support.promise import PARTICIPANTS, assert_kept, drop_backlog
from tests.support.waiting import eventually

FILES, SAMPLE = 6, 12
NEVER = 10**9


class Sweep:
    def __init__(self, site, kind):
        self.site, self.dropped, self.failed = site, None, Counter()
        self.daemon = site.start(f"fail_a_call {kind}")

    def run(self, step):
        """Drops some files with that call set to fail, and returns the number of calls until all were answered."""
        count, fail_at, failed = (self.site.folder / name for name in ("count", "fail-at", "failed"))
        with self.daemon.frozen():  # so that the count begins with the files
            self.dropped = drop_backlog(self.site, FILES, self.dropped)
            count.write_bytes(b"")
            (self.site.folder / "next").write_text(str(step))
            (self.site.folder / "next").rename(fail_at)
        eventually(self._is_finished, pause=0.005)
        fail_at.unlink()
        if failed.exists():
            self.failed[failed.read_text()] += 1
            failed.unlink()
        return count.stat().st_size

    def _is_finished(self):
        assert self.daemon.is_running, self.daemon.log.read_text()[-2000:]
        if any(self.site.waiting(each) for each in PARTICIPANTS):
            return False
        with self.site.store.reading() as connection:
            return not connection.exec_driver_sql("SELECT 1 FROM acknowledgements WHERE delivered_at IS NULL").first()


@pytest.mark.parametrize("kind", ["share", "store"])
def test_every_file_is_loaded_once_and_in_order_whichever_call_fails(site, kind, request):
    sweep = Sweep(site, kind)
    calls = min(sweep.run(NEVER) for _ in range(3))
    if request.config.getoption("--whole-sweep"):
        # Polls make calls too, so runs differ a little. It ends when five in a row have finished short of their step.
        short = 0
        for step in itertools.count(1):
            if (short := short + 1 if sweep.run(step) < step else 0) == 5:
                break
    else:
        for step in random.Random(20270308).sample(range(1, calls + 1), SAMPLE):
            sweep.run(step)
    assert sweep.daemon.stop() == 0
    assert_kept(site, sweep.dropped)
    assert sweep.failed.total() >= SAMPLE // 2
    print(f"{len(site.history())} files; {sweep.failed.total()} calls failed: {dict(sweep.failed)}")
