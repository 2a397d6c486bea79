"""Small markets and forecasts, made from arrays."""

from datetime import date

import numpy as np
import pandas as pd

from newsfactor.backtest.limit_study import RulesFrom
from newsfactor.backtest.study import TradingRules, study
from newsfactor.backtest.tested_market import BacktestMarket
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock
from newsfactor.model.forecast import Forecast
from newsfactor.trading.limits import LimitRules

NAN = np.nan


def frame(values, columns=None):
    """A row for each trading day from 2015 on."""
    values = np.asarray(values, float)
    days = trading_calendar().days(date(2015, 1, 1), date(2024, 12, 31))[: len(values)]
    columns = columns or [f"S{number}" for number in range(values.shape[1])]
    return pd.DataFrame(values, pd.DatetimeIndex(days).as_unit("s"), list(columns))


def market_of(opens, closes, first=1, **spans):
    """Tested from row `first` on."""
    stocks = [
        Stock(ticker, spans=spans.get(ticker, ())) for ticker in closes.columns if not ticker.startswith("^")
    ]
    return BacktestMarket.from_panel(
        PricePanel(opens, closes), stocks, closes.index[first].date(), closes.index[-1].date()
    )


def prices_of(gaps, daytime):
    """Opens and closes from overnight and open-to-close log returns."""
    closes = 50 * np.exp(np.cumsum(gaps + daytime, axis=0))
    return frame(closes / np.exp(daytime)), frame(closes)


def noise(random, days, stocks, size=0.01):
    """Fat-tailed, and moving together."""
    betas = np.linspace(0.5, 1.5, stocks)
    return size * (random.standard_t(4, (days, 1)) * betas + random.standard_t(4, (days, stocks))) / 2


def forecast_from(**given):
    """From frames. What is not given is blank."""
    labels = given["log_return"]
    return Forecast.of(
        labels.index, labels.columns, **{name: each.to_numpy() for name, each in given.items()}
    )


def study_of(market, overall, daytime=None, cost_bps=5, without_news=None, **options):
    daytime = overall if daytime is None else daytime
    bare = overall * 0 if without_news is None else without_news
    given = {
        "log_return": overall,
        "news_log_return": overall,
        "open_to_close_log_return": daytime,
        "log_return_without_news": bare,
        "open_to_close_log_return_without_news": bare,
        "probability_up": overall * 0 + 0.5,
        "flags": pd.DataFrame("no_edge", overall.index, overall.columns),
    }
    return study(
        forecast_from(**given),
        market,
        TradingRules(cost_bps, 3),
        [RulesFrom(market.days[0], LimitRules())],
        **options,
    )
