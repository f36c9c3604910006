"""NEMS rows written out by hand, and the registry that they suit. Its figures are those of the manual's examples."""

import datetime as dt

from loader.judging.history import NoHistory
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.markets.nems.judge import judge
from loader.registry.record import NEMS_TIME
from tests.support.reoffers import registry_of, saved

NOW = dt.datetime(2027, 3, 8, 16, 31, tzinfo=NEMS_TIME)  # a Monday, in period 34
TODAY, TOMORROW = "08/03/2027", "09/03/2027"
ZERO = ("0.00", "0.0")
PAIR = ("50.25", "10.5")

FACILITIES = """\
participant,unit,kind,from,to,max_mw,ramp_up,ramp_down,charge_mw,discharge_mw,msl_mw,pri_mw,pri_proportion,con_mw,con_proportion,regulation_mw,con_effectiveness
TEMBUSU,CCP1,generator,2020-01-01,,130,10,15,,,,10,0.5,10,1,10,0.85
TEMBUSU,GT1,generator,2020-01-01,,100,10,15,,,20,,,,,,
TEMBUSU,ESS1,storage,2020-01-01,,,10,15,10,10,,10,,,,10,
TEMBUSU,COGEN1,embedded,2020-01-01,,130,10,15,,,,10,0.5,,,,
TEMBUSU,LINK1,import,2020-01-01,,100,10,15,,,,,,,,,
TEMBUSU,CHILLER1,load,2020-01-01,,20,10,15,,,,,,10,,,
TEMBUSU,NEW1,generator,2027-06-01,,50,10,15,,,,,,,,,
ANGSANA,CCP9,generator,2020-01-01,,130,10,15,,,,,,10,1,,
"""
LIMITS = """\
product,from,to,min,max
ENERGY,2020-01-01,,-4000,4000
BID,2020-01-01,2027-03-31,250,4000
BID,2027-04-01,,400,4000
EMBEDDED_FIRST,2020-01-01,,-4200,-4200
PRI,2020-01-01,,0,3500
CON,2020-01-01,,0,3000
REGULATION,2020-01-01,,0,250
"""
REGISTRY = registry_of(FACILITIES, LIMITS)
RGO_HEADER = "Participant,Type,Unit,Day or Date,Period,Price 1,Quantity 1\n"


def _row(cells, pairs, reference):
    return ",".join(map(str, [*cells, *(value for pair in pairs for value in pair), *filter(None, [reference])])) + "\n"


def ego(
    *pairs,
    unit="CCP1",
    when=TOMORROW,
    period=20,
    up="7.0",
    down="10.0",
    capacity="80.0",
    reference="",
    sender="TEMBUSU",
):
    return _row([sender, "EGO", unit, when, period, up, down, capacity], pairs, reference)


def standing(*pairs, when="Tue", **cells):
    return ego(*pairs, *[ZERO] * (10 - len(pairs)), when=when, **cells)


def rvo(*pairs, unit="CCP1", when=TOMORROW, period=20, proportion="0.5", kind="PRI", sender="TEMBUSU"):
    return _row([sender, "RVO", unit, when, period, proportion, kind], pairs, "")


def rgo(*pairs, unit="CCP1", when="Tue", period=20):
    return _row(["TEMBUSU", "RGO", unit, when, period], pairs, "")


def rising(*quantities):
    return [(f"{10 * band}.00", quantity) if float(quantity) else ZERO for band, quantity in enumerate(quantities, 1)]


def verdict_on(content, *, at=NOW, registry=REGISTRY, **policy):
    content = saved(content) if isinstance(content, str) else content
    return judge(Submission("offers.csv", "TEMBUSU", at, content), Context(registry, NoHistory(), Policy(**policy)))


def submit(site, text, at=NOW, sender="TEMBUSU"):
    return site.submit(text, "offers.csv", sender, at)
