"""The returns that a backtest scores against, and the earlier ones that baselines may learn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from newsfactor.market.horizons import CLOSE_TO_CLOSE, OPEN_TO_CLOSE
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock, is_index, members
from newsfactor.model.forecast import Forecast

# Four years, as long as the paper's training span.
HISTORY_DAYS = 1008
# An index that misses more days than this would show moves of several days as its worst day.
_INDEX_COVERAGE = 0.95


@dataclass(frozen=True)
class Market:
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
    def from_panel(cls, panel: PricePanel, stocks: Sequence[Stock], first: date, last: date) -> "Market":
        closes = panel.closes.loc[: pd.Timestamp(last)]
        tested = closes.index >= pd.Timestamp(first)
        listed = pd.DataFrame(members(stocks, closes.index), closes.index, [each.ticker for each in stocks])
        priced = (closes.reindex(columns=listed.columns).notna() & listed)[tested].any()
        tickers = list(priced.index[priced])
        listed = listed[tickers]
        overall, daytime = (
            returns.loc[closes.index, tickers] for returns in (panel.close_to_close(), panel.open_to_close())
        )
        log_closes = np.log(closes[tickers])
        splits = log_closes.diff().notna() & overall.isna()
        new_basis = splits.copy()
        for day, ticker in panel.reuses():
            if ticker in new_basis and pd.Timestamp(day) in new_basis.index:
                new_basis.loc[pd.Timestamp(day), ticker] = True
        steps = log_closes.ffill().diff().mask(new_basis, daytime).fillna(0)
        levels = np.exp(steps.cumsum()).where(log_closes.notna().cummax())
        days = closes.index[tested & ((overall.notna() | daytime.notna()) & listed).any(axis=1)]
        indices = closes[[ticker for ticker in closes.columns if is_index(ticker)]]
        return cls(
            days,
            overall,
            daytime,
            levels,
            splits & listed,
            indices,
            panel.opens.loc[closes.index, tickers],
            listed,
        )

    @property
    def has_opens(self) -> bool:
        return bool(self.returns(OPEN_TO_CLOSE).notna().any(axis=None))

    def tested(self, forecast: Forecast) -> Forecast:
        """For these stocks, on the tested days that it has."""
        return forecast.aligned(self.days.intersection(forecast.days), self.levels.columns)

    def returns(self, horizon: str) -> pd.DataFrame:
        """Log returns of the tested days' members."""
        returns = self.close_to_close if horizon == CLOSE_TO_CLOSE else self.open_to_close
        return returns.loc[self.days].where(self.listed.loc[self.days])

    def index_returns(self) -> dict[str, pd.Series]:
        """Simple close-to-close returns on the tested days, of the indices that cover them."""
        covered = self.index_closes.loc[self.days].notna().mean() >= _INDEX_COVERAGE
        returns = self.held_returns(self.index_closes.loc[:, covered].ffill())
        return {ticker: returns[ticker] for ticker in returns.columns}

    def held_returns(self, values: pd.DataFrame) -> pd.DataFrame:
        """Simple returns from each tested day to the next, starting from the close before the first."""
        before = values.shift().loc[self.days[:1]]
        tested = values.loc[self.days]
        return tested / pd.concat([before, tested.iloc[:-1]]).to_numpy() - 1


def history_before(frame: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """The rows that anything used from `day` on may be fitted to."""
    return frame[frame.index < day].iloc[-HISTORY_DAYS:]
