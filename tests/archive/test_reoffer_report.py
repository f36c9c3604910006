import csv
import datetime as dt
import re
import threading

from loader.intake.intake import Intake
from loader.judging.submission import Policy, Submission
from loader.markets.reoffer.definition import REOFFER
from tests.support.past import name
from tests.support.reoffers import CONTRACTS, EVERY_SERVICE, NAME, NOW, reoffer, saved, shedding, unit


def export(site, *options):
    result = site.run("export", *options)
    rows = list(csv.reader(result.out.splitlines()))
    assert (result.status, rows[0][0], rows[-1]) == (0, "C", ["C", "END OF REPORT", str(result.out.count("\r\n"))])
    headers = {row[2]: row for row in rows if row[0] == "I"}
    tables = {
        table: [dict(zip(header, row, strict=True)) for row in rows if row[0] == "D" and row[2] == table]
        for table, header in headers.items()
    }
    return tables, re.search(r"Next cursor: (\d+)\n$", result.err)[1]


def test_every_table_and_column(site):
    site.submit(EVERY_SERVICE)
    site.submit(shedding("18:15     5", version=2), name(2))
    result = site.run("export")
    day, audit = '"2027/03/08 00:00:00"', f'"2027/03/08 16:25:00",Trading Desk,{NAME},"2027/03/08 16:31:00"'
    assert result.out.split("\r\n")[1:] == [
        "I,ASOFFER,OFFERASTRK,1,EFFECTIVEDATE,VERSIONNO,PARTICIPANTID,FILENAME,LASTCHANGED",
        f'D,ASOFFER,OFFERASTRK,1,{day},1,WATTLE,{NAME},"2027/03/08 16:31:00"',
        "I,ASOFFER,OFFERAGCDATA,1,CONTRACTID,EFFECTIVEDATE,VERSIONNO,AVAILABILITY,UPPERLIMIT,LOWERLIMIT,AUTHORISEDDATE,AUTHORISEDBY,FILENAME,LASTCHANGED,PERIODID,AGCUP,AGCDOWN",
        f"D,ASOFFER,OFFERAGCDATA,1,AGC1,{day},1,,78,56,{audit},36,12,34",
        "I,ASOFFER,OFFERLSHEDDATA,1,CONTRACTID,EFFECTIVEDATE,VERSIONNO,AVAILABLELOAD,AUTHORISEDDATE,AUTHORISEDBY,FILENAME,LASTCHANGED,PERIODID",
        f"D,ASOFFER,OFFERLSHEDDATA,1,SHED1,{day},1,10,{audit},34",
        f"D,ASOFFER,OFFERLSHEDDATA,1,SHED1,{day},1,9999,{audit},48",
        "I,ASOFFER,OFFERRPOWERDATA,1,CONTRACTID,EFFECTIVEDATE,VERSIONNO,PERIODID,AVAILABILITY,MTA,MTG,AUTHORISEDDATE,AUTHORISEDBY,FILENAME,LASTCHANGED",
        f"D,ASOFFER,OFFERRPOWERDATA,1,EXCESS1,{day},1,42,1,35,50,{audit}",
        f"D,ASOFFER,OFFERRPOWERDATA,1,SYNC2,{day},1,42,1,35,50,{audit}",
        f"D,ASOFFER,OFFERRPOWERDATA,1,EXCESS2,{day},1,43,0,0,1,{audit}",
        "I,ASOFFER,OFFERRESTARTDATA,1,CONTRACTID,OFFERDATE,VERSIONNO,AVAILABILITY,AUTHORISEDDATE,AUTHORISEDBY,FILENAME,LASTCHANGED,PERIODID",
        f"D,ASOFFER,OFFERRESTARTDATA,1,START1,{day},1,N,{audit},40",
        'C,"END OF REPORT",15',
        "",
    ]
    assert "2 Governor or RGUL entries left out" in result.err


def test_an_empty_report_has_no_table(site):
    assert export(site) == ({}, "0")
    assert site.run("export", "--after", 1).status == 2


def test_versions_count_acceptances_for_a_contract_and_market_date_whatever_is_asked_for(site):
    site.submit(shedding("18:00     1", version=7, market="09/03/2027"), name(7))
    site.submit(shedding("18:00     2", version=8), name(8))
    _, cursor = export(site)
    next_day = shedding("18:00     3", market="09/03/2027", issued="09/03/2027 08:00")
    site.submit(next_day, NAME.replace("0308", "0309"), at=NOW + dt.timedelta(days=1))
    for options, expected in [
        ((), [("1", "1"), ("2", "1"), ("3", "2")]),
        (("--after", cursor), [("3", "2")]),
        (("--since", "2027-03-09"), [("3", "2")]),
        (("--until", "2027-03-08"), [("1", "1"), ("2", "1")]),
        (("--participant", "SALT_BUSH"), []),
    ]:
        rows = export(site, *options)[0].get("OFFERLSHEDDATA", [])
        assert [(row["AVAILABLELOAD"], row["VERSIONNO"]) for row in rows] == expected


def test_the_units_of_one_restart_contract_share_a_row_if_they_agree(sqlite_site):
    sqlite_site.import_registry(CONTRACTS + "START1,WATTLE,GORGE2,RESTART,2020-01-01,\n")
    sqlite_site.submit(
        reoffer(unit(restart="18:00     Y\n19:00     Y"), unit("GORGE2", restart="18:00     Y\n19:00     N"))
    )
    assert [row["PERIODID"] for row in export(sqlite_site)[0]["OFFERRESTARTDATA"]] == ["36"]
    assert "19:00 of contract START1 left out. Its units GORGE1, GORGE2 disagree" in sqlite_site.run("export").err


def test_a_participants_text_is_no_formula_and_breaks_no_row(sqlite_site):
    sqlite_site.submit(shedding("18:00     1", by='=SUM(1,"2")'))
    assert export(sqlite_site)[0]["OFFERLSHEDDATA"][0]["AUTHORISEDBY"] == '\'=SUM(1,"2")'


def test_a_cursor_misses_nothing_that_commits_out_of_order(postgres_site):
    site = postgres_site
    theirs = (
        reoffer(unit("POTLINE1", shed="20:00     7"), sender="SALT_BUSH"),
        NAME.replace("WATTLE", "SALT_BUSH"),
        "SALT_BUSH",
    )
    with Intake(site.store, Policy()).batch(["WATTLE"]) as slow:
        slow.submit(REOFFER, Submission(NAME, "WATTLE", NOW, saved(EVERY_SERVICE)), "claim")
        site.submit(*theirs)
        early, cursor = export(site)
    late, _ = export(site, "--after", cursor)
    assert [[row["PARTICIPANTID"] for row in part["OFFERASTRK"]] for part in (early, late)] == [
        ["SALT_BUSH"],
        ["WATTLE"],
    ]


def test_nor_what_a_slow_commit_numbered_before_a_quick_one(postgres_site):
    site = postgres_site
    stall = "BEGIN IF NEW.unit = 'GORGE2' THEN PERFORM pg_sleep(1); END IF; RETURN NEW; END"
    site.sql(
        f"CREATE FUNCTION stall() RETURNS trigger AS $$ {stall} $$ LANGUAGE plpgsql",
        "CREATE TRIGGER stall AFTER INSERT ON unit_changes FOR EACH ROW EXECUTE FUNCTION stall()",
    )
    (slow := threading.Thread(target=site.submit, args=[EVERY_SERVICE])).start()
    while slow.is_alive() and not site.sql("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"):
        pass
    site.submit(reoffer(unit("POTLINE1"), sender="SALT_BUSH"), NAME.replace("WATTLE", "SALT_BUSH"), "SALT_BUSH")
    early, cursor = export(site)
    slow.join()
    rows = early["OFFERASTRK"] + export(site, "--after", cursor)[0].get("OFFERASTRK", [])
    assert sorted(row["PARTICIPANTID"] for row in rows) == ["SALT_BUSH", "WATTLE"]


def test_an_identifier_wider_than_aemos_column_is_noted_once(sqlite_site):
    sqlite_site.import_registry(CONTRACTS.replace("SHED1,", "SHED-GORGE-1,"), options=["--allow-removals"])
    sqlite_site.submit(EVERY_SERVICE)
    result = sqlite_site.run("export")
    assert result.out.count("SHED-GORGE-1,") == 2
    assert result.err.count("CONTRACTID SHED-GORGE-1 has 12 characters, and AEMO's column holds 10") == 1
