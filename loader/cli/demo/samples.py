"""Fills a new site with the samples, dated for now."""

import datetime as dt
import os
import re
import time
from importlib.resources import files
from pathlib import Path

from loader.drop.shares.layout import EXPORT
from loader.judging.periods import day_of, dmy
from loader.judging.protocol.market import Market
from loader.markets.catalogue import market_of_file
from loader.registry.import_files import read_contents
from loader.site import location
from loader.site.site import Site

# The samples were issued on this day, for the next.
SAMPLE_DAY = dt.date(2027, 3, 8)


def new_site(folder: Path) -> Site:
    """Clears the BIDLOADER_ variables first, since they could point the samples at a live store or live shares."""
    for name in [name for name in os.environ if name.startswith(location.PREFIX)]:
        del os.environ[name]
    site = Site.create(folder)
    # These files are known to be whole, so there is no need to keep a newcomer waiting.
    site.settings = site.settings.model_copy(update={"settle_seconds": 0.25, "csv_settle_seconds": 0.25})
    return site


def prepare(site: Site, now: dt.datetime) -> None:
    """Imports the sample registry, and drops the sample offers, dated as if they were issued `now`."""
    registry = [file for name in ("registry", "nems-registry") for file in (files("loader.samples") / name).iterdir()]
    _, revision = site.import_registry(read_contents((file.name, file.read_bytes()) for file in registry))
    site.create_shares(revision.registry)
    for folder in ("reoffers", "nems"):
        samples = sorted((files("loader.samples") / folder).iterdir(), key=lambda sample: sample.name)
        for number, sample in enumerate(samples):
            content = sample.read_bytes()
            market = market_of_file(sample.name, content, None, revision.registry)
            if market.is_bid(sample.name):  # the others are the samples' answers
                today = now.astimezone(market.timezone).date()
                name = sample.name.replace(f"{SAMPLE_DAY:%Y%m%d}", f"{today:%Y%m%d}")
                path = _drop(site, market, name, redated(content, today))
                os.utime(path, (time.time(), time.time() - 60 + number))


def redated(content: bytes, today: dt.date) -> bytes:
    """Moves a sample's dates, and its day of the week, so that it was issued `today` for tomorrow."""
    day = dt.timedelta(days=1)
    changes = {
        dmy(SAMPLE_DAY): dmy(today),
        dmy(SAMPLE_DAY + day): dmy(today + day),
        str(SAMPLE_DAY + day): str(today + day),
        f",{day_of(SAMPLE_DAY + day)},": f",{day_of(today + day)},",
    }
    return re.sub("|".join(changes), lambda match: changes[match[0]], content.decode()).encode()


def _drop(site: Site, market: Market, name: str, content: bytes) -> Path:
    """Writes the file straight into its sender's folder, as a participant would."""
    path = site.shares.root / market.sender(name, content) / EXPORT / market.folder / name
    path.write_bytes(content)
    return path
