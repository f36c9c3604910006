"""The markets that this loader serves."""

from loader.errors import BidloaderError
from loader.judging import source
from loader.judging.protocol.market import Market
from loader.markets.nems import messages as nems_messages
from loader.markets.nems.definition import NemsMarket
from loader.markets.reoffer import messages as reoffer_messages
from loader.markets.reoffer.definition import ReofferMarket
from loader.markets.reoffer.name import MARK
from loader.reading.text import upper
from loader.registry.model import Registry

REOFFER: Market = ReofferMarket()
NEMS: Market = NemsMarket()
MARKETS = (REOFFER, NEMS)

CODES = frozenset(
    each.code
    for module in (source, reoffer_messages, nems_messages)
    for each in vars(module).values()
    if isinstance(each, source.Message)
)


def market_of_name(name: str) -> Market | None:
    if MARK in upper(name):
        return REOFFER
    return NEMS if NEMS.is_bid(name) else None


def market_of_file(name: str, content: bytes, participant: str | None, registry: Registry | None) -> Market:
    """For a file that did not come through a market's folder.

    A file whose name belongs to no market will be rejected. Its sender's own market does that, so that the advice and
    the time zone are the ones that the sender knows.
    """
    if named := market_of_name(name):
        return named
    own = [market for market in MARKETS if registry and participant in market.participants(registry)]
    candidates = own or [market for market in MARKETS if registry and market.participants(registry)] or MARKETS
    return next((market for market in candidates if market.resembles(content)), candidates[0])


def market_of_format(name: str) -> Market:
    for market in MARKETS:
        if market.format == name:
            return market
    raise BidloaderError(f"This version of bidloader does not know the format {name!r}.")
