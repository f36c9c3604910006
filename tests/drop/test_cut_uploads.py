"""Rule 5: weak evidence may shorten a wait. It never takes a warning away, or lets a file that may grow be deleted."""

import contextlib
import datetime as dt
import os
import shutil
import subprocess

import pytest

from loader.markets.nems.definition import NEMS
from tests.support.nems import FACILITIES, LIMITS
from tests.support.reoffers import A001, CONTRACTS, UNITS, live_file
from tests.support.uploads import FOR_EVER, answered, in_force, let_it_look, offers, rows
from tests.support.waiting import eventually

REGISTRY = (UNITS, CONTRACTS, FACILITIES, LIMITS)
SOON = str(dt.datetime.now(NEMS.timezone).date() + dt.timedelta(days=2))
XML = b"""<offers participant="TEMBUSU">
<regulation unit="CCP1" day="Tue" period="20"><pair price="50.00" quantity="7.5"/></regulation>
</offers>
"""


@pytest.fixture
def site(make_site):
    return make_site(registry=REGISTRY, incomplete_seconds=FOR_EVER)


def test_a_preallocated_xml_upload_that_broke_off_is_rejected_and_holds_up_nobody(site):
    site.configure(incomplete_seconds=0.5)
    daemon = site.start()
    site.drop("a.xml", b'<?xml version="1.0"?><offers'.ljust(200_000, b"\0"), "TEMBUSU", folder="OFFERS")
    site.drop(*live_file())
    assert ("ACCEPTED" in site.answer(A001), "ERROR XML-SYNTAX" in answered(site, 1), daemon.stop()) == (True, True, 0)


@pytest.mark.parametrize("observer", ["polling", "native"])
def test_an_upload_that_is_cut_inside_a_number_and_renamed_by_the_server_gets_a_warning(site, observer):
    site.configure(observer=observer)
    daemon, part = site.start(), offers(site) / "a.csv.part"
    part.write_bytes(rows(10)[:-4])
    let_it_look(daemon, offers(site))
    part.rename(offers(site) / "a.csv")
    answer = answered(site, 1)
    assert ("WARNING LAST-ROW-OPEN" in answer, 'its last value is "0"' in answer) == (True, True)
    assert site.run("replay").status == 0


def with_the_inode_of(path, new_path):
    """Rewriting and linking it leaves the same traces as deleting it and making a file that gets its number."""
    os.link(path, new_path)
    path.unlink()
    return new_path.open("wb", buffering=0)


@pytest.mark.parametrize("deleted", ["notes.txt", "a.csv.part"])
@pytest.mark.parametrize("sets_its_mode", [False, True])
def test_with_no_leases_an_upload_that_gets_a_deleted_files_inode_is_loaded_whole(site, deleted, sets_its_mode):
    content = rows(75, (20, 21)).replace(b",0.00,0.0" * 9, b"").replace(b",Tue,", f",{SOON},".encode())
    cut = content.index(b"75.0") + 1
    daemon = site.start("writers_unseen")
    (offers(site) / deleted).write_bytes(b"old")
    let_it_look(daemon, offers(site))
    with daemon.frozen():
        upload = with_the_inode_of(offers(site) / deleted, offers(site) / "a.csv")
        upload.write(content[:cut])
        if sets_its_mode:  # which looks just like a rename, and so shortens the wait
            eventually(lambda: os.fchmod(upload.fileno(), 0o644) or has_changed_since_written(upload))
    with upload:
        if sets_its_mode:
            assert "WARNING LAST-ROW-OPEN" in answered(site, 1)
        let_it_look(daemon, offers(site))
        assert len(site.history()) == sets_its_mode
        upload.write(content[cut:])
    assert "2 accepted" in answered(site, 1 + sets_its_mode)
    assert (in_force(site, SOON), site.run("replay").status) == ({20: 75, 21: 75}, 0)


def has_changed_since_written(file):
    status = os.fstat(file.fileno())
    return status.st_ctime_ns > status.st_mtime_ns


@contextlib.contextmanager
def on_btrfs(folder, image):
    """Gives whether it could be mounted, which takes root."""
    with image.open("wb") as file:
        file.truncate(120 * 2**20)
    steps = (["mkfs.btrfs", "--quiet", image], ["mount", "-o", "loop", image, folder])
    is_mounted = all(
        shutil.which(step[0]) and not subprocess.run(step, capture_output=True).returncode for step in steps
    )
    try:
        yield is_mounted
    finally:
        if is_mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)
        image.unlink()


def test_an_open_upload_is_noticed_on_btrfs(site, tmp_path):
    with on_btrfs(offers(site), tmp_path / "image") as is_mounted:
        daemon = site.start(None if is_mounted else "anonymous_devices")
        with (offers(site) / "a.csv").open("wb", buffering=0) as upload:
            upload.write(rows(10, [20]))
            for _ in range(3):
                let_it_look(daemon, offers(site))
            assert site.waiting("TEMBUSU", "OFFERS") == ["a.csv"]
            upload.write(rows(10, [21]))
        assert "2 accepted" in answered(site, 1)


def test_an_xml_upload_with_a_hole_is_waited_for(site):
    daemon = site.start()
    with (offers(site) / "a.xml").open("wb", buffering=0) as upload:
        upload.write(XML[:40].ljust(80, b"\0") + XML[80:])
        for _ in range(3):
            let_it_look(daemon, offers(site))
        assert site.waiting("TEMBUSU", "OFFERS") == ["a.xml"]
        upload.seek(0)
        upload.write(XML)
    answered(site, 1)
    assert site.run("show", 1, "--raw").raw == XML


def test_an_xml_upload_that_only_looked_renamed_is_kept_until_it_is_closed(site):
    daemon = site.start()
    with (offers(site) / "a.xml.part").open("wb", buffering=0) as upload:
        upload.write(XML[:60])
        let_it_look(daemon, offers(site))
        (offers(site) / "a.xml.part").rename(offers(site) / "a.xml")
        assert "ERROR XML-SYNTAX" in answered(site, 1)
        let_it_look(daemon, offers(site))
        upload.write(XML[60:])
    answered(site, 2)
    assert site.run("show", 2, "--raw").raw == XML
