"""The front for notebooks: DataFrames in and out, through the readers and operations that commands use."""

from newsfactor.research.backtests import BacktestResult, backtest
from newsfactor.research.frames import News, Prices, Stocks
from newsfactor.research.models import Model, load, train

__all__ = ["BacktestResult", "Model", "News", "Prices", "Stocks", "backtest", "load", "train"]
