"""A site with a varied past: accepted, rejected, duplicate and unread files, two registry revisions, two policies."""

import datetime as dt

from loader.intake.intake import Intake
from loader.judging.submission import SetAside, Submission
from loader.markets.reoffer.definition import REOFFER
from loader.store.tables import metadata
from tests.support.reoffers import CONTRACTS, EVERY_SERVICE, NAME, NOW, reoffer, saved, shedding, unit

LATER = NOW + dt.timedelta(days=1)
STATUSES = [
    "ACCEPTED",
    "REJECTED",
    "REJECTED",
    "ACCEPTED",
    "REJECTED",
    "REJECTED",
    "REJECTED",
    "ACCEPTED",
    "REJECTED",
    "ACCEPTED",
]


def name(version):
    return NAME.replace("I001", f"I{version:03}")


def submit_set_aside(site, file_name, set_aside, content=None):
    with Intake(site.store, site.site.settings.policy).batch(["WATTLE"]) as batch:
        batch.submit(
            REOFFER, Submission(file_name, "WATTLE", LATER, content, set_aside, "Permission denied"), file_name
        )


def give_a_past(site):
    site.submit(EVERY_SERVICE)
    site.submit(EVERY_SERVICE)
    site.submit(shedding("18:15     5", version=2), name(2))
    site.submit(shedding("19:00     3", version=3).encode(), name(3))  # forgiven its line ends
    site.import_registry(
        CONTRACTS.replace("SHED1,WATTLE,GORGE1", "SHED9,WATTLE,GORGE1").replace(
            "RGUL1,WATTLE,GORGE1", "RGUL1,WATTLE,BARE1"
        ),
        options=["--allow-removals"],
    )
    site.configure(strict=True)
    tomorrow = {"market": "09/03/2027"}
    site.submit(reoffer(unit(rgul="19:00     4"), version=4, **tomorrow), name(4), at=LATER)
    site.submit(shedding("19:00     5", version=5, **tomorrow).encode(), name(5), at=LATER)
    submit_set_aside(site, name(6), SetAside.UNREADABLE)
    site.submit(shedding("19:00     6", version=6, **tomorrow), name(6), at=LATER)
    site.submit(b"\0\xff", "\udcff/../\n" + NAME, at=LATER)
    theirs = reoffer(unit("POTLINE1", shed="20:00     7"), sender="SALT_BUSH", **tomorrow)
    site.submit(saved(theirs), NAME.replace("WATTLE", "SALT_BUSH"), "SALT_BUSH", LATER)
    site.configure(strict=False)
    assert [line["status"] for line in site.history()] == STATUSES
    return site


def dump(site):
    """Every row of every table."""
    with site.store.reading() as connection:
        return {
            table.name: connection.execute(table.select().order_by(*table.primary_key)).all()
            for table in metadata.sorted_tables
        }


def offers(site):
    return [site.run("offers", "--date", date, "--json").json for date in ("2027-03-08", "2027-03-09", "2027-03-10")]
