"""The returns that a backtest scores against, and the earlier ones that baselines may learn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from newsfactor.market.horizons import ByHorizon
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock, is_index, members
from newsfactor.model.forecast import Forecast

# Four years, as long as the paper's training span.
HISTORY_DAYS = 1008
# An index that misses more days than this would show moves of several days as its worst day.
_INDEX_COVERAGE = 0.95


@dataclass(frozen=True)
class BacktestMarket:
    """Frames with a row for each trading day up to the last one tested. Returns are log returns.

    `levels` is what one unit held in each stock would be worth: it stays put while a price is missing and does
    not jump at a suspected split or a reuse of its ticker. `days` are the tested days, those on which any listed
    stock has a return. `listed` marks each day's members. Only they are scored or held, though baselines learn
    from any earlier price.
    """

    days: pd.DatetimeIndex
    close_to_close: pd.DataFrame
    open_to_close: pd.DataFrame
    levels: pd.DataFrame
    suspected_splits: pd.DataFrame
    index_closes: pd.DataFrame
    opens: pd.DataFrame
    listed: pd.DataFrame

    @classmethod
    def from_panel(
        cls, panel: PricePanel, stocks: Sequence[Stock], first: date, last: date
    ) -> "BacktestMarket":
        """Only the stocks that are listed and have a price on some day from `first` to `last`."""
        closes = panel.closes.loc[: pd.Timestamp(last)]
        in_period = closes.index >= pd.Timestamp(first)
        listed = pd.DataFrame(members(stocks, closes.index), closes.index, [each.ticker for each in stocks])
        is_priced = (closes.reindex(columns=listed.columns).notna() & listed)[in_period].any()
        tickers = list(is_priced.index[is_priced])
        listed = listed[tickers]
        close_to_close = panel.close_to_close().loc[closes.index, tickers]
        open_to_close = panel.open_to_close().loc[closes.index, tickers]
        has_return = (close_to_close.notna() | open_to_close.notna()) & listed

        log_closes = np.log(closes[tickers])
        splits = log_closes.diff().notna() & close_to_close.isna()
        has_new_basis = splits.copy()
        for day, ticker in panel.reuses():
            if ticker in has_new_basis and pd.Timestamp(day) in has_new_basis.index:
                has_new_basis.loc[pd.Timestamp(day), ticker] = True
        steps = log_closes.ffill().diff().mask(has_new_basis, open_to_close).fillna(0)
        has_traded_yet = log_closes.notna().cummax()
        return cls(
            days=closes.index[in_period & has_return.any(axis=1)],
            close_to_close=close_to_close,
            open_to_close=open_to_close,
            levels=np.exp(steps.cumsum()).where(has_traded_yet),
            suspected_splits=splits & listed,
            index_closes=closes[[ticker for ticker in closes.columns if is_index(ticker)]],
            opens=panel.opens.loc[closes.index, tickers],
            listed=listed,
        )

    @property
    def tickers(self) -> pd.Index:
        return self.levels.columns

    @cached_property
    def returns(self) -> ByHorizon[pd.DataFrame]:
        """Log returns of the tested days' members."""
        listed = self.listed.loc[self.days]
        return ByHorizon(
            self.close_to_close.loc[self.days].where(listed), self.open_to_close.loc[self.days].where(listed)
        )

    @property
    def has_opens(self) -> bool:
        return bool(self.returns.open_to_close.notna().any(axis=None))

    def tested(self, forecast: Forecast) -> Forecast:
        """For these stocks, on the tested days that it has."""
        return forecast.aligned(self.days.intersection(forecast.days), self.tickers)

    def index_returns(self) -> dict[str, pd.Series]:
        """Simple returns from each tested day's close to the next one's, of the indices that cover those days."""
        covered = self.index_closes.loc[self.days].notna().mean() >= _INDEX_COVERAGE
        closes = self.index_closes.loc[:, covered].ffill()
        tested, before_the_first = closes.loc[self.days], closes.shift().loc[self.days[:1]]
        returns = tested / pd.concat([before_the_first, tested.iloc[:-1]]).to_numpy() - 1
        return {ticker: returns[ticker] for ticker in returns.columns}


def history_before(frame: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """The rows that anything used from `day` on may be fitted to."""
    return frame[frame.index < day].iloc[-HISTORY_DAYS:]
