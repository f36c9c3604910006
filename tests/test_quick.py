"""`make quick` leaves out the tests that start a process, and hides no failure among the others."""

import subprocess
import sys

from tests.support.site import PROJECT

TESTS = """
import subprocess

def test_plain(): pass
def test_failing(): assert False
def test_starts_one(): subprocess.run(["touch", "started"])
def test_hides_that_it_starts_one():
    try: subprocess.run(["touch", "started"])
    except BaseException: pass
"""


def test_it_leaves_out_exactly_those(tmp_path):
    (tmp_path / "test_some.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.support.quick", "--quick"]
    environment = {"PYTHONPATH": str(PROJECT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ("1 failed, 1 passed, 2 left out" in done.stdout, (tmp_path / "started").exists()) == (True, False)
