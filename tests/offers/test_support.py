"""Comparing submissions, the registry's history, and names that are mistyped."""

import datetime as dt

import pytest

from loader.registry.record import NEMS_TIME
from tests.support import fleet, nems
from tests.support.reoffers import CONTRACTS, NAME, UNITS, shedding


def test_diff(site):
    for version, mw in enumerate((5, 5, 7, "x"), 1):
        site.submit(shedding(f"18:00     {mw}", version=version), NAME.replace("I001", f"I00{version}"))
    assert [site.run("diff", 1, other).status for other in (1, 2, 3, 4, 5)] == [0, 0, 1, 1, 2]
    change, summary = site.run("diff", 1, NAME.replace("I001", "I003"), "--json").json
    assert (change["period"], change["a"], change["b"], summary["differs"]) == (36, {"mw": 5}, {"mw": 7}, True)
    assert "+ line 21: 18:00     x" in site.run("diff", 1, 4).out


def test_registry_history(site, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "operator")
    site.import_registry(UNITS + "WATTLE,NEW1,2030-01-01,\n", CONTRACTS)
    second, first = site.run("registry", "history", "--json").json
    assert (second["imported_by"], [row["unit"] for row in second["added"]], second["removed"]) == (
        "operator",
        ["NEW1"],
        [],
    )
    assert (first["revision"], len(first["added"])) == (1, 20)
    assert "by operator: 1 row added, 0 removed" in site.run("registry", "history").out


@pytest.mark.parametrize(
    ("command", "note"),
    [
        ("offers --date 2027-03-08 --unit gorg1", "The unit GORG1 is unknown. Did you mean GORGE1?"),
        ("offers --date 2027-03-08 --participant watle", "The participant WATLE is unknown. Did you mean WATTLE?"),
        ("history --code period-boundry", "Did you mean PERIOD-BOUNDARY?"),
    ],
)
def test_a_mistyped_name_is_called_unknown(sqlite_site, command, note):
    result = sqlite_site.run(*command.split(), "--json")
    assert (result.out, note in result.err) == ("", True)


def test_a_repeated_mistake_is_one_item_at_the_top_of_the_answer(make_site):
    site = make_site(registry=fleet.REGISTRY)
    nems.submit(site, fleet.week([fleet.TRIPPED], pairs=6))
    opening = site.run("show", 1).out.splitlines()[8:13]
    assert opening[0] == "Summary:     1,008 of 1,344 rows loaded, 336 errors, 6 warnings"
    assert opening[1].startswith("  336 errors RULE-1, lines 1, 5, 9,")


def test_todays_template_leaves_out_closed_periods(make_site):
    site, before = make_site(registry=fleet.REGISTRY), dt.datetime.now(NEMS_TIME)
    result = site.run("nems", "template", "--unit", fleet.TRIPPED, "--date", before.date())
    periods = {int(line.split(",")[4]) for line in result.out.splitlines() if ",EGO," in line}
    assert periods <= set(range(before.hour * 2 + before.minute // 30 + 2, 49))
    assert 48 in periods or "is closed" in result.err
