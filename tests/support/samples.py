"""The project's samples, submitted in name order a minute apart from 16:00 on their day."""

import datetime as dt

from loader.markets.nems.definition import NEMS
from loader.markets.reoffer.definition import REOFFER
from tests.support.site import PROJECT

FOLDER = PROJECT / "samples"
REGISTRY = [path.read_bytes() for path in sorted(FOLDER.glob("*registry/*"))]
MARKETS = {"reoffers": REOFFER, "nems": NEMS}


def submit_all(site, folder):
    market = MARKETS[folder]
    paths = [path for path in sorted((FOLDER / folder).iterdir()) if market.is_bid(path.name)]
    times = (dt.datetime(2027, 3, 8, 16, minute, tzinfo=market.timezone) for minute in range(60))
    return [
        site.submit(path.read_bytes(), path.name, market.sender(path.name, path.read_bytes()), next(times))
        for path in paths
    ]
