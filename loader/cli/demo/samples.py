"""Fills a new site with the samples, dated for now."""

import datetime as dt
import os
import re
import time
from importlib.resources import files
from pathlib import Path

from loader.drop.shares.layout import EXPORT
from loader.judging.periods import dmy
from loader.judging.protocol.market import Market
from loader.markets.catalogue import NEMS, REOFFER
from loader.markets.nems.layout import day_of
from loader.registry.import_files import read_contents
from loader.site import location
from loader.site.site import Site

# The samples were issued on this day, for the next.
SAMPLE_DAY = dt.date(2027, 3, 8)

_FOLDERS = {"reoffers": REOFFER, "nems": NEMS}


def new_site(folder: Path) -> Site:
    """Overrides are dropped first: they could point the samples at a live store or live shares."""
    for name in [name for name in os.environ if name.startswith(location.PREFIX)]:
        del os.environ[name]
    site = Site.create(folder)
    # These files are known to be whole, so there is no need to keep a newcomer waiting.
    site.settings = site.settings.model_copy(update={"settle_seconds": 0.25, "csv_settle_seconds": 0.25})
    return site


def prepare(site: Site) -> dt.date:
    """Returns the day that the NEMS offers are for."""
    todays = {market: dt.datetime.now(market.timezone).date() for market in _FOLDERS.values()}
    registry = [file for name in ("registry", "nems-registry") for file in (files("loader.samples") / name).iterdir()]
    _, revision = site.import_registry(read_contents((file.name, file.read_bytes()) for file in registry))
    site.create_shares(revision.registry)
    for folder, market in _FOLDERS.items():
        samples = sorted((files("loader.samples") / folder).iterdir(), key=lambda sample: sample.name)
        today = todays[market]
        for number, sample in enumerate(sample for sample in samples if market.is_bid(sample.name)):
            name = sample.name.replace(f"{SAMPLE_DAY:%Y%m%d}", f"{today:%Y%m%d}")
            path = _drop(site, market, name, _redated(sample.read_bytes(), today))
            os.utime(path, (time.time(), time.time() - 60 + number))
    return todays[NEMS] + dt.timedelta(days=1)


def copy_run_inputs(site: Site, day: dt.date) -> Path:
    """Beside the site's settings, where they can be changed and tried again."""
    (folder := site.config.parent / "inputs").mkdir()
    for sample in (files("loader.samples") / "nems-runs").iterdir():
        (folder / sample.name).write_bytes(_redated(sample.read_bytes(), day - dt.timedelta(days=1)))
    return folder


def _redated(content: bytes, today: dt.date) -> bytes:
    day = dt.timedelta(days=1)
    changes = {
        dmy(SAMPLE_DAY): dmy(today),
        dmy(SAMPLE_DAY + day): dmy(today + day),
        str(SAMPLE_DAY + day): str(today + day),
        f",{day_of(SAMPLE_DAY + day)},": f",{day_of(today + day)},",
    }
    return re.sub("|".join(changes), lambda match: changes[match[0]], content.decode()).encode()


def _drop(site: Site, market: Market, name: str, content: bytes) -> Path:
    """As a participant would: straight into the folder."""
    path = site.shares.root / market.sender(name, content) / EXPORT / market.folder / name
    path.write_bytes(content)
    return path
