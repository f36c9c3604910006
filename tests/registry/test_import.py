import pytest

from loader.registry.facilities import Facility
from tests.support.nems import FACILITIES
from tests.support.reoffers import CONTRACTS, UNITS

WITHOUT_BARE = UNITS.replace("WATTLE,BARE1,2020-01-01,\n", "")


def units(site, *options):
    return [line["unit"] for line in site.run("registry", "show", "--json", "--date", "2027-03-08", *options).json]


def test_an_import_replaces_its_kind_prints_the_change_and_makes_the_folders(site):
    result = site.import_registry(UNITS, "participant,unit,from,to\nNEWCO,NEW1,2020-01-01,\n")
    assert (result.status, result.out) == (0, "+ units: NEWCO,NEW1,2020-01-01\nRevision 2: 1 row added, 0 removed.\n")
    assert sorted(str(path.relative_to(site.shares)) for path in site.shares.glob("NEWCO/*/*")) == [
        "NEWCO/Export/ASBIDS",
        "NEWCO/Import/Acknowledgments",
    ]
    (potline,) = site.run("registry", "show", "--json", "--participant", "salt_bush", "--date", "2027-03-08").json
    assert [contract["contract"] for contract in potline["contracts"]] == ["SHED4"]


def test_show_follows_the_date(sqlite_site):
    assert units(sqlite_site, "--participant", "SALT_BUSH") == ["POTLINE1"]
    assert units(sqlite_site, "--participant", "SALT_BUSH", "--date", "2027-03-09") == ["POTLINE1", "SOLD1"]


def test_dropping_what_is_in_force_must_be_allowed(site):
    refused = site.import_registry(WITHOUT_BARE)
    assert (refused.status, "unit BARE1 is in force" in refused.err, "BARE1" in units(site)) == (1, True, True)
    assert site.import_registry(WITHOUT_BARE, options=["--allow-removals"]).status == 0
    assert "BARE1" not in units(site)


def test_giving_a_row_an_end_date_is_no_removal(sqlite_site):
    assert sqlite_site.import_registry(UNITS.replace("BARE1,2020-01-01,", "BARE1,2020-01-01,2021-01-01")).status == 0


def test_an_import_is_all_or_nothing_and_names_every_fault(site):
    result = site.import_registry(
        UNITS + "NEWCO,NEW1,2020-01-01,\n", CONTRACTS.replace("AGC,", "AGV,").replace("RGUL,", ",")
    )
    assert (result.status, "2.csv, line 3" in result.err, "2.csv, line 5" in result.err) == (1, True, True)
    assert "NEW1" not in units(site)
    assert not (site.shares / "NEWCO").exists()


def test_a_dry_run_stores_nothing(sqlite_site):
    result = sqlite_site.import_registry(UNITS + "NEWCO,NEW1,2020-01-01,\n", options=["--dry-run"])
    assert (result.status, "NEW1" in result.out, "NEW1" in units(sqlite_site)) == (0, True, False)
    assert not (sqlite_site.shares / "NEWCO").exists()


def test_folders_in_another_letter_case_are_not_made_again(sqlite_site):
    (sqlite_site.shares / "newco" / "EXPORT" / "asbids").mkdir(parents=True)
    sqlite_site.import_registry(UNITS + "NEWCO,NEW1,2020-01-01,\n")
    made = sorted(str(path.relative_to(sqlite_site.shares)) for path in sqlite_site.shares.glob("[nN]*/*/*"))
    assert made == ["newco/EXPORT/asbids", "newco/Import/Acknowledgments"]


def test_a_missing_root_is_not_recreated(sqlite_site):
    sqlite_site.shares.rename(sqlite_site.folder / "unmounted")
    result = sqlite_site.import_registry(UNITS)
    assert (result.status, "is missing" in result.err, sqlite_site.shares.exists()) == (0, True, False)


def test_a_revision_that_would_now_be_refused_still_opens_and_moves(make_site, monkeypatch):
    with monkeypatch.context() as earlier_version:
        earlier_version.setattr(Facility, "check_plausible", lambda _: None)
        site = make_site(registry=[FACILITIES.replace("0.85", "85").replace(",,,20,", ",,,200,")])
    assert "CCP1" in units(site)
    assert site.import_registry(UNITS).status == 0
    assert site.run("replay").status == 0
    site.run("archive", "export", "out")
    assert site.run("replay", "--from", "out", "--into", "moved").status == 0


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (",,,20,", ",,,100.1,", "line 3: msl_mw (100.1) is above max_mw (100)"),
        ("15,10,10,,", "15,10,10,11,", "line 4: msl_mw (11) is above discharge_mw (10)"),
    ],
)
def test_a_minimum_stable_load_above_the_capacity_is_refused(sqlite_site, old, new, complaint):
    result = sqlite_site.import_registry(FACILITIES.replace(old, new))
    assert (result.status, complaint in result.err) == (1, True)


def test_a_minimum_stable_load_may_equal_the_capacity(sqlite_site):
    assert sqlite_site.import_registry(FACILITIES.replace(",,,20,", ",,,100,")).status == 0


def merge(site, *rows, options=()):
    return site.import_registry("\n".join([CONTRACTS.splitlines()[0], *rows, ""]), options=["--merge", *options])


ON_BARE = "AGC1,WATTLE,BARE1,AGC,2027-03-01,"


@pytest.mark.parametrize("options", [[], ["--dry-run"]])
def test_a_merge_says_that_a_contract_is_now_on_two_units_and_gives_the_row_that_moves_it(sqlite_site, options):
    result = merge(sqlite_site, ON_BARE, options=options)
    assert (result.status, "line 2: contract AGC1 stays on unit GORGE1 too, so from 2027-03-01" in result.err) == (
        0,
        True,
    )
    assert merge(sqlite_site, ON_BARE, result.err.split()[-1]).err == ""
    terms = {each.unit: str(each.end) for each in sqlite_site.site.registry().contracts if each.contract == "AGC1"}
    assert terms == {"GORGE1": "2027-02-28", "BARE1": "None"}


def test_a_contract_that_is_to_move_from_its_first_day_needs_a_whole_import(sqlite_site):
    assert (
        "without its row for GORGE1, with --allow-removals"
        in merge(sqlite_site, "AGC1,WATTLE,BARE1,AGC,2020-01-01,").err
    )


def test_a_contract_that_is_meant_to_cover_two_units_gets_no_note(sqlite_site):
    assert merge(sqlite_site, ON_BARE, "AGC1,WATTLE,GORGE1,AGC,2020-01-01,").err == ""
    assert merge(sqlite_site, ON_BARE + "2030-01-01").err == ""


def test_nor_does_one_that_has_ended_on_its_first_unit(sqlite_site):
    assert merge(sqlite_site, "SHED2,WATTLE,BARE1,LOAD_SHED,2027-03-10,").err == ""


def test_a_folder_within_the_folder_is_not_passed_over_in_silence(sqlite_site):
    (folder := sqlite_site.write_registry(UNITS)).joinpath("more").mkdir()
    assert "more: it is not a file, and was not read" in sqlite_site.run("registry", "import", folder).err
