"""The markets that this loader serves."""

from loader.errors import BidloaderError
from loader.judging.protocol import Market
from loader.markets.nems.definition import NemsMarket
from loader.markets.reoffer.definition import ReofferMarket
from loader.markets.reoffer.name import MARK
from loader.reading.text import upper

REOFFER: Market = ReofferMarket()
NEMS: Market = NemsMarket()
MARKETS = (REOFFER, NEMS)


def market_of_name(name: str) -> Market:
    """For a file that did not come through a market's folder."""
    return NEMS if NEMS.is_bid(name) and MARK not in upper(name) else REOFFER


def market_of_format(name: str) -> Market:
    for market in MARKETS:
        if market.format == name:
            return market
    raise BidloaderError(f"This version of bidloader does not know the format {name!r}.")
