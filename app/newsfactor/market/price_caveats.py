"""Tells users which prices were not trusted."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

import pandas as pd

from newsfactor.caveat import Caveat
from newsfactor.market.panel import PricePanel
from newsfactor.market.securities import is_index

_NAMED = 10


def price_caveats(panel: PricePanel, tickers: Collection[str], first: date = date.min) -> Iterator[Caveat]:
    """About these stocks, on the panel's days from `first` on."""
    stocks = sorted(ticker for ticker in set(tickers) & set(panel.closes) if not is_index(ticker))
    stale = panel.stale_opens().loc[pd.Timestamp(first) :, stocks]
    if count := int(stale.to_numpy().sum()):
        yield Caveat(
            "stale_opens",
            f"Opens repeat a close on {count:,} stock-days, which therefore have no open-to-close return: "
            f"{named(list(stale.columns[stale.any()]))}. Such opens would pass the overnight gap off as tradable; "
            "import prices with real ones.",
        )
    if reused := [f"{ticker} from {panel.reused[ticker]}" for ticker in stocks if ticker in panel.reused]:
        yield Caveat(
            "reused_ticker",
            "Back at another level after months without prices, so taken for another company, to which the "
            f"earlier prices do not belong: {named(reused)}. If it is the same company, import the days between.",
        )


def named(items: Sequence[object]) -> str:
    more = f" and {len(items) - _NAMED:,} more" if len(items) > _NAMED else ""
    return ", ".join(map(str, items[:_NAMED])) + more
