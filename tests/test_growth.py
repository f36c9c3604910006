"""For broken and repetitive input, ten times the bytes may cost about ten times the work.

Each reader gets a good file that breaks off at some point and goes on with one piece, repeated. Work is this thread's
processor time, which other programs do not add to. Only the ratio is held: a quadratic reader would show a hundred.
"""

import contextlib
import datetime as dt
import functools
import io
import itertools
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from loader.archive import manifest
from loader.archive.export_reader import ExportedArchive
from loader.errors import BidloaderError
from loader.judging.history import NoHistory
from loader.judging.periods import Slot
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.markets.nems.definition import NEMS
from loader.markets.reoffer.definition import REOFFER
from loader.reading.file_tree import ZipTree
from loader.reading.problems import ProblemReport
from loader.registry.import_files import read_contents
from loader.scheduling import compensation, conditions, embedded
from loader.scheduling.input_files import FacilityFinder, InputFile, read_rows
from tests.support import nems, reoffers, samples
from tests.support.workbooks import verdict_on_workbook, with_part, xlsx

MOST_GROWTH = 30
TOO_LITTLE_TO_TELL = 0.005  # seconds
# The first size is within the limit on a line's length, so it finds what is slow in one line.
SIZES = (380, 5_000)
PIECES = [
    *"\0 \t\n\r,;\"'<>-.:/(#0aé",
    *("\r\n", " \n", "1,", "1.", "1 ", "a ", "Aa", ",\n", '"\n', "1,000", "12:00 ", "Price 1,", "END OF ", "END\n"),
    *("<a>", "</", "<?", "<!", "<!--", "<!-- -->", "<offers ", "</offers", "&amp;", 'a="1" ', "participant "),
]

REOFFER_FILE = reoffers.saved(reoffers.EVERY_SERVICE)
CSV_FILE = reoffers.saved(nems.RGO_HEADER + nems.rgo(nems.PAIR, when=nems.TOMORROW) + nems.standing(nems.PAIR))
WORKBOOK, WORKBOOK_SHEET = xlsx({"Offers": CSV_FILE.decode()}), "xl/worksheets/sheet1.xml"
XML_FILE = (samples.FOLDER / "nems" / "3-offers.xml").read_bytes()
AEMO_FILE = reoffers.saved(
    "C,SETP.WORLD,DUDETAILSUMMARY\nI,PARTICIPANT_REGISTRATION,DUDETAILSUMMARY,4,DUID,START_DATE,END_DATE,PARTICIPANTID\n"
    'D,PARTICIPANT_REGISTRATION,DUDETAILSUMMARY,4,GORGE1,"2020/01/01 00:00:00","2999/12/31 00:00:00",WATTLE\n'
)
with zipfile.ZipFile(Path(__file__).parent / "store" / "earlier" / "0003-export.zip") as export:
    MANIFEST = export.read(next(name for name in export.namelist() if name.endswith(manifest.MANIFEST_NAME)))


def of_market(market, name, participant, registry, file):
    context = Context(registry, NoHistory(), Policy())
    return {
        "completeness": (file, lambda content: market.is_complete(content, False)),
        "judging": (file, lambda content: market.judge(Submission(name, participant, nems.NOW, content), context)),
        "sender": (file, lambda content: (market.sender(name[-5:], content), market.issued_at(content))),
    }


def read_registry(content):
    read_contents([("file.csv", content)])


def zipped(name, content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return packed.getvalue()


def read_workbook(sheet):
    verdict_on_workbook(with_part(WORKBOOK, WORKBOOK_SHEET, lambda _: sheet))


def read_export(content):
    ExportedArchive(ZipTree(zipped(manifest.MANIFEST_NAME, content), "export.zip"), manifest.MANIFEST_NAME)


def read_starts(content):
    periods = [SimpleNamespace(slot=Slot(dt.date(2027, 3, 9), 20))]
    conditions.read_starts(InputFile("file.csv", content), nems.REGISTRY, periods, ProblemReport())


def rows_of(layout, read_row):
    return lambda content: read_rows(InputFile("file.csv", content), layout, read_row, "key", ProblemReport())


FACILITIES = FacilityFinder(nems.REGISTRY)
GROUPS = embedded.EmbeddedGroups(SimpleNamespace(registry=nems.REGISTRY, energy_offers=lambda *_: {}))
DISPATCH_FILE = f"{','.join(compensation.DISPATCH.required)}\n2027-03-09,20,CCP1{',1' * (len(compensation.DISPATCH.required) - 3)}\n"

READERS = {
    f"{kind} {job}": reader
    for kind, readers in {
        "re-offer": of_market(REOFFER, reoffers.NAME, "WATTLE", reoffers.REGISTRY, REOFFER_FILE),
        "CSV": of_market(NEMS, "a.csv", "TEMBUSU", nems.REGISTRY, CSV_FILE),
        "XML": of_market(NEMS, "a.xml", "TEMBUSU", nems.REGISTRY, XML_FILE),
    }.items()
    for job, reader in readers.items()
} | {
    "CSV mending": (
        CSV_FILE,
        lambda content: NEMS.mending.only_rows("a.csv", content.decode(errors="replace"), "TEMBUSU", {2, 3}),
    ),
    "a workbook's sheet": (zipfile.ZipFile(io.BytesIO(WORKBOOK)).read(WORKBOOK_SHEET), read_workbook),
    "registry contracts": (reoffers.CONTRACTS[:150].encode(), read_registry),
    "registry facilities": (nems.FACILITIES[:300].encode(), read_registry),
    "AEMO's report": (AEMO_FILE, read_registry),
    "a schedule's input": (
        b"date,period,load_mw\n2027-03-09,20,100.0\n2027-03-09,21,100.0\n",
        lambda content: conditions.read_conditions(InputFile("file.csv", content), None, ProblemReport()),
    ),
    "starts": (b"unit,mw,soc\nCCP1,50,\nESS1,0,0.5\n", read_starts),
    "dispatch": (
        DISPATCH_FILE.encode(),
        rows_of(compensation.DISPATCH, functools.partial(compensation._dispatch, FACILITIES)),
    ),
    "meters": (
        b"date,period,unit,injection_mwh\n2027-03-09,20,CCP1,25.0\n",
        rows_of(compensation.METERS, functools.partial(compensation._reading, FACILITIES)),
    ),
    "embedded load": (
        b"date,period,group,load_mwh\n2027-03-09,20,COGEN1,25.0\n",
        rows_of(embedded.LOAD, GROUPS.read_row),
    ),
    "a registry's zip": (zipped("file.csv", AEMO_FILE), lambda content: read_contents([("file.zip", content)])),
    "an export's manifest": (MANIFEST, read_export),
}


def work(read, content):
    began = time.thread_time()
    with contextlib.suppress(BidloaderError):
        read(content)
    return time.thread_time() - began


def grows_too_fast(read, start, piece, end, size):
    """A doubtful result is measured again. Each try has another size, so that no cache can answer for the reader."""
    for count in (size // len(piece) + attempt for attempt in range(3)):
        large = work(read, start + piece * count * 10 + end)
        if large < TOO_LITTLE_TO_TELL or large < MOST_GROWTH * work(read, start + piece * count + end):
            return False
    return True


def shapes(file, places):
    """The file is broken into at evenly spaced places. It either ends with the repeated piece, or goes on after it."""
    last_line = file[file.rstrip().rfind(b"\n") + 1 :]
    pieces = [*(piece.encode() for piece in PIECES), last_line, file]
    for place, (number, piece) in itertools.product(range(places + 1), enumerate(pieces)):
        cut = len(file) * place // places
        yield file[:cut], piece, file[cut:] if (place + number) % 2 else b""


@pytest.mark.parametrize("name", READERS)
def test_work_grows_in_step_with_the_bytes(name, request):
    file, read = READERS[name]
    found = itertools.product(shapes(file, request.config.getoption("--growth-places")), SIZES)
    assert [(shape[0][-30:], shape[1], size) for shape, size in found if grows_too_fast(read, *shape, size)] == []


@pytest.mark.parametrize("name", ["starts", "dispatch", "meters", "embedded load", "an export's manifest"])
def test_these_good_files_are_read_to_their_ends(name):
    """Or the test above would only time a refusal of the header."""
    file, read = READERS[name]
    read(file)
    with pytest.raises(BidloaderError):
        read(file + b"x,x,x,x,x\n")


def test_so_does_a_manifest_with_many_revisions_and_many_submissions():
    header, *lines = MANIFEST.splitlines(keepends=True)
    piece = b"".join(next(line for line in lines if kind in line) for kind in (b'"revision"', b'"submission"'))
    assert not grows_too_fast(read_export, header, piece, b"", 1500 * len(piece))


@pytest.mark.parametrize("start", [b'<?xml version="1.0"?><offers', b"<!--", b"<offers></offers", b"<!-- --><aaaa"])
def test_so_does_the_check_for_an_xml_files_end(start):
    _, read = READERS["XML completeness"]
    assert [piece for piece in PIECES if grows_too_fast(read, start, piece.encode(), b"", 20_000)] == []


def test_a_quadratic_reader_would_be_caught():
    assert grows_too_fast(lambda content: [content.count(b"b", at) for at in range(len(content))], b"", b"a", b"", 2000)
