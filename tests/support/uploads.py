"""NEMS uploads to a running daemon, and what they leave in force."""

import secrets

from tests.support.nems import standing
from tests.support.reoffers import saved
from tests.support.waiting import eventually

FOR_EVER = 3600
OFFERS = "Export/OFFERS"
WEEK = saved(
    "".join(
        standing(("50.00", "10.0"), when=day, period=period)
        for day in ("Tue", "Wed", "Thu", "Fri", "Sat", "Sun", "Mon")
        for period in range(1, 49)
    )
)


def rows(mw, periods=(20,)):
    return saved("".join(standing(("50.00", f"{mw}.0"), period=period) for period in periods))


def in_force(site, date="2099-03-10"):
    found = site.run("offers", "--date", date, "--participant", "TEMBUSU", "--json").json
    return {offer["period"]: float(offer["values"]["bands"][0][1]) for offer in found}


def offers(site):
    return site.inbox("TEMBUSU", "OFFERS")


def answered(site, count, participant="TEMBUSU"):
    """The last answer."""
    eventually(lambda: len(site.answers(participant)) >= count)
    return site.run("show", site.history("--participant", participant)[count - 1]["id"]).out


def let_it_look(daemon, inbox):
    """Returns once the daemon has listed and read what is there now."""
    for _ in range(2):
        (marker := inbox / f".marker-{secrets.token_hex(4)}").touch()
        eventually(lambda name=marker.name: name in (event["file"] for event in daemon.events("file ignored")))
        marker.unlink()


def restart(site, daemon, **settings):
    assert daemon.stop() == 0
    site.configure(**settings)
    return site.start()


def write_in_place(path, content):
    """Not even its times look like a rename's."""
    path.touch()
    with path.open("r+b") as file:
        file.write(content)
