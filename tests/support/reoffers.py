"""Re-offer files written out by hand, independently of the product's writer, and the registry that they suit."""

import datetime as dt

from loader.judging.history import NoHistory
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.markets.reoffer.judge import judge
from loader.registry.csv_files import read
from loader.registry.incoming import IncomingRecords
from loader.registry.model import Registry
from loader.registry.record import AEMO_TIME

NOW = dt.datetime(2027, 3, 8, 16, 31, tzinfo=AEMO_TIME)
NAME = "WATTLE_AS-REOFFER_20270308.I001"
A001, C001, A002 = (NAME.replace("I001", ending) for ending in ("A001", "C001", "A002"))
EXCESS, SYNC = " - EXCESS TO GEN", " - SYNC COMP"

UNITS = """\
participant,unit,from,to
WATTLE,GORGE1,2020-01-01,
WATTLE,GORGE2,2020-01-01,
WATTLE,BARE1,2020-01-01,
WATTLE,PLAIN1,2020-01-01,
WATTLE,SOLD1,2020-01-01,2027-03-08
SALT_BUSH,SOLD1,2027-03-09,
SALT_BUSH,POTLINE1,2020-01-01,
"""
CONTRACTS = """\
contract,participant,unit,service,from,to
GOV1,WATTLE,GORGE1,GOVERNOR,2020-01-01,
AGC1,WATTLE,GORGE1,AGC,2020-01-01,
SHED1,WATTLE,GORGE1,LOAD_SHED,2020-01-01,
RGUL1,WATTLE,GORGE1,RGUL,2020-01-01,
EXCESS1,WATTLE,GORGE1,REACTIVE_EXCESS,2020-01-01,
START1,WATTLE,GORGE1,RESTART,2020-01-01,
EXCESS2,WATTLE,GORGE2,REACTIVE_EXCESS,2020-01-01,
SYNC2,WATTLE,GORGE2,REACTIVE_SYNC_COMP,2020-01-01,
SHED2,WATTLE,GORGE2,LOAD_SHED,2020-01-01,2027-03-09
PLAIN,WATTLE,PLAIN1,REACTIVE,2020-01-01,
SHED3,WATTLE,SOLD1,LOAD_SHED,2020-01-01,2027-03-08
SHED3,SALT_BUSH,SOLD1,LOAD_SHED,2027-03-09,
SHED4,SALT_BUSH,POTLINE1,LOAD_SHED,2020-01-01,
"""


def registry_of(*texts):
    incoming = IncomingRecords()
    for text in texts:
        read("registry", text.split("\n"), incoming)
    assert not incoming.problems
    return Registry(incoming.origins)


REGISTRY = registry_of(UNITS, CONTRACTS)

GOVERNOR_HEADING = """\
          6 Second Up    6 Second Down  60 Second Up   60 Second Down
Period    Availability   Availability   Availability   Availability"""
MVAR_HEADING = "Period    Availability   Max Absorpt MVar   Max Gener MVar"
MVAR_ROW = "21:00     Y              35                 50"


def row(*cells):
    """For the Governor and AGC blocks."""
    return f"{cells[0]:10}" + "".join(f"{cell:<15}" for cell in cells[1:]).rstrip()


def unit(name="GORGE1", *, governor="", agc="", shed="", rgul="", reactive=(("", ""),), restart=""):
    blocks = [
        (GOVERNOR_HEADING, governor),
        ("5 Minute Contingency\nPeriod    Up MW/min      Down MW/min    Lower          Upper", agc),
        ("LOAD SHEDDING\nPeriod    Control Range", shed),
        ("RAPID GENUNIT UNLOADING\nPeriod    Control Range", rgul),
        *((f"REACTIVE POWER{kind}\n{MVAR_HEADING}", rows) for kind, rows in reactive),
        ("SYSTEM RESTART\nPeriod    Availability", restart),
    ]
    return f"Dispatchable Unit: {name}\n" + "".join(f"{heading}\n-----\n{rows}\n" for heading, rows in blocks)


def reoffer(*units, market="08/03/2027", sender="WATTLE", issued="08/03/2027 16:25", version=1, by="Trading Desk"):
    return f"""\
-----
ANCILLIARY SERVICES RE-OFFER FOR PERIOD {market}
From:        {sender}
To:          AEMO
Date Issued: {issued}
Version:     {version}
Authorised:  {by}
-----
{"".join(units)}END OF FILE
-----
"""


def shedding(rows, **heading):
    return reoffer(unit(shed=rows), **heading)


EVERY_SERVICE = reoffer(
    unit(
        governor=row("18:00", "Y", "N", "n", "y"),
        agc=row("18:00", 12, 34, 56, 78),
        shed="17:00     0010 MW\n24:00     9999",
        rgul="22:00     7",
        reactive=[("", MVAR_ROW)],
        restart="20:00     N",
    ),
    unit("GORGE2", reactive=[(SYNC, MVAR_ROW), (EXCESS, "21:30     N              0                  1")]),
)


def saved(text, encoding="utf-8"):
    return text.replace("\n", "\r\n").encode(encoding)


def verdict_on(content, *, name=NAME, share="WATTLE", at=NOW, registry=REGISTRY, **policy):
    content = saved(content) if isinstance(content, str) else content
    return judge(Submission(name, share, at, content), Context(registry, NoHistory(), Policy(**policy)))


def codes(verdict):
    return [diagnostic.code for diagnostic in verdict.diagnostics]


def line_of(text, piece):
    return text[: text.index(piece)].count("\n") + 1


def live_file(version=1, mw=5, participant="WATTLE", issue_date=dt.date(2027, 3, 8)):
    """A name and bytes that a daemon accepts whenever the test runs."""
    market = dt.datetime.now(AEMO_TIME).date() + dt.timedelta(days=2)
    own = unit("GORGE1" if participant == "WATTLE" else "POTLINE1", shed=f"12:00     {mw}")
    issued = f"{issue_date:%d/%m/%Y} 16:25"
    text = reoffer(own, market=f"{market:%d/%m/%Y}", sender=participant, issued=issued, version=version)
    return f"{participant}_AS-REOFFER_{issue_date:%Y%m%d}.I{version:03}", saved(text)


def nth_live_file(number, participant="WATTLE"):
    """As many different ones as are wanted, counting from 0."""
    day = dt.date(2027, 3, 8) + dt.timedelta(days=number // 999)
    return live_file(number % 999 + 1, number % 9999, participant, day)
