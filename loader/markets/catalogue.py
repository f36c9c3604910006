"""The markets that this loader serves: its own two, and any that another installed package adds."""

from loader import plugins
from loader.errors import BidloaderError
from loader.judging import source
from loader.judging.protocol.market import Market
from loader.markets.nems import definition as _nems
from loader.markets.plugin_guard import guarded
from loader.markets.reoffer import definition as _reoffer
from loader.registry.model import Registry


def _markets() -> tuple[Market, ...]:
    # NEMS and REOFFER are not imported by name. Other code could then take them from here, unseen by import-linter.
    markets = [_reoffer.REOFFER, _nems.NEMS]
    for plugin in plugins.installed(plugins.MARKETS_GROUP):
        markets.append(guarded(plugin, markets))
    return tuple(markets)


MARKETS = _markets()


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
