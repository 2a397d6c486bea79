"""The front for notebooks: DataFrames in and out, through the readers and operations that commands use."""

from newsfactor.research.backtests import BacktestResult, backtest
from newsfactor.research.frames import Earnings, News, Prices, Quotes, Stocks
from newsfactor.research.models import Model, load, train

__all__ = [
    "BacktestResult",
    "Earnings",
    "Model",
    "News",
    "Prices",
    "Quotes",
    "Stocks",
    "backtest",
    "load",
    "train",
]
