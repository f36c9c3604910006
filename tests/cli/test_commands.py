import datetime as dt
import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import loader
from loader.cli.app import COMMANDS, app
from loader.cli.help import summary
from tests.support.interface import commands
from tests.support.reoffers import A001, NAME, NOW, codes, reoffer, saved, shedding, unit
from tests.support.site import PROJECT, bidloader

GOOD = saved(shedding("18:00     5"))
AT = ("--at", "2027-03-08T16:31")


@pytest.fixture
def good():
    Path(NAME).write_bytes(GOOD)
    return NAME


def test_version():
    assert bidloader("--version").out.startswith("bidloader 0.")


def test_init_makes_a_site_and_never_overwrites_one(tmp_path, monkeypatch):
    assert bidloader("init", "new").status == 0
    assert (tmp_path / "new" / "var").stat().st_mode & 0o007 == 0
    (tmp_path / "new" / "bidloader.toml").write_text("strict = true")
    again = bidloader("init", "new")
    assert (again.status, (tmp_path / "new" / "bidloader.toml").read_text()) == (2, "strict = true")
    assert bidloader("history").status == 2
    monkeypatch.setenv("BIDLOADER_CONFIG", "new/bidloader.toml")
    assert bidloader("history").status == 0
    monkeypatch.delenv("BIDLOADER_CONFIG")
    monkeypatch.chdir("new")
    assert bidloader("run", "--once").status == 0


def test_demo_runs_the_daemon_and_leaves_a_live_site_alone(sqlite_site):
    environment = os.environ | {"BIDLOADER_DATABASE_URL": sqlite_site.site.settings.database_url}
    done = subprocess.run(
        [sys.executable, "-m", "loader", "demo", "shown"], capture_output=True, text=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, "")
    statuses = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("Status:")]
    assert sorted(statuses) == ["ACCEPTED"] * 7 + ["PARTIAL", "REJECTED"]
    assert "ANGSANA      2892.00" in done.stdout
    assert len(list(Path("shown/shares").glob("*/Import/S*/*"))) == 5
    assert sqlite_site.history() == []


def test_check_prints_the_documented_json(sqlite_site, good):
    result = bidloader("check", good, "--json", *AT, "--config", sqlite_site.config)
    entry = {"unit": "GORGE1", "service": "LOAD_SHED", "contract": "SHED1", "date": "2027-03-08", "period": 36}
    assert (result.status, result.json) == (
        0,
        [{"file": good, "format": "as-reoffer", "status": "ACCEPTED", "diagnostics": [], "entries": [{**entry, "values": {"mw": 5}}]}],
    )  # fmt: skip
    assert sqlite_site.history() == []


def test_check_uses_a_sites_history_unless_given_a_registry(site, good):
    site.submit(GOOD)
    result = site.run("check", good, *AT)
    assert (result.status, "ERROR ALREADY-SUBMITTED" in result.out) == (1, True)
    assert site.run("check", good, *AT, "--registry", next(site.folder.glob("registry-*"))).status == 0


def test_check_without_a_site_says_what_it_skipped(good):
    result = bidloader("check", good, *AT)
    assert (result.status, "need a registry were skipped" in result.out) == (0, True)
    assert bidloader("check", good, "--at", "2027-03-08T08:00:00Z").status == 1


def test_check_goes_on_past_a_file_that_it_cannot_read(good):
    result = bidloader("check", "absent", good, "--json", *AT)
    assert (result.status, len(result.json), result.err) == (2, 1, "Cannot read absent: No such file or directory.\n")


@pytest.mark.parametrize(
    "arguments",
    [
        ["offers", "--date", "tomorrow"],
        ["offers", "--date", "2027-03-08", "--json", "--csv"],
        ["history", "--since", "25:00"],
        ["show", "77"],
        ["show", "9" * 30],
        ["show", "\udcff\0"],
        ["registry", "import", "absent"],
    ],
    ids=range(7),
)
def test_an_expected_failure_is_one_line(site, arguments):
    result = site.run(*arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)


def test_check_from_python(good):
    assert sorted(loader.__all__) == ["BidloaderError", "Diagnostic", "Entry", "Severity", "Status", "Verdict", "check"]
    verdict = loader.check(good, at=NOW.replace(tzinfo=None))
    assert (verdict.status, verdict.entries[0].values) == (loader.Status.ACCEPTED, {"mw": 5})
    assert codes(loader.check("elsewhere/" + NAME, GOOD, at=NOW, registry=PROJECT / "samples" / "registry")) == [
        "CONTRACT-MISSING"
    ]
    with pytest.raises(loader.BidloaderError):
        loader.check("absent")


def test_history_and_its_filters(site):
    site.submit(GOOD)
    site.submit(
        reoffer(unit("GORGE2", shed="18:15     5"), version=2), NAME[:-1] + "2", at=NOW.replace(hour=23, minute=59)
    )
    site.submit(GOOD, participant="SALT_BUSH", at=NOW + dt.timedelta(hours=8))
    assert site.history()[0] == {
        "id": 1,
        "participant": "WATTLE",
        "file": NAME,
        "format": "as-reoffer",
        "status": "ACCEPTED",
        "received_at": "2027-03-08T16:31:00.000000+10:00",
        "sha256": hashlib.sha256(GOOD).hexdigest(),
        "acknowledgement": "WATTLE_AS-REOFFER_20270308.A001",
        "registry_revision": 1,
        "submitted_by": None,
    }
    for options, expected in [
        ("--participant wattle", [1, 2]),
        ("--status rejected", [2, 3]),
        ("--until 2027-03-08", [1, 2]),
        ("--since 2027-03-09", [3]),
        ("--since 2027-03-08T16:32 --until 2027-03-08T23:59", [2]),
        ("--unit gorge1", [1, 3]),
        ("--unit GORGE2", [2]),
        ("--code participant-share", [3]),
        ("--participant WATTLE --limit 1", [2]),
    ]:
        assert [line["id"] for line in site.history(*options.split())] == expected, options


def test_show_by_number_or_name(site):
    first, second, third = (site.submit(GOOD) for _ in range(3))
    assert site.run("show", 1).out == first.answer
    by_name = site.run("show", NAME.lower())
    assert (by_name.out, "1 (WATTLE, ACCEPTED), 2 (WATTLE, REJECTED)" in by_name.err) == (third.answer, True)
    assert [site.run("show", judged.answer_name).out for judged in (second, third)] == [second.answer, third.answer]


def test_a_participants_text_cannot_steer_a_terminal(sqlite_site):
    sqlite_site.submit(shedding("18:00     \x1b[2J"), "\x1b]0;x\x07" + NAME)
    shown = sqlite_site.run("history").out + sqlite_site.run("show", 1).out
    assert ("\x1b" in shown, "\\x1b]0;x\\x07" in shown) == (False, True)


def test_resend_delivers_the_same_answer_or_leaves_it_queued(site):
    answer = site.submit(GOOD).answer
    site.run("run", "--once")
    (site.outbox() / A001).unlink()
    assert site.run("resend", 1).status == 0
    assert (site.answers(), site.answer(A001)) == ([A001], answer)
    (site.outbox() / A001).unlink()
    away = site.shares.rename("away")
    assert "is queued for the daemon" in site.run("resend", NAME).err
    away.rename(site.shares)
    site.run("run", "--once")
    assert site.answers() == [A001]


@pytest.mark.parametrize(("command", "status"), [("run", 0), ("history", 130)])
def test_ctrl_c_during_start_up_shows_no_traceback(command, status):
    interrupt = (
        "sys.addaudithook(lambda event, about: event == 'import' and about[0] == 'typer' and signal.raise_signal(2))"
    )
    script = f"import signal, sys; signal.signal(2, signal.default_int_handler); {interrupt}; from loader.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, command], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (status, "")


def test_help_shows_what_to_type_and_no_python_types():
    page = bidloader("check", "--help").out
    assert ("Usage: bidloader check [OPTIONS] FILE...\n" in page, "  --at TIME " in page) == (True, True)
    for command in commands():
        assert not re.search(r"[<{]|\[\[|\.\.\.\.", bidloader(*command.split(), "--help").out)


def test_the_list_of_commands_says_what_their_own_help_says():
    group = typer.main.get_command(app)
    assert group.summaries() == [(name, summary(group.get_command(None, name).help)) for name in COMMANDS]
    assert "Did you mean history?" in bidloader("histroy").err


@pytest.mark.parametrize(
    "work",
    [
        f"import loader; loader.check('{NAME}')",
        *(
            f"sys.argv[1:] = {arguments}; from loader.cli import main; main()"
            for arguments in (["--help"], ["check", NAME])
        ),
    ],
)
def test_without_a_site_no_heavy_library_is_loaded(good, work):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); {work}"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr.split())
    assert "loader.errors" in loaded
    assert not loaded & {"sqlalchemy", "watchdog", "prometheus_client", "pydantic_settings", "rich"}
