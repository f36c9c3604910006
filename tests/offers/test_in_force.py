import csv
import datetime as dt

from tests.support.reoffers import CONTRACTS, MVAR_ROW, NOW, reoffer, shedding, unit

MORNING = NOW.replace(hour=6)


def submit(site, version, rows, market="08/03/2027", at=MORNING):
    judged = site.submit(
        shedding(rows, version=version, market=market), f"WATTLE_AS-REOFFER_20270308.I{version:03}", at=at
    )
    assert judged.verdict.status == "ACCEPTED"


def steps(site, date, *options):
    """Where the value changes: period, MW and submission."""
    found = site.run("offers", "--date", date, "--json", *options).json
    assert {offer["date"] for offer in found} <= {date}
    assert [offer["period"] for offer in found] == list(range(49 - len(found), 49))
    runs = {}
    for offer in found:
        runs.setdefault((offer["values"]["mw"], offer["submission"]), offer["period"])
    return [(period, *key) for key, period in runs.items()]


def test_an_entry_holds_until_replaced_across_midnight_too(site):
    submit(site, 1, "10:00     1\n17:00     2")
    assert steps(site, "2027-03-07") == []
    assert steps(site, "2027-03-08") == [(20, 1, 1), (34, 2, 1)]
    assert steps(site, "2027-04-01") == [(1, 2, 1)]


def test_a_new_file_overrides_its_day_but_not_a_later_one(site):
    submit(site, 5, "10:00     1\n17:00     2")
    submit(site, 6, "06:00     3", market="09/03/2027")
    submit(site, 2, "12:00     4")
    assert steps(site, "2027-03-08") == [(20, 1, 1), (24, 4, 3)]
    assert steps(site, "2027-03-09") == [(1, 4, 3), (12, 3, 2)]


def test_as_of_goes_back_to_what_was_known(site):
    submit(site, 1, "17:00     1")
    submit(site, 2, "17:00     2", at=MORNING + dt.timedelta(hours=2))
    assert steps(site, "2027-03-08", "--as-of", "2027-03-08T06:30") == []
    assert steps(site, "2027-03-09", "--as-of", "2027-03-08T06:31") == [(1, 1, 1)]
    assert steps(site, "2027-03-08", "--as-of", "2027-03-07T22:31:00Z") == [(34, 2, 2)]


def test_nothing_is_in_force_outside_the_contracts_term_or_for_a_new_owner(site):
    site.submit(reoffer(unit("GORGE2", shed="18:00     5"), unit("SOLD1", shed="18:00     6")))
    assert steps(site, "2027-03-08", "--unit", "sold1") == [(36, 6, 1)]
    assert steps(site, "2027-03-09") == [(1, 5, 1)]
    assert steps(site, "2027-03-09", "--participant", "salt_bush") == []
    assert steps(site, "2027-03-10") == []


def test_a_reactive_contract_keeps_its_entries_when_its_kind_is_stated(sqlite_site):
    sqlite_site.submit(reoffer(unit("PLAIN1", reactive=[("", MVAR_ROW)])))
    sqlite_site.import_registry(CONTRACTS.replace("PLAIN1,REACTIVE", "PLAIN1,REACTIVE_SYNC_COMP"))
    found = sqlite_site.run("offers", "--date", "2027-03-09", "--json").json
    assert [(offer["service"], offer["values"]["absorb_mvar"]) for offer in found] == [("REACTIVE_SYNC_COMP", 35)] * 48


def test_a_timeline_for_people_and_csv_for_spreadsheets(sqlite_site):
    submit(sqlite_site, 1, "10:00     1\n11:00     1\n17:00     2")
    assert [line.split() for line in sqlite_site.run("offers", "--date", "2027-03-08").out.splitlines()[1:]] == [
        ["WATTLE", "GORGE1", "LOAD_SHED", "SHED1", "09:30-16:30", "1", "1", "MW"],
        ["16:30-24:00", "1", "2", "MW"],
    ]
    rows = list(csv.DictReader(sqlite_site.run("offers", "--date", "2027-03-08", "--csv").out.splitlines()))
    assert (len(rows), rows[0]["period"], rows[0]["mw"], rows[-1]["mw"]) == (29, "20", "1", "2")
