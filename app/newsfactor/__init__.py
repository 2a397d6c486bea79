"""Forecasts for US stocks from the morning's news.

    import newsfactor as nf

    model = nf.load("current")
    model.forecast("2026-03-02", ["Stock futures rise before factory data"])

The names in `__all__` work on DataFrames, with no database or server. `newsfactor.client` talks to a running
service. Every other module is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING

from newsfactor.errors import InputError, ModelFileError, NewsfactorError
from newsfactor.messages import NewsfactorWarning

__version__ = "0.1.0"
__all__ = [
    "BacktestResult",
    "Earnings",
    "InputError",
    "Model",
    "ModelFileError",
    "News",
    "NewsfactorError",
    "NewsfactorWarning",
    "Prices",
    "Quotes",
    "Stocks",
    "__version__",
    "backtest",
    "load",
    "train",
]

if TYPE_CHECKING:
    from newsfactor.research import BacktestResult, Earnings, Model, News, Prices, Quotes, Stocks, load, train
    from newsfactor.research import backtest as backtest
else:
    # Python binds a subpackage to its name here when it is first imported, which would hide the function
    # `backtest`. So that happens now, while the folder's empty `__init__` is all that it costs, and is undone.
    importlib.import_module("newsfactor.backtest")
    del globals()["backtest"]

    def __getattr__(name: str) -> object:
        """Loads pandas and the rest on first use, so that commands start quickly."""
        if name not in __all__:
            raise AttributeError(f"module 'newsfactor' has no attribute {name!r}")
        return getattr(importlib.import_module("newsfactor.research"), name)

    def __dir__() -> list[str]:
        return __all__
