import pytest

from loader.store.errors import StoreRefused
from tests.support.reoffers import EVERY_SERVICE, NAME, NOW, codes, saved, shedding

GOOD = shedding("18:00     5")
TABLES = ("submissions", "files", "diagnostics", "entries", "offer_tracking", "unit_changes", "acknowledgements")


def counts(site):
    return [site.sql(f"SELECT count(*) FROM {table}")[0][0] for table in TABLES]


def test_one_transaction_holds_everything(site):
    site.submit(EVERY_SERVICE.encode())
    assert counts(site) == [1, 1, 1, 9, 1, 2, 1]
    assert site.run("show", 1, "--raw").raw == EVERY_SERVICE.encode()
    assert site.sql("SELECT participant, version, authorised_by FROM offer_tracking") == [("WATTLE", 1, "Trading Desk")]
    assert site.sql("SELECT unit FROM unit_changes ORDER BY id") == [("GORGE1",), ("GORGE2",)]


def test_or_nothing(site):
    site.refuse_inserts("unit_changes")
    with pytest.raises(StoreRefused):
        site.submit(EVERY_SERVICE.encode())
    assert counts(site) == [0] * len(TABLES)


def test_a_rejected_file_is_kept_without_entries(site):
    site.submit(shedding("18:00     5\n18:15     5"))
    assert counts(site) == [1, 1, 1, 0, 1, 0, 1]


@pytest.mark.parametrize("first", [GOOD, "nonsense"], ids=["accepted", "rejected"])
def test_a_version_is_used_once(site, first):
    site.submit(first)
    (fault,) = site.submit(GOOD, NAME.lower()).verdict.diagnostics
    assert fault.message == "Offer with (WATTLE , 08/03/2027 , 1) was already submitted"


def test_even_within_one_commit(site):
    first, second = site.submit_all([(GOOD, NAME, "WATTLE", NOW)] * 2)
    assert (codes(first.verdict), codes(second.verdict)) == ([], ["ALREADY-SUBMITTED"])


def test_no_one_can_use_up_anothers_version(site):
    site.submit(GOOD, participant="SALT_BUSH")
    assert site.submit(GOOD).verdict.status == "ACCEPTED"


def test_a_lower_version_after_a_higher_one_is_accepted_with_a_warning(site):
    site.submit(shedding("18:00     9", version=3), NAME[:-1] + "3")
    verdict = site.submit(GOOD).verdict
    assert (verdict.status, codes(verdict)) == ("ACCEPTED", ["VERSION-OUT-OF-ORDER"])


def test_the_database_itself_stops_a_second_use_of_a_claim_or_a_version(site):
    site.submit(saved(GOOD))
    columns = "participant, format, name, name_key, claim, received_at, status, policy"
    for statement in (
        f"INSERT INTO submissions (id, {columns}) SELECT 9, {columns} FROM submissions",
        "INSERT INTO offer_tracking SELECT * FROM offer_tracking",
    ):
        with pytest.raises(StoreRefused, match=r"(?i)unique"):
            site.sql(statement)
