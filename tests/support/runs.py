"""A site with the market of the minimum stable load paper, and the files of its runs."""

import datetime as dt
import re
import secrets

from tests.support import nems

DAY = "2027-03-09"
HEADER = nems.FACILITIES.splitlines()[0].removesuffix(",con_effectiveness")
FACILITIES = f"""\
{HEADER},capacity_mwh,min_soc,charge_efficiency,egf_group
TEMBUSU,ALPHA,generator,2020-01-01,,100,10,10,,,,,,20,1,10,,,,
TEMBUSU,BRAVO,generator,2020-01-01,,100,10,10,,,,,,,,,,,,
ANGSANA,CHARLIE,generator,2020-01-01,,100,10,10,,,20,,,,,,,,,
ANGSANA,DELTA,generator,2020-01-01,,100,10,10,,,,,,,,,,,,
"""
STORE = "TEMBUSU,ESS1,storage,2020-01-01,,,10,10,10,10,,,,10,,10,20,0.1,0.8,\n"
LOAD = "TEMBUSU,CHILLER1,load,2020-01-01,,20,10,10,,,,,,10,,,,,,\n"
OFFERS = {"TEMBUSU": {"ALPHA": 100, "BRAVO": 150}, "ANGSANA": {"CHARLIE": 200, "DELTA": 260}}
DISPATCH = "date,period,unit,energy_mw,pri_mw,con_mw,regulation_mw,energy_price,start_mw"


def paper_site(make_site, *more_facilities, days=("Tue",), **options):
    """Each offers 30 MW in every period of those days."""
    site = make_site(registry=(FACILITIES + "".join(more_facilities), nems.LIMITS), **options)
    for sender, units in OFFERS.items():
        rows = (
            nems.standing((price, 30), unit=unit, when=day, period=period, sender=sender)
            for unit, price in units.items()
            for day in days
            for period in range(1, 49)
        )
        offer(site, "".join(rows), sender, nems.NOW - dt.timedelta(days=7))
    return site


def offer(site, rows, sender="TEMBUSU", at=nems.NOW):
    verdict = nems.submit(site, rows, at, sender).verdict
    assert verdict.status == "ACCEPTED", verdict.errors[:1]


def file(site, content, name=None):
    path = site.folder / (name or f"{secrets.token_hex(4)}.csv")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def loads(*megawatts, first=20, day=DAY):
    midnight = dt.datetime.fromisoformat(day)
    starts = (midnight + dt.timedelta(minutes=30 * each) for each in range(first - 1, first - 1 + len(megawatts)))
    rows = (f"{at.date()},{at.hour * 2 + at.minute // 30 + 1},{mw}\n" for at, mw in zip(starts, megawatts, strict=True))
    return "date,period,load_mw\n" + "".join(rows)


def schedule(site, conditions, *options, start=None):
    starts = ("--start", file(site, start, "start.csv")) if start else ()
    return site.run("nems", "schedule", "--conditions", file(site, conditions, "conditions.csv"), *starts, *options)


def energy(period):
    return {each["unit"]: float(each["energy_mw"]) for each in period["units"] if float(each["energy_mw"])}


def at_msl(period=20, energy="20", reserve="0,0,0", price="150", start="20", unit="CHARLIE", more=""):
    return f"{DAY},{period},{unit},{energy},{reserve},{price},{start}{more}\n"


def compensation(site, dispatch, meters, *options, header=DISPATCH):
    """`meters` are CHARLIE's, by period, or the whole file."""
    if isinstance(meters, dict):
        meters = "date,period,unit,injection_mwh\n" + "".join(f"{DAY},{period},CHARLIE,{mwh}\n" for period, mwh in meters.items())  # fmt: skip
    files = (
        "--dispatch",
        file(site, f"{header}\n{dispatch}", "dispatch.csv"),
        "--meters",
        file(site, meters, "meters.csv"),
    )
    return site.run("nems", "compensation", "--date", DAY, *files, *options)


def undated(name):
    return re.sub("_[0-9]{8}T[0-9]{6}", "", name)


def delivered(site, participant, folder="Schedules"):
    """By name, without the time in it."""
    return {
        undated(path.name): path.read_bytes().decode()
        for path in sorted(site.shares.glob(f"{participant}/Import/{folder}/*"))
    }
