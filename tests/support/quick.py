"""`--quick` runs the tests that start no process. It stops any other test as it is about to start one.

So there is no list of such tests to keep up to date. Python itself reports each start, through its audit events.
"""

import multiprocessing.process
import sys

import pytest

_STARTS = frozenset(("subprocess.Popen", "os.fork", "os.forkpty", "os.posix_spawn", "os.system", "os.exec"))
_REASON = "it starts a process"

_is_on = _has_tried = False


def needs_a_process():
    """For helpers to call first, if they would leave a mess when stopped half-way or if they share a process."""
    global _has_tried
    if _is_on:
        _has_tried = True
        pytest.skip(_REASON)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out every test that starts a process")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _is_on, _has_tried
    _is_on, _has_tried = item.config.getoption("--quick"), False
    try:
        return (yield)
    finally:
        _is_on = False


def pytest_configure(config):
    if config.getoption("--quick"):
        sys.addaudithook(lambda event, _: event in _STARTS and needs_a_process())
        multiprocessing.process.BaseProcess.start = lambda _: needs_a_process()  # it has no audit event


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item, call):
    """The code under test may have caught the skip, or wrapped it in another exception."""
    report = yield
    is_left_out = _has_tried or (call.excinfo is not None and str(call.excinfo.value) == _REASON)
    if is_left_out and call.when != "teardown":
        report.outcome, report.longrepr, report.is_left_out = "skipped", (str(item.path), 0, _REASON), True
    return report


def pytest_report_teststatus(report):
    """They are counted apart, so that a skip still means that a program is not installed."""
    return ("left out", "-", "LEFT OUT") if getattr(report, "is_left_out", False) else None
