"""The `draft` command: its files are sent, and what is then in force is looked up."""

import datetime as dt
from pathlib import Path

import pytest

from tests.support import fleet, nems, reoffers
from tests.support.fleet import TRIPPED

AT = "2027-03-08T16:40"


@pytest.fixture(params=["sqlite", "postgresql"])
def site(make_site, request):
    return make_site(database=request.param, registry=fleet.REGISTRY)


@pytest.fixture
def sqlite_site(make_site):
    return make_site(registry=fleet.REGISTRY)


def draft(site, unit, *options, date="2027-03-08", at=AT):
    return site.run("draft", "--unit", unit, "--date", date, "--out", "out", "--at", at, *options)


def send(site, result, participant, zone):
    assert result.status == 0, result.err
    at = dt.datetime.fromisoformat(AT).replace(tzinfo=zone)
    judged = [
        site.submit(Path(path).read_bytes(), Path(path).name, participant, at) for path in result.out.splitlines()
    ]
    assert {each.verdict.status for each in judged} == {"ACCEPTED"}
    return judged


def send_reoffers(site, *options, **more):
    return send(site, draft(site, "GORGE1", *options, **more), "WATTLE", reoffers.NOW.tzinfo)


def send_nems(site, *options, **more):
    return send(site, draft(site, TRIPPED, *options, **more), "TEMBUSU", nems.NOW.tzinfo)


def in_force(site, unit, date):
    found = site.run("offers", "--date", date, "--unit", unit, "--json").json
    return {(each["service"], each["period"]): each["values"] for each in found}


def shed(site, date):
    return {
        period: values["mw"]
        for (service, period), values in in_force(site, "GORGE1", date).items()
        if service == "LOAD_SHED"
    }


def test_a_tripped_unit_stays_out_though_tomorrow_was_already_offered(site):
    fleet.lodge_reoffers(site)
    judged = send_reoffers(site, "--from", "18:00", "--unavailable")
    assert [(each.submission.name[-4:], each.verdict.diagnostics) for each in judged] == [("I003", ()), ("I004", ())]
    today, tomorrow = in_force(site, "GORGE1", "2027-03-08"), in_force(site, "GORGE1", "2027-03-09")
    assert (today["LOAD_SHED", 36], today["LOAD_SHED", 37]) == ({"mw": 10}, {"mw": 0})
    after = [values for (_, period), values in today.items() if period >= 37] + [*tomorrow.values()]
    assert (len(after), any(any(values.values()) for values in after)) == (6 * (12 + 48), False)


def test_with_an_end_what_was_offered_comes_back(sqlite_site):
    fleet.lodge_reoffers(sqlite_site)
    send_reoffers(sqlite_site, "--from", "18:10", "--until", "2027-03-09T06:10", "--unavailable")
    assert shed(sqlite_site, "2027-03-08") == dict.fromkeys(range(34, 37), 10) | dict.fromkeys(range(37, 49), 0)
    assert shed(sqlite_site, "2027-03-09") == dict.fromkeys(range(1, 14), 0) | dict.fromkeys(range(14, 49), 40)


def test_it_says_what_it_cannot_do_and_does_not_warn_of_the_end_that_was_asked_for(sqlite_site):
    fleet.lodge_reoffers(sqlite_site)
    outage = draft(sqlite_site, "GORGE1", "--from", "18:00", "--until", "19:00", "--unavailable").err
    assert ("RGUL has no offer to go back to at 19:00" in outage, "LOAD_SHED has no" in outage) == (True, False)
    assert "OVERRIDDEN-LATER" not in outage
    copy = draft(sqlite_site, "GORGE1", "--copy", "2027-03-08", date="2027-03-11").err
    assert "LOAD_SHED has periods with no offer on the day copied" in copy


def test_a_reoffer_day_is_copied(sqlite_site):
    fleet.lodge_reoffers(sqlite_site)
    send_reoffers(sqlite_site, "--copy", "2027-03-08", "--from", "16:30", date="2027-03-11")
    assert shed(sqlite_site, "2027-03-11") == dict.fromkeys(range(1, 34), 40) | shed(sqlite_site, "2027-03-08")


def test_a_later_days_file_is_a_warning_in_the_answer_and_in_check_and_never_strict(sqlite_site):
    fleet.lodge_reoffers(sqlite_site)
    path = Path(reoffers.NAME.replace("I001", "I003"))
    path.write_bytes(reoffers.saved(reoffers.shedding("18:30     0", version=3)))
    (checked,) = sqlite_site.run("check", path, "--strict", "--json", "--at", AT).json
    assert (checked["status"], [each["code"] for each in checked["diagnostics"]]) == ("ACCEPTED", ["OVERRIDDEN-LATER"])
    sqlite_site.submit(path.read_bytes(), path.name)
    assert "WARNING OVERRIDDEN-LATER" in sqlite_site.run("show", 3).out


def test_a_nems_trip_covers_every_service_to_the_end_of_the_day_and_gives_its_ground(site):
    fleet.lodge(site, [TRIPPED])
    was, tomorrow = in_force(site, TRIPPED, "2027-03-08"), in_force(site, TRIPPED, "2027-03-09")
    send_nems(site, "--from", "03:00", "--unavailable", "--ground", "b")
    now = in_force(site, TRIPPED, "2027-03-08")
    changed = {slot for slot in was if now[slot] != was[slot]}
    assert changed == {
        (service, period) for service in ("ENERGY", "PRI", "CON", "REGULATION") for period in range(35, 49)
    }
    assert {quantity for slot in changed for _, quantity in now[slot]["bands"]} == {"0.0"}
    assert in_force(site, TRIPPED, "2027-03-09") == tomorrow
    late = site.run("nems", "gate-closure", "--json", "--since", "2027-03-08").json
    assert (len(late), {row["reference"][:26] for row in late}) == (8, {"10.4.1.1(b): forced outage"})


def test_a_nems_day_is_copied_between_two_clock_times(sqlite_site):
    fleet.lodge(sqlite_site, [TRIPPED])
    send_nems(sqlite_site, "--from", "18:00", "--unavailable")
    was = in_force(sqlite_site, TRIPPED, "2027-03-10")
    send_nems(sqlite_site, "--copy", "2027-03-08", "--from", "12:00", "--until", "19:00", date="2027-03-10")
    now = in_force(sqlite_site, TRIPPED, "2027-03-10")
    assert {period for service, period in was if now[service, period] != was[service, period]} == {37, 38}


def test_two_drafts_never_share_a_name(sqlite_site):
    names = [draft(sqlite_site, "GORGE1", "--unavailable").out for _ in range(2)]
    assert [name.strip()[-4:] for name in names] == ["I001", "I002"]


@pytest.mark.parametrize(
    ("unit", "options", "complaint"),
    [
        ("GORGE11", "--unavailable", "The unit GORGE11 is unknown. Did you mean GORGE1?"),
        ("GORGE1", "--unavailable --from 25:00", "is not a time of day"),
        ("GORGE1", "--unavailable --from 20:00 --until 06:00", "is not after the start"),
        ("GORGE1", "--unavailable --from 09:00 --until 10:00", "Those periods are closed"),
        ("GORGE1", "--copy 2027-03-01", "there is nothing to copy"),
        ("GORGE1", "--copy Mon", "no standing week"),
        ("GORGE1", "--copy Mon --unavailable", "not both"),
        (TRIPPED, "--unavailable --until 2027-04-01", "change the standing offer"),
        (TRIPPED, "--unavailable --ground z", "The grounds are"),
    ],
)
def test_what_cannot_be_drafted_says_why_and_writes_nothing(sqlite_site, unit, options, complaint):
    result = draft(sqlite_site, unit, *options.split())
    assert (result.status, complaint in result.err, list(Path().glob("out/*"))) == (2, True, [])
