"""What the stored prices cover, and what in them looks wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from newsfactor.caveat import Caveat
from newsfactor.dataset.cache import FrameCache
from newsfactor.market.calendar import Gap, find_gaps
from newsfactor.market.panel import PricePanel
from newsfactor.market.price_caveats import named, price_caveats
from newsfactor.market.records import Price, Stock
from newsfactor.market.securities import is_index, members
from newsfactor.market.trust import is_possible_split, is_suspected_split
from newsfactor.store.reader import Reader

# A close is recent if it is from one of this many last trading days. One day behind may be an import under way.
RECENT_DAYS = 2


@dataclass(frozen=True)
class Jump:
    ticker: str
    day: date
    previous_close: float
    close: float


@dataclass(frozen=True)
class PriceStatus:
    """`missing_closes` counts the holes between each stock's own first and last day."""

    first: date
    last: date
    stocks: int
    indices: list[str]
    gaps: list[Gap]
    missing_closes: int
    start_late: int
    end_early: int
    suspected_splits: list[Jump]
    possible_splits: list[Jump]


def stored_panel(db: Reader, cache: FrameCache) -> PricePanel | None:
    span = db.price_span()
    if span is None:
        return None
    rows = cache.get(
        "prices", db.price_stamp(), lambda: db.price_rows(None, *span).astype({"ticker": "category"})
    )
    return PricePanel.from_rows(rows, *span, every_holder=True)


def price_status(panel: PricePanel) -> PriceStatus:
    days, tickers = list(panel.closes.index.date), list(panel.closes)
    indices = [ticker for ticker in tickers if is_index(ticker)]
    known = panel.closes.drop(columns=indices if len(indices) < len(tickers) else []).notna()
    trading = known.cummax() & known[::-1].cummax()[::-1]
    previous, opens, closes = panel.closes.shift().to_numpy(), panel.opens.to_numpy(), panel.closes.to_numpy()
    suspected, possible = (
        [
            Jump(tickers[column], days[row], float(previous[row, column]), float(closes[row, column]))
            for row, column in np.argwhere(rule(previous, opens, closes))
        ]
        for rule in (is_suspected_split, is_possible_split)
    )
    return PriceStatus(
        first=days[0],
        last=days[-1],
        stocks=len(tickers) - len(indices),
        indices=indices,
        gaps=find_gaps(days, list(~known.any(axis=1))),
        missing_closes=int((trading & ~known).to_numpy().sum()),
        start_late=int((~known.iloc[0]).sum()),
        end_early=int((~known.iloc[-1]).sum()),
        suspected_splits=suspected,
        possible_splits=possible,
    )


def price_warnings(panel: PricePanel, stocks: Sequence[Stock]) -> Iterator[Caveat]:
    listed = [stock.ticker for stock in stocks]
    priced = [ticker for ticker in panel.closes if not is_index(ticker)]
    if not listed:
        yield Caveat("no_stocks", "No stocks are listed, so no company names can be found in the news.")
    elif unlisted := sorted(set(priced) - set(listed)):
        yield Caveat(
            "unlisted_tickers", f"Priced but not listed, so left out of training: {named(unlisted)}."
        )
    if unpriced := sorted(set(listed) - set(panel.closes)):
        yield Caveat("unpriced_stocks", f"Listed but without prices: {named(unpriced)}.")
    has_opens = panel.opens.notna().any()
    if openless := [ticker for ticker in priced if not has_opens[ticker]]:
        yield Caveat("no_opens", f"Without opens, so with no return that can be traded: {named(openless)}.")
    yield from price_caveats(panel, priced)

    newest = panel.closes.index[-1].date()
    off_the_list = {
        ticker for ticker, member in zip(listed, members(stocks, [newest])[0], strict=True) if not member
    }
    is_recent = panel.closes.iloc[-RECENT_DAYS:].notna().any()
    if behind := [ticker for ticker in priced if not is_recent[ticker] and ticker not in off_the_list]:
        last_days = panel.closes[behind].notna()[::-1].idxmax().sort_values(ascending=False, kind="stable")
        cases = [f"{ticker} (last {day.date()})" for ticker, day in last_days.items()]
        yield Caveat(
            "no_recent_close",
            f"No recent close, though other prices run to {newest}: {named(cases)}. Import their prices, or "
            "`newsfactor rename` those whose ticker has changed.",
        )


def provisional_warnings(bars: Sequence[Price]) -> Iterator[Caveat]:
    if bars:
        days = sorted({bar.day for bar in bars}, reverse=True)
        yield Caveat(
            "provisional_prices",
            f"Bars that came before their day had closed are not used until they are imported again: {len(bars):,} "
            f"of {named(days)}.",
        )
