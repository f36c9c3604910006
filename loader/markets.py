"""The markets that this loader serves."""

from loader.errors import BidloaderError
from loader.market import Market
from loader.reoffer.market import ReofferMarket

REOFFER: Market = ReofferMarket()
MARKETS: tuple[Market, ...] = (REOFFER,)


def market_of_name(name: str) -> Market:
    """For a file that did not come through a market's folder."""
    return REOFFER


def market_of_format(name: str) -> Market:
    for market in MARKETS:
        if market.format == name:
            return market
    raise BidloaderError(f"This version of bidloader does not know the format {name!r}.")
