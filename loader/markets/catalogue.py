"""The markets that this loader serves: its own two, and any that another installed package adds."""

from collections.abc import Sequence

from loader import plugins
from loader.errors import BidloaderError
from loader.judging import source
from loader.judging.protocol.market import Market
from loader.markets.nems.definition import NEMS
from loader.markets.reoffer.definition import REOFFER
from loader.registry.model import Registry


def _checked(markets: Sequence[Market]) -> tuple[Market, ...]:
    """Refuses a plug-in that lacks part of the protocol, or that would get another market's files or submissions."""
    for position, market in enumerate(markets):
        name = getattr(market, "__name__", type(market).__name__)
        if isinstance(market, type):
            raise BidloaderError(f"The market plug-in {name} is a class. Its entry point must name an instance.")
        if missing := sorted({each for each in vars(Market) if not each.startswith("_")} - set(dir(market))):
            raise BidloaderError(f"The market plug-in {name} lacks: {', '.join(missing)}.")
        for other in markets[:position]:
            if market.format == other.format or market.folder.upper() == other.folder.upper():
                raise BidloaderError(f"The market plug-in {name} has the format or the folder of {other.format}.")
    return tuple(markets)


MARKETS = _checked([REOFFER, NEMS, *plugins.installed(plugins.MARKETS_GROUP)])


def diagnostic_codes() -> set[str]:
    shared = source.messages_in(source)
    return {message.code for message in (*shared, *(each for market in MARKETS for each in market.messages))}


def markets_of_name(name: str) -> list[Market]:
    """The markets that a file of this name may belong to. Two markets may both take .csv files, for example."""
    return [market for market in MARKETS if market.has_mark(name)] or [m for m in MARKETS if m.is_bid(name)]


def market_of_file(name: str, content: bytes, participant: str | None, registry: Registry | None) -> Market:
    """The market of a file that did not come through a market's folder.

    The name decides. If it fits several markets, or none, the sender's own markets are preferred and then the content
    decides. So a misnamed file is rejected with the advice and the time zone that its sender knows.
    """
    named = markets_of_name(name) or MARKETS
    if len(named) == 1:
        return named[0]
    own = [market for market in named if registry and participant in market.participants(registry)]
    candidates = own or [market for market in named if registry and market.participants(registry)] or named
    return next((market for market in candidates if market.resembles(content)), candidates[0])


def market_of_format(name: str) -> Market:
    for market in MARKETS:
        if market.format == name:
            return market
    raise BidloaderError(
        f"This version of bidloader does not know the format {name!r}. If a plug-in added that market, install it here."
    )
