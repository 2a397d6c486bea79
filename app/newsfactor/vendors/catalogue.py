"""From a configured source to its vendor."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

from newsfactor.settings import Kind, SourceConfig
from newsfactor.vendors.alpaca import Alpaca
from newsfactor.vendors.alpha_vantage import AlphaVantage
from newsfactor.vendors.feed import Feed
from newsfactor.vendors.massive import Massive
from newsfactor.vendors.yahoo import Yahoo

Vendor = Alpaca | AlphaVantage | Massive | Feed | Yahoo

_VENDORS: dict[Kind, Callable[[SourceConfig], Vendor]] = {
    "alpaca": Alpaca,
    "alphavantage": AlphaVantage,
    "massive": Massive,
    "feed": Feed,
    "yfinance": Yahoo,
}


@contextmanager
def open_vendors(sources: Iterable[SourceConfig]) -> Iterator[dict[str, Vendor]]:
    """By the source's name. It sends nothing, but fails if a key or a library is missing."""
    with ExitStack() as stack:
        vendors = {}
        for source in sources:
            vendors[source.name] = vendor = _VENDORS[source.kind](source)
            if not isinstance(vendor, Yahoo):
                stack.callback(vendor.connection.close)
        yield vendors
