"""From the offers on a site, through the command."""

import datetime as dt
import importlib.util
import json
import os
import pty
import re
import subprocess
import sys

import pytest

from loader.clearing import engine
from tests.support import nems
from tests.support.nems import ZERO, ego
from tests.support.past import dump
from tests.support.runs import FACILITIES, HEADER, STORE, energy, file, loads, offer, paper_site, schedule
from tests.support.site import PROJECT

AS_OF = ("--as-of", "2027-03-08T17:00")


def test_the_papers_case_is_printed_as_the_manual_has_it(site):
    result = schedule(site, loads(70), "--json", "--unit", "charlie")
    example = re.search("```json\n(.*?)```", (PROJECT / "docs" / "nems-schedules.md").read_text(), re.DOTALL)[1]
    assert (result.status, result.err, result.json) == (0, "", [json.loads(example.replace('"C"', '"CHARLIE"'))])


def test_the_table_says_what_falls_short(paper):
    lines = [" ".join(line.split()) for line in schedule(paper, loads(70, 125, 130)).out.splitlines()]
    assert "2027-03-09 20 70.000 0.000 150.00 0.00 0.00 0.00 5000.00" in lines
    assert "ANGSANA CHARLIE 3 40.000 0.000 0.000 0.000" in lines
    assert lines[-1] == "Energy shortfall: 5.000 to 10.000 MW, 10:00-11:00 (21-22) on 09/03/2027."


def test_csv_has_no_place_for_a_shortfall_so_it_goes_beside(paper):
    result = schedule(paper, loads(125), "--csv", "--participant", "tembusu")
    assert result.out.splitlines()[1:] == [
        f"2027-03-09,20,{unit},30.000,0.000,0.000,0.000,4000.00,,,0.00,0.00,0.00,TEMBUSU,normal" for unit in ("ALPHA", "BRAVO")
    ]  # fmt: skip
    assert result.err.startswith("Energy shortfall: 5.000 MW")


def test_a_store_takes_its_figures_from_the_registry_and_its_start_from_the_file(mixed):
    rows = (ego((120, -10), *[ZERO] * 4, (180, 10), unit="ESS1", period=period) for period in (20, 21, 22))
    offer(mixed, "".join(rows))
    found = schedule(mixed, loads(10, 100, 100), "--json", "--unit", "ESS1", start="unit,mw,soc\ness1,-2,0.2\n").json
    assert [[each["units"][0][name] for name in ("start_mw", "energy_mw", "end_soc")] for each in found] == [
        ["-2.000", "-10.000", "0.400000"], ["-10.000", "10.000", "0.150000"], ["10.000", "2.000", "0.100000"],
    ]  # fmt: skip


def test_a_store_that_the_registry_changes_in_mid_run_gets_a_note(mixed):
    mixed.import_registry(
        FACILITIES + STORE.replace("2020-01-01", "2027-03-10").replace(",20,0.1,", ",40,0.2,"), options=["--merge"]
    )
    offer(mixed, ego((1, -1), unit="ESS1", period=48) + ego((1, -1), unit="ESS1", when="10/03/2027", period=1))
    assert ["in its new range: ESS1" in schedule(mixed, loads(*each, first=48)).err for each in ([9], [9, 9])] == [
        False,
        True,
    ]


def test_a_bids_ramp_down_rate_limits_its_curtailment_and_its_ramp_up_rate_its_return(mixed):
    offer(mixed, "".join(ego((250, 20), unit="CHILLER1", period=period, up="0.1", down="0.5") for period in (20, 21)))
    found = schedule(mixed, loads(115, 30), "--json", start="unit,mw\nCHILLER1,0\n").json
    assert [each["curtailed_mw"] for each in found] == ["15.000", "12.000"]


def test_a_load_that_opts_out_of_curtailment_still_gives_reserve(mixed):
    offer(mixed, ego(ZERO, unit="CHILLER1", capacity=0) + nems.rvo((7, 10), unit="CHILLER1", kind="CON", proportion=""))
    (found,) = schedule(mixed, "date,period,load_mw,con_mw\n2027-03-09,20,10,6\n", "--json").json
    assert (found["prices"]["CON"], found["shortfalls"]["CON"]) == ("7.00", "0.000")


def test_a_store_regulates_only_with_a_storage_offer_and_within_its_charge_limit(mixed):
    offer(mixed, "".join(nems.rgo((1, 10), unit="ESS1", period=period) for period in (20, 21)) + ego((900, -7), unit="ESS1", period=21))  # fmt: skip
    conditions = "date,period,load_mw,regulation_mw\n2027-03-09,20,10,9\n2027-03-09,21,10,9\n"
    found = schedule(mixed, conditions, "--json", "--unit", "ESS1", start="unit,mw,soc\nESS1,0,0.5\n").json
    assert [(each["units"][0]["energy_mw"], each["units"][0]["regulation_mw"]) for each in found] == [("0.000", "0.000"), ("-7.000", "3.000")]  # fmt: skip


def test_whatever_is_not_used_gets_a_note(make_site):
    facilities = f"{HEADER},sec_mw\nTEMBUSU,S,storage,2020-01-01,,,9,20,9,9,5,,,,,,9\nTEMBUSU,G,generator,2020-01-01,,50,9,20,,,,,,,,,\n"
    site = make_site(registry=(facilities, nems.LIMITS.replace("PRI,", "SEC,")))
    offer(
        site,
        ego(*[ZERO] * 5, (9, 9), unit="S") + nems.rvo((1, 1), unit="S", kind="SEC") + ego((9, 50), unit="G", period=21),
    )
    site.import_registry(facilities.replace(",50,", ",40,"))
    notes = schedule(site, "date,period,load_mw,pri_mw,weather\n2027-03-09,20,5,1,wet\n2027-03-09,21,5,,\n").err
    for words in ('"weather" is not used', "No PRI price limit", "no charge limit: S", "SEC offers are not used: S", "msl_mw is not used for: S", "regulation then: G, S", "`nems gaps`): G"):  # fmt: skip
        assert words in notes
    assert "No NEMS facility is registered on these days: 09/03/2019" in schedule(site, loads(5, day="2019-03-09")).err


@pytest.mark.parametrize(
    ("horizon", "first", "count"),
    [
        ("real-time", ("2027-03-08", 36), 1),
        ("pre-dispatch", ("2027-03-08", 36), 61),
        ("outlook", ("2027-03-10", 1), 240),
    ],
)
def test_a_horizon_takes_its_periods_from_the_conditions(paper, horizon, first, count):
    found = schedule(paper, loads(*[70] * 400, first=1, day="2027-03-08"), "--horizon", horizon, *AS_OF, "--json").json
    assert ((found[0]["date"], found[0]["period"]), len(found)) == (first, count)


def test_the_short_term_schedule_is_three_each_from_the_same_start(paper):
    options = ("--horizon", "short-term", "--as-of", "2027-03-09T01:10+00:00", "--json")
    found = schedule(paper, loads(*[70] * 12), *options, "--sensitivity", 45, start="unit,mw\nALPHA,7\n").json
    firsts = [
        (each["forecast"], each["load_mw"], each["prices"]["ENERGY"], each["units"][2]["start_mw"])
        for each in found[::12]
    ]
    assert firsts == [("normal", "70.000", "150.00", "7.000"), ("low", "25.000", "100.00", "7.000"), ("high", "115.000", "260.00", "7.000")]  # fmt: skip
    alone = schedule(paper, loads(*[70] * 12), *options)
    assert (len(alone.json), "give --sensitivity" in alone.err) == (12, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            ("--horizon", "pre-dispatch", *AS_OF),
            "The horizon runs from period 36 of 08/03/2027 to period 48 of 09/03/2027",
        ),
        (("--sensitivity", "5"), "short-term alone"),
        (
            ("--horizon", "short-term", "--as-of", "2027-03-09T09:10", "--sensitivity", "71"),
            "more than the lowest load",
        ),
        (("--voll", "nan"), "from 1 to 1000000"),
        (("--pri-sustain", "31"), "from 1 to 30"),
        (("--unit", "CHARLY"), "Did you mean CHARLIE?"),
        (("--with", "conditions.csv", "--release"), "cannot go with --release"),
        (("--json", "--csv"), "not both"),
    ],
)
def test_options_that_make_no_sense_are_refused(paper, options, words):
    result = schedule(paper, loads(*[70] * 12), *options)
    assert (result.status, result.out, words in " ".join(result.err.split())) == (2, "", True)


def test_as_of_uses_only_what_was_known_then(site):
    offer(site, ego((90, 70), unit="BRAVO"), at=nems.NOW + dt.timedelta(hours=1))
    then, now = (schedule(site, loads(70), "--json", *options).json[0] for options in (AS_OF, ()))
    assert (energy(then), energy(now)) == ({"ALPHA": 30, "BRAVO": 20, "CHARLIE": 20}, {"BRAVO": 70})


def test_what_arrives_during_a_run_is_not_in_it(make_site, monkeypatch):
    site, clear = paper_site(make_site, days=("Tue", "Wed")), engine.clear

    def clear_and_offer(market, *rest):
        if market.conditions.slot.period == 48:
            offer(site, ego((90, 70), unit="BRAVO", when="10/03/2027", period=1))
            site.import_registry(FACILITIES.replace(",,,20,,,,,,", ",,,30,,,,,,"))
        return clear(market, *rest)

    monkeypatch.setattr(engine, "clear", clear_and_offer)
    assert [each["cost"] for each in schedule(site, loads(70, 70, first=48), "--json").json] == ["5000.00"] * 2


def test_what_if_shows_what_moves_and_stores_nothing(site):
    before, changed = dump(site), file(site, ego((250, 30), unit="CHARLIE", sender="ANGSANA"))
    result = schedule(site, loads(70, 70), "--with", changed, *AS_OF, "--json")
    assert [[tuple(move.values()) for move in each["moves"]] for each in result.json] == [
        [
            (None, "energy_price", "150.00", "260.00"),
            (None, "cost", "5000.00", "5050.00"),
            ("CHARLIE", "energy_mw", "20.000", "0.000"),
            ("DELTA", "energy_mw", "0.000", "10.000"),
            ("BRAVO", "energy_mw", "20.000", "30.000"),
        ],
        [],
    ]
    assert (result.status, "ACCEPTED" in result.err, dump(site)) == (0, True, before)
    assert "DELTA energy_mw 0.000 10.000" in " ".join(schedule(site, loads(70), "--with", changed, *AS_OF).out.split())


def test_what_if_lays_only_the_rows_that_would_stand(paper):
    good, bad = ego((90, 40), unit="BRAVO"), ego((1, 999), unit="ALPHA")
    partial = schedule(paper, loads(70), "--with", file(paper, good + bad), *AS_OF, "--json")
    assert (partial.status, "RULE-3" in partial.err, energy(partial.json[0])) == (1, True, {"ALPHA": 30, "BRAVO": 40})
    for refused in (bad, ego((1, 30), unit="CHARLIE")):
        result = schedule(paper, loads(70), "--with", file(paper, refused), *AS_OF, "--json")
        assert (result.status, result.out, "would be rejected" in result.err) == (1, "", True)


def test_a_standing_offer_on_trial_does_not_displace_a_variation(paper):
    offer(paper, ego((150, 31), unit="BRAVO"))
    changed = file(paper, "".join(nems.standing((90, 70), unit="BRAVO", period=period) for period in (20, 21)))
    found = schedule(paper, loads(70, 70), "--with", changed, *AS_OF, "--json").json
    assert [bool(each["moves"]) for each in found] == [False, True]


def test_what_if_is_judged_against_the_history_of_its_time(paper):
    """The same file was sent later, so today it would be refused under Rule 12."""
    offer(paper, rows := ego((90, 70), unit="BRAVO"), at=nems.NOW + dt.timedelta(hours=1))
    assert schedule(paper, loads(70), "--with", file(paper, rows), *AS_OF).status == 0
    assert "RULE-12" in schedule(paper, loads(70), "--with", file(paper, rows), "--as-of", "2027-03-08T18:00").err


def test_without_the_solver_it_says_what_to_install(paper, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    result = schedule(paper, loads(70))
    assert (result.status, "'.[clearing]'" in result.err) == (2, True)


def test_the_daemon_imports_neither_the_model_nor_what_only_the_portal_asks_of_a_market(paper):
    script = "import sys; from loader import cli\ntry: cli.main()\nfinally: print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "run", "--once", "--config", paper.config], capture_output=True, text=True, check=True)  # fmt: skip
    assert {"loader.drop.tasks.daemon", "loader.clearing", "highspy"} & set(done.stdout.split()) == {
        "loader.drop.tasks.daemon"
    }
    assert [
        name for name in done.stdout.split() if name.endswith((".display", ".drafting", ".forms", ".mending"))
    ] == []


def test_on_a_terminal_it_shows_progress(paper):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "loader", "nems", "schedule", "--config", paper.config, "--json", "--conditions"]
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run([*command, file(paper, loads(70, 70, 70))], stdout=subprocess.PIPE, stderr=theirs, env=environment, check=True)  # fmt: skip
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal:
        while b"3/3" not in shown:
            shown += terminal.read(4096)
    assert (b"Clearing" in shown, len(done.stdout.splitlines())) == (True, 3)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("20,10,0.8,", "min_soc is 10; write a fraction from 0 to 1"),
        ("20,0.1,90,", "charge_efficiency is 90"),
        ("20,0.1,0,", "charge_efficiency is 0"),
        ("0,0.1,0.8,", "capacity_mwh is 0"),
        ("20,0.1,0.8,WEST", "egf_group is for embedded generators"),
    ],
)
def test_the_registry_refuses_a_store_that_cannot_be(paper, cells, words):
    assert words in paper.import_registry(FACILITIES + STORE.replace("20,0.1,0.8,", cells)).err


@pytest.mark.parametrize(
    ("kind", "columns", "cells", "words"),
    [
        ("storage", "regulation_min_mw,regulation_max_mw", "-9,9", ""),
        ("storage", "min_soc,max_soc", "0.6,0.5", "min_soc (0.6) is above max_soc (0.5)"),
        ("generator", "regulation_min_mw,regulation_max_mw", "-9,9", "only storage can have one below zero"),
        ("generator", "regulation_min_mw,regulation_max_mw", "50,9", "regulation_min_mw (50) is above"),
        ("generator", "capacity_mwh", "5", "capacity_mwh is for storage"),
    ],
)
def test_and_ranges_that_cannot_be(make_site, kind, columns, cells, words):
    result = make_site(registry=()).import_registry(f"{HEADER},{columns}\nP,U,{kind},2020-01-01,,,,,,,,,,,,,{cells}\n")
    assert (result.status, words in result.err) == (int(bool(words)), True)
