"""A small case for each constraint, worked on paper."""

import itertools
from decimal import Decimal

import pytest

from loader.clearing import solver
from tests.support.clearing import broken, clear, market, of, run, store, unit

CHEAP, DEAR = unit("CHEAP", (50, 100)), unit("DEAR", (200, 500))


@pytest.mark.parametrize(
    ("msl", "offer", "cost", "price", "energy"),
    [
        (0, 200, 4750, 200, {"A": 30, "B": 30, "C": 10}),
        (20, 200, 5000, 150, {"A": 30, "B": 20, "C": 20}),
        (30, 200, 5050, 260, {"A": 30, "B": 30, "D": 10}),
        (20, 250, 5050, 260, {"A": 30, "B": 30, "D": 10}),
    ],
)
def test_the_four_cases_of_the_minimum_stable_load_paper(msl, offer, cost, price, energy):
    units = [unit("A", (100, 30)), unit("B", (150, 30)), unit("C", (offer, 30), msl=msl), unit("D", (260, 30))]
    found = clear(units, 70)
    assert (found.cost, found.prices["ENERGY"], of(found), found.violations) == (cost, price, energy, [])


def test_losses_are_added_to_the_load():
    found = clear([CHEAP, DEAR], 98, loss=5)
    assert (of(found), found.cost, found.load_mw) == ({"CHEAP": 100, "DEAR": 3}, 2800, 98)


@pytest.mark.parametrize(("load", "price"), [(0, 50), (99.999, 50), (100, 200), (600, 4000)])
def test_a_price_is_that_of_the_next_megawatt(load, price):
    found = clear([CHEAP, DEAR], load)
    assert (found.prices["ENERGY"], found.shortfalls["ENERGY"]) == (price, 0)


def test_a_shortfall_is_priced_at_the_limit_and_costs_nothing():
    found = clear([CHEAP], 130)
    assert (list(found.advisories()), found.prices["ENERGY"], found.cost) == ([("energy shortfall", 30)], 4000, 2500)


def test_with_no_offer_at_all_there_is_still_a_schedule():
    assert clear([], 10, pri=4).shortfalls == {"ENERGY": 10, "PRI": 4, "CON": 0, "REGULATION": 0}


def test_voll_sets_what_a_shortfall_costs():
    found = clear([CHEAP, DEAR], 130, parameters={"voll": 15})
    assert (of(found), found.shortfalls["ENERGY"], found.prices["ENERGY"]) == ({"CHEAP": 100}, 30, 150)


def test_an_embedded_generator_goes_first_and_cannot_take_the_price_below_the_limit():
    found = clear([unit("E", (-4750, 40), kind="embedded"), unit("A", (-4500, 40))], 30)
    assert (of(found), found.prices["ENERGY"]) == ({"E": 30}, -4500)


def test_a_bid_is_curtailment_at_its_price():
    found = clear([CHEAP, unit("L", (900, 3), (450, 4), kind="load"), unit("PEAK", (1000, 50))], 105)
    assert (of(found), found.curtailed_mw, found.prices["ENERGY"], found.cost) == ({"CHEAP": 100, "L": 5}, 5, 900, 3850)


def test_ramping_up():
    found = clear([unit("A", (50, 100), ramp_up=1), DEAR], 90, {"A": 20})
    assert (of(found), found.prices["ENERGY"], of(found, "start_mw")) == ({"A": 50, "DEAR": 40}, 200, {"A": 20})


def test_ramping_down_keeps_a_dear_unit_on_without_setting_the_price():
    found = clear([CHEAP, unit("B", (200, 100), ramp_down=2)], 90, {"B": 100})
    assert (of(found), found.prices["ENERGY"]) == ({"CHEAP": 50, "B": 40}, 50)


def test_a_surplus_comes_before_a_broken_ramp():
    found = clear([unit("A", (50, 100), ramp_down=1)], 60, {"A": 100})
    assert (list(found.advisories()), found.prices["ENERGY"], broken(found)) == ([("energy surplus", 10)], -4500, [])


def test_a_ramp_that_cannot_be_kept_is_reported():
    found = clear([unit("A", (50, 20), ramp_down=1), DEAR], 60, {"A": 100})
    assert (of(found), broken(found)) == ({"A": 20, "DEAR": 40}, [("A", "ramp-down", 50)])


def test_and_so_is_a_minimum_stable_load_that_a_ramp_cannot_reach():
    """Being 5 MW short of it costs 5 x 20 VoLL, and leaving 30 MW unserved 30 x 10 VoLL."""
    found = clear([unit("A", (50, 100), ramp_up=1, msl=35)], 30, {"A": 0})
    assert (of(found), broken(found)) == ({"A": 30}, [("A", "minimum-stable-load", 5)])


def test_each_period_starts_from_the_last_and_from_zero_after_one_with_no_offer():
    slow = unit("A", (50, 100), ramp_up=1)
    offered = [[slow, DEAR], [slow, DEAR], [DEAR], [slow, DEAR, unit("NEW", (60, 100), ramp_up=0.5)]]
    found = run(
        market(units, load, n) for n, (units, load) in enumerate(zip(offered, (40, 100, 100, 100), strict=True))
    )
    assert [of(each) for each in found] == [{"A": 40}, {"A": 70, "DEAR": 30}, {"DEAR": 100}, {"A": 30, "NEW": 15, "DEAR": 55}]  # fmt: skip


def test_rounding_is_not_carried_into_the_next_period():
    units = [unit(name, (50, 100), ramp_up=1) for name in "ABC"]
    assert run([market(units, 100), market(units, 190, 1)])[1].shortfalls["ENERGY"] == 0


def test_capacity_is_shared_with_regulation_and_each_class_alone():
    """A gives up 25 MW of energy, at 150 $/MWh, for 20 of contingency reserve and 5 of regulation."""
    both = unit("A", (50, 100), pri=[(1, 30)], con=[(2, 30)], regulation=[(3, 10)], capacity=100)
    found = clear([both, DEAR], 150, pri=10, con=20, regulation=5)
    assert (of(found), found.prices) == (
        {"A": 75, "DEAR": 75},
        {"ENERGY": 200, "PRI": 1, "CON": 152, "REGULATION": 153},
    )


def test_reserve_is_at_most_a_proportion_of_energy():
    """Each MW of reserve needs 2 of B's energy, at 30 $/MWh more than CHEAP's."""
    found = clear([CHEAP, unit("B", (80, 100), pri=[(5, 50)], proportions={"PRI": 0.5})], 90, pri=10)
    assert (of(found), of(found, "pri_mw"), found.prices["PRI"]) == ({"CHEAP": 70, "B": 20}, {"B": 10}, 65)


def test_a_load_needs_no_energy_for_its_reserve_and_counts_by_its_effectiveness():
    found = clear([CHEAP, unit("L", kind="load", con=[(8, 50)], effectiveness={"CON": 0.8})], 50, con=20)
    assert (of(found, "con_mw"), found.prices["CON"], found.cost) == ({"L": 25}, 10, 1350)


def test_a_reserve_shortfall_comes_only_after_an_offer_at_the_limit():
    found = clear([CHEAP, unit("L", kind="load", pri=[(3500, 4)])], 50, pri=10, regulation=3)
    assert list(found.advisories()) == [("primary reserve shortfall", 6), ("regulation shortfall", 3)]
    assert found.prices == {"ENERGY": 50, "PRI": 3500, "CON": 0, "REGULATION": 250}


@pytest.mark.parametrize(("least", "required", "price"), [(0, 120, 65), (130, 130, 50)])
def test_the_requirement_is_the_greater_of_the_risk_and_the_least(least, required, price):
    """One more MW from CHEAP needs 1.5 more of reserve, at 10 $/MWh."""
    found = clear([CHEAP, unit("L", kind="load", con=[(10, 200)])], 80, con=least, risk={"CON": 1.5})
    assert (found.requirements["CON"], of(found, "con_mw"), found.prices["ENERGY"]) == (
        required,
        {"L": required},
        price,
    )


def test_a_unit_cannot_cover_its_own_risk():
    units = [unit("A", (50, 100), pri=[(1, 100)]), unit("L", kind="load", pri=[(20, 100)])]
    assert of(clear(units, 60, risk={"PRI": 1}), "pri_mw") == {"L": 60}


def test_a_store_is_a_risk_and_a_curtailed_load_is_not():
    units = [store("S", (10, 40), holds=None), unit("B", (20, 90), kind="load"), unit("L", kind="load", pri=[(1, 200)])]
    assert clear(units, 130, risk={"PRI": 1}).requirements["PRI"] == 40


@pytest.mark.parametrize(
    ("required", "energy", "regulation"),
    [(0, {"A": 100, "B": 20}, {}), (1, {"A": 100, "B": 20}, {"B": 1}), (20, {"A": 60, "B": 60}, {"A": 20})],
)
def test_a_unit_regulates_within_its_range_or_not_at_all(required, energy, regulation):
    """To come down into its range costs A 20 MW at 50 $/MWh, which is worth it for 20 MW but not for one."""
    ranged = unit("A", (50, 100), regulation=[(1, 20)], regulation_min=30, regulation_max=80)
    found = clear([ranged, unit("B", (100, 500), regulation=[(240, 20)])], 120, regulation=required)
    assert (of(found), of(found, "regulation_mw")) == (energy, regulation)


def test_it_is_brought_up_into_its_range():
    found = clear([CHEAP, unit("B", (60, 100), regulation=[(1, 20)], regulation_min=30)], 90, regulation=10)
    assert (of(found), found.prices["REGULATION"]) == ({"CHEAP": 50, "B": 40}, 11)


def test_a_unit_at_the_foot_of_its_range_does_not_set_the_price_of_regulation_that_it_cannot_give():
    feet = [unit(f"R{n}", (10, 20), regulation=[(5, 30)], regulation_min=20, regulation_max=100) for n in range(30)]
    assert (
        clear([*feet, unit("B", (100, 200), regulation=[(1, 10), (80, 10)])], 700, regulation=10).prices["REGULATION"]
        == 80
    )


@pytest.mark.parametrize("load", [109.9, 110, 110.1])
def test_a_tie_does_not_leave_twins_at_the_foot_of_their_ranges_and_the_price_at_its_limit(load):
    twins = [unit(name, (100, 200), regulation=[(5, 20)], regulation_min=50, regulation_max=200) for name in "AB"]
    assert clear(twins, load, regulation=10).prices["REGULATION"] == 5


def test_and_one_at_its_top_that_gives_none_may_still_give_more_energy():
    top = unit("R", (10, 80), (50, 20), regulation=[(200, 30)], regulation_max=80)
    assert clear([top, DEAR], 80).prices["ENERGY"] == 50


def test_with_no_range_regulation_is_at_most_the_energy():
    assert of(clear([CHEAP, unit("B", (60, 100), regulation=[(1, 20)])], 90, regulation=10)) == {"CHEAP": 80, "B": 10}


def test_a_store_charges_below_its_price_and_discharges_above():
    """It takes in 40 x 0.5 x 0.9 = 18 MWh, and gives 18 x 0.8 / 0.5 = 28.8 MW."""
    units = [CHEAP, DEAR, store("S", (60, -40), (150, 40), holds=(100, 0.1, 0.9, 0.9, 0.8))]
    found = run(market(units, load, n) for n, load in enumerate((50, 300, 300)))
    assert [(each.units[2].energy_mw, each.units[2].end_soc) for each in found] == [
        (-40, Decimal("0.28")), (Decimal("28.8"), Decimal("0.1")), (0, Decimal("0.1")),
    ]  # fmt: skip
    assert found[0].cost == (90 * 50 - 40 * 60) / 2


def test_a_store_keeps_its_charge_through_a_period_with_no_offer():
    found = run([market([DEAR], 50), market([DEAR, store("S", (10, 40))], 50, 1)], {"S": (0, 0.1)})
    assert of(found[1]) == {"S": 20, "DEAR": 30}


@pytest.mark.parametrize(("soc", "end"), [(None, 0.2), (0.1, 0.2), (0.5, 0.5), (1, 0.8)])
def test_it_starts_within_its_range(soc, end):
    assert of(clear([CHEAP, store("S", (900, 10), holds=(100, 0.2, 0.8))], 50, {"S": (None, soc)}), "end_soc") == {
        "S": end
    }


def test_an_idle_store_sets_the_price_of_the_next_megawatt():
    assert clear([CHEAP, DEAR, store("S", (10, -40), (150, 40))], 100, {"S": (0, 0.5)}).prices["ENERGY"] == 150


@pytest.mark.parametrize(
    ("required", "sustain", "pri", "con"),
    [
        ({"pri": 99}, {}, 48, 0),  # D.19A.2: 10 MWh x 0.8 lasts ten minutes at 48 MW
        ({"pri": 99}, {"pri_sustain": 20}, 24, 0),
        ({"con": 99}, {}, 0, 16),  # D.19A.3: and half an hour at 16 MW
        ({"con": 99}, {"con_sustain": 60}, 0, 8),
        ({"pri": 30, "con": 99}, {}, 30, 9),  # D.19A.1: 30 MW for ten minutes leaves 3 MWh for the other twenty
    ],
)
def test_a_store_needs_the_charge_for_its_reserve(required, sustain, pri, con):
    own = store("S", pri=[(1, 99)], con=[(1, 99)], holds=(100, 0, 1, 1, 0.8))
    (found,) = clear([own], 0, {"S": (0, 0.1)}, sustain, **required).units
    assert (found.pri_mw, found.con_mw) == (pri, con)


def test_charging_counts_towards_primary_reserve_only_for_as_long_as_that_lasts():
    """D.19A.2: an empty store can only stop taking its 10 MW, though half an hour of them would be worth 30."""
    assert of(clear([CHEAP, store("S", (60, -10), pri=[(1, 99)])], 0, pri=99), "pri_mw") == {"S": 10}


@pytest.mark.parametrize(("soc", "regulation"), [(0.05, 10), (0.96, 16), (0.5, 30)])
def test_and_both_charge_and_room_for_its_regulation(soc, regulation):
    """D.19A.4: 4 MWh of room takes 16 MW for half an hour, at an efficiency of a half."""
    own = store("S", regulation=[(1, 30)], holds=(100, 0, 1, 0.5, 1))
    assert of(clear([own], 0, {"S": (0, soc)}, regulation=99), "regulation_mw") == {"S": regulation}


def test_a_full_store_does_not_waste_energy_by_going_both_ways():
    units = [unit("A", (-4000, 100)), store("S", (10, -40), (20, 40), holds=(100, 0, 1, 0.5, 0.5))]
    found = clear(units, 50, {"S": (0, 1)})
    assert (of(found), found.cost) == ({"A": 50}, -100_000)


def test_an_empty_store_breaks_its_ramp_and_never_its_charge():
    found = clear([DEAR, store("S", (10, 50), ramp_down=1)], 60, {"S": (50, 0)})
    assert (of(found), broken(found)) == ({"DEAR": 60}, [("S", "ramp-down", 20)])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_blocks_at_one_price_share_in_proportion_whatever_their_order(order):
    units = [unit("A", (50, 10), (100, 60)), unit("B", (100, 30)), store("S", (100, 10), holds=None)]
    assert of(clear([units[each] for each in order], 60)) == {"A": 40, "B": 15, "S": 5}


def test_those_that_cannot_keep_up_leave_the_rest_to_share():
    slow = [unit(name, (100, 50), ramp_up=0.1) for name in ("X", "Y", "Z")]
    found = clear([*slow, unit("A", (100, 200)), unit("B", (100, 20))], 119, dict.fromkeys("XYZ", 0))
    assert of(found) == {"X": 3, "Y": 3, "Z": 3, "A": 100, "B": 10}


@pytest.mark.parametrize(("msl", "energy"), [(20, {"A": 50, "B": 50}), (60, {"A": 60, "B": 40})])
def test_a_unit_with_a_minimum_stable_load_shares_too(msl, energy):
    assert of(clear([unit("A", (100, 100), msl=msl), unit("B", (100, 100))], 100)) == energy


def test_so_do_stores_that_charge():
    assert of(clear([CHEAP, store("S", (80, -30)), store("T", (80, -10))], 80)) == {"CHEAP": 100, "S": -15, "T": -5}


def test_no_more_reserve_is_taken_than_is_required_though_it_is_free():
    loads = [unit(name, kind="load", pri=[(0, mw)], con=[(0, mw)]) for name, mw in (("K", 30), ("L", 10))]
    found = clear([CHEAP, *loads], 50, pri=8)
    assert (of(found, "pri_mw"), of(found, "con_mw")) == ({"K": 6, "L": 2}, {})


def test_a_tie_on_which_the_solver_stalls_from_its_last_solution():
    """A random market that did so."""
    bands = ((50, 30), (100, 20), (150, 10))
    units = [
        unit("A", *bands, pri=[(0, 10), (5, 50)], con=[(0, 30), (40, 50)], regulation=[(0, 20), (5, 20)], capacity=70, proportions={"PRI": 1, "CON": 1}),
        unit("B", *bands, pri=[(40, 10)], capacity=60, msl=20, proportions={"PRI": 1}),
        unit("C", (50, 30), (150, 50), (260, 50), capacity=130, msl=20),
        store("S", (40, -20), (50, 10), con=[(5, 30)], capacity=110, ramp_up=0.5, ramp_down=0.5, holds=(10, 0, 1, 0.8, 0.5)),
        unit("D", (150, 20), capacity=30, msl=20, ramp_up=1, ramp_down=0.5),
        unit("E", (50, 20), (150, 50), capacity=80, msl=40),
    ]  # fmt: skip
    assert clear(units, 30, {"S": (0, 0.2), "D": 10}, risk={"PRI": 0.5}).cost == 750


def test_a_search_that_reaches_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(solver, "MAX_NODES", 5)
    sizes = [round(20 + (n * n * 7919) % 997 / 10, 1) for n in range(40)]
    found = clear([*(unit(f"U{n}", (100, mw), msl=mw) for n, mw in enumerate(sizes)), DEAR], 1234.56)
    supply = sum(each.energy_mw for each in found.units) - found.surplus_mw
    assert (found.proved_least, found.violations, supply) == (False, [], Decimal("1234.56"))


def test_a_figure_beyond_the_solver_is_an_error_that_names_the_period():
    with pytest.raises(solver.NotSolved, match="period from 09:30 on 09/03/2027"):
        clear([unit("A", (50, 1e19), msl=5)], 50)
