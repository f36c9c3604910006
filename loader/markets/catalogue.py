"""The markets that this loader serves."""

from loader.errors import BidloaderError
from loader.judging import source
from loader.judging.protocol import Market
from loader.markets.nems import messages as nems_messages
from loader.markets.nems.definition import NemsMarket
from loader.markets.reoffer import messages as reoffer_messages
from loader.markets.reoffer.definition import ReofferMarket
from loader.markets.reoffer.name import MARK
from loader.reading.text import upper

REOFFER: Market = ReofferMarket()
NEMS: Market = NemsMarket()
MARKETS = (REOFFER, NEMS)

CODES = frozenset(
    each.code
    for module in (source, reoffer_messages, nems_messages)
    for each in vars(module).values()
    if isinstance(each, source.Message)
)


def market_of_name(name: str) -> Market:
    """For a file that did not come through a market's folder."""
    return NEMS if NEMS.is_bid(name) and MARK not in upper(name) else REOFFER


def market_of_format(name: str) -> Market:
    for market in MARKETS:
        if market.format == name:
            return market
    raise BidloaderError(f"This version of bidloader does not know the format {name!r}.")
