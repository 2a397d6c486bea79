"""What a pull noticed about a stock, which someone should look at."""

from datetime import date
from typing import Literal, NamedTuple

Code = Literal[
    "action_set_aside",
    "no_prices",
    "rename_skipped",
    "retired",
    "reused_ticker",
    "suspected_split",
    "ticker_taken",
]


class Notice(NamedTuple):
    """The first three identify it, so that one that has been dismissed does not come back."""

    ticker: str
    day: date
    code: Code
    detail: str = ""
