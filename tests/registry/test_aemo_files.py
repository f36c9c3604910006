import datetime as dt
import io
import zipfile

import pytest

from loader.reading.problems import Refused
from loader.registry import import_files
from loader.registry.import_files import read_contents
from loader.registry.revision import alone, revise
from tests.support.reoffers import NOW, REGISTRY


def report(*tables):
    lines = ["C,TEST.WORLD,SAMPLE,AEMO,PUBLIC,2027/03/01,00:25:02,1,,1"]
    for table, columns, *rows in tables:
        lines += [f"I,{table},4,{columns}", *(f"D,{table},4,{row}" for row in rows)]
    return "\r\n".join([*lines, f'C,"END OF REPORT",{len(lines) + 1}', ""]).encode()


def days(start, end):
    return f'"{start} 00:00:00","{end} 00:00:00"'


EVER = days("2020/01/01", "2999/12/31")
UNITS = report(
    (
        "PARTICIPANT_REGISTRATION,DUDETAILSUMMARY",
        "PARTICIPANTID,REGIONID,START_DATE,END_DATE,DUID,IS_AGGREGATED",
        f"WATTLE,TAS1,{days('2021/07/01', '2024/07/01')},W/EIR#1,",
        f"WATTLE,TAS1,{days('2020/01/01', '2021/07/01')},W/EIR#1,",
        f"OTHER,TAS1,{days('2024/07/01', '2024/07/01')},W/EIR#1,",
        f"NEWCO,TAS1,{days('2024/07/01', '2999/12/31')},W/EIR#1,",
    )
)
COMMON = "CONTRACTID,VERSIONNO,STARTDATE,ENDDATE,PARTICIPANTID"
AGC = (
    "ANCILLIARY_SERVICES,CONTRACTAGC",
    f"{COMMON},DUID",
    f"AGC1,10,{days('2020/01/01', '2030/06/30')},WATTLE,GORGE1",
    f"AGC1,9,{EVER},WATTLE,GORGE2",
)
REACTIVE = (
    "ANCILLIARY_SERVICES,CONTRACTREACTIVEPOWER",
    f"{COMMON},DUID,SYNCCOMPENSATION",
    f"PLAIN,1,{EVER},WATTLE,PLAIN1,Y",
    f"R2,1,{EVER},WATTLE,GORGE2,",
)
RESTART = ("ANCILLIARY_SERVICES,CONTRACTRESTARTSERVICES", COMMON, f"S,1,{EVER},WATTLE", f"S,2,{EVER},WATTLE")
RESTART_UNITS = (
    "ANCILLIARY_SERVICES,CONTRACTRESTARTUNITS",
    "CONTRACTID,VERSIONNO,DUID",
    "S,1,BARE1",
    "S,2,GORGE1",
    "S,2,GORGE2",
)


def zipped(content, name="REPORT.CSV"):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def incoming(*contents):
    return read_contents([("file", content) for content in contents])


def rows(records):
    return [",".join(record.cells().values()) for record in records]


@pytest.mark.parametrize(
    "content",
    [
        UNITS,
        zipped(UNITS),
        zipped(zipped(UNITS), "INNER.ZIP"),
        UNITS.replace(b"\r\n", b",,\n"),
        b"sep=;\r\n" + UNITS.replace(b'"2024/07/01 00:00:00"', b"1/07/2024 0:00").replace(b",", b";"),
    ],
    ids=["plain", "zipped", "zipped twice", "padded", "saved by a spreadsheet"],
)
def test_units_end_the_day_before_their_end_date(content):
    registry = alone(incoming(content))
    assert rows(registry.records) == ["WATTLE,W/EIR#1,2020-01-01,2024-06-30", "NEWCO,W/EIR#1,2024-07-01,"]
    assert [registry.owner("W/EIR#1", dt.date(2024, *day)) for day in ((6, 30), (7, 1))] == ["WATTLE", "NEWCO"]


def test_contracts_take_their_highest_version():
    shed = ("ANCILLIARY_SERVICES,CONTRACTLOADSHED", f"{COMMON},DUID", f"L,1,{EVER},WATTLE,GORGE1")
    assert rows(alone(incoming(report(AGC, shed, REACTIVE, RESTART), report(RESTART_UNITS))).records) == [
        "AGC1,WATTLE,GORGE1,AGC,2020-01-01,2030-06-30",
        "L,WATTLE,GORGE1,LOAD_SHED,2020-01-01,",
        "PLAIN,WATTLE,PLAIN1,REACTIVE_SYNC_COMP,2020-01-01,",
        "R2,WATTLE,GORGE2,REACTIVE_EXCESS,2020-01-01,",
        "S,WATTLE,GORGE1,RESTART,2020-01-01,",
        "S,WATTLE,GORGE2,RESTART,2020-01-01,",
    ]


def test_a_table_replaces_only_its_own_services():
    assert [record.contract for record in revise(REGISTRY, incoming(report(AGC)), NOW).removed] == ["AGC1"]
    removed = revise(REGISTRY, incoming(report(REACTIVE)), NOW, allow_removals=True).removed
    assert [record.contract for record in removed] == ["EXCESS1", "EXCESS2", "SYNC2", "PLAIN"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (UNITS[: UNITS.index(b'C,"END')], "line 6: the END OF REPORT row is missing"),
        (UNITS.replace(b'REPORT",7', b'REPORT",8'), 'line 7: .* counts "8" lines, but there are 7'),
        (UNITS + UNITS, "line 8: .* after the END OF REPORT row"),
        (UNITS.replace(b",DUID,", b",UNIT,"), "line 2: .* once each: DUID"),
        (UNITS.replace(b"NEWCO,TAS1,", b"NEWCO,"), "line 6: the row has 9 cells, but its I row has 10"),
        (UNITS.replace(b"I,PART", b"C,PART"), "line 3: this D row has no I row"),
        (UNITS.replace(b"2020/01/01", b"2020/13/01"), 'line 4: START_DATE is "2020/13/01"'),
        (UNITS.replace(b"NEWCO", b"../X"), "line 6: participant"),
        (UNITS.replace(b'"2024/07/01 00:00:00","2999', b'"2024/06/30 00:00:00","2999'), "line 6: this row overlaps"),
        (report(("DISPATCH,PRICE", "RRP", "1")), "none of the tables"),
        (report(RESTART), "needs CONTRACTRESTARTUNITS"),
        (report(AGC).replace(b"AGC1,9", b"AGC1,x"), 'line 4: VERSIONNO is "x"'),
        (zipped(UNITS)[:-30], "damaged or cut short"),
        (zipped(zipped(zipped(UNITS))), "only one inside another"),
        (report(RESTART, (*RESTART_UNITS, "S,3,GORGE1")), "version 3 of contract S has no row"),
        (report(REACTIVE).replace(b"PLAIN1,Y", b"PLAIN1,Yes"), 'line 3: SYNCCOMPENSATION is "Yes"'),
        (zipped(b"", "[Content_Types].xml"), "it is a workbook"),
    ],
    ids=range(17),
)
def test_a_fault_is_refused_with_file_line_and_cause(content, complaint):
    with pytest.raises(Refused, match=f"file.*{complaint}"):
        alone(incoming(content))


def test_a_zip_is_read_only_up_to_the_limit():
    with pytest.raises(Refused, match="unzipped, it is over the limit of 64 MiB"):
        incoming(zipped(bytes(import_files.MAX_IMPORT_BYTES + 1)))
    with pytest.raises(Refused, match="unzipped, it is over the limit of 64 MiB"):
        incoming(zipped(zipped(bytes(import_files.MAX_IMPORT_BYTES))))


def agc(*contracts):
    return report((*AGC[:2], *contracts))


PRESENT = f"NOW1,2,{days('2020/01/01', '2089/12/31')},WATTLE,GORGE1"
FUTURE = f"NEXT1,1,{days('2090/01/01', '2999/12/31')},WATTLE,GORGE1"


def contracts(site):
    return rows(each for each in site.site.registry().contracts if each.service == "AGC")


def test_an_update_removes_a_future_contract_only_if_allowed_and_can_be_merged(sqlite_site):
    site, update = sqlite_site, agc(PRESENT.replace("2,", "3,", 1).replace("2089", "2088"))
    assert site.import_registry(agc(PRESENT, FUTURE), options=["--allow-removals"]).status == 0
    refused = site.import_registry(update)
    assert (refused.status, "NEXT1 of unit GORGE1 begins on 2090-01-01" in refused.err, "--merge" in refused.err) == (
        1,
        True,
        True,
    )
    assert site.import_registry(update, options=["--merge"]).status == 0
    assert contracts(site) == ["NEXT1,WATTLE,GORGE1,AGC,2090-01-01,", "NOW1,WATTLE,GORGE1,AGC,2020-01-01,2088-12-31"]
    stale = site.import_registry(agc(PRESENT), options=["--merge"])
    assert (stale.status, "version 2 of contract NOW1, but the registry has 3" in stale.err) == (1, True)
    assert site.import_registry(agc(PRESENT, FUTURE)).status == 1
    assert site.import_registry(update, options=["--allow-removals"]).status == 0
    assert len(contracts(site)) == 1


def test_a_merged_contract_of_aemos_leaves_its_old_unit_only_if_allowed():
    update = incoming(agc(f"AGC1,2,{EVER},WATTLE,GORGE2"))
    with pytest.raises(Refused, match="contract AGC1 of unit GORGE1 is in force"):
        revise(REGISTRY, update, NOW, merge=True)
    moved = revise(REGISTRY, update, NOW, allow_removals=True, merge=True)
    assert ([each.unit for each in moved.registry.contracts if each.contract == "AGC1"], moved.notes) == (
        ["GORGE2"],
        [],
    )


def test_a_merged_restart_contract_covers_all_its_units_with_no_note():
    revision = revise(REGISTRY, incoming(report(RESTART, RESTART_UNITS)), NOW, allow_removals=True)
    again = revise(revision.registry, incoming(report(RESTART, (*RESTART_UNITS, "S,2,BARE1"))), NOW, merge=True)
    assert (rows(again.added), again.removed, again.notes) == (["S,WATTLE,BARE1,RESTART,2020-01-01,"], [], [])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("NEWCO,BARE1,2090-01-01,", ["WATTLE,BARE1,2020-01-01,2089-12-31"]),
        ("NEWCO,BARE1,2090-01-01,2090-01-14", ["WATTLE,BARE1,2020-01-01,2089-12-31", "WATTLE,BARE1,2090-01-15,"]),
        ("WATTLE,BARE1,2020-01-01,2090-01-14", []),
    ],
)
def test_any_other_merged_row_takes_over_the_days_that_it_covers(sqlite_site, row, expected):
    before = len(sqlite_site.site.registry().records)
    assert sqlite_site.import_registry(f"participant,unit,from,to\n{row}\n", options=["--merge"]).status == 0
    registry = sqlite_site.site.registry()
    assert rows(each for each in registry.units if each.unit == "BARE1") == [*expected, row]
    assert len(registry.records) == before + len(expected)


def test_a_merged_row_of_aemos_ends_a_unit_only_if_allowed(sqlite_site):
    table = ("PARTICIPANT_REGISTRATION,DUDETAILSUMMARY", "PARTICIPANTID,START_DATE,END_DATE,DUID")
    update = report((*table, f"WATTLE,{days('2024/07/01', '2090/01/01')},BARE1"))
    assert "unit BARE1 would end on 2089-12-31" in sqlite_site.import_registry(update, options=["--merge"]).err
    assert sqlite_site.import_registry(update, options=["--merge", "--allow-removals"]).status == 0
