"""Checks a feed's clock against the market.

Nobody knows at the cutoff how the day's trading will go. If the morning's market reports do, they were written
later than their stamps say. If the midday reports do not, and the close is reported only late in the evening, they
were written earlier.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.tickers import is_index
from newsfactor.news.direction import Lexicon
from newsfactor.news.tokens import tokenise
from newsfactor.news.window import place

_MARKET = r"\b(?:stocks|wall st|wall street|dow|nasdaq|s&p|equities|markets?)\b"
_CLOSING = r"\b(?:close[sd]?|closing|ends?|ended|finish|finishes|finished|settles?|settled)\b"
_ELSEWHERE = (
    r"\b(?:asia|euro|japan|tokyo|nikkei|chin|hong kong|hk\b|ftse|uk\b|brit|london|german|dax|french|india|"
    r"austral|seoul|korea|taiwan|global|world|emerging|futures|set to|seen)"
)
# A correlation counts when it is this many standard errors from zero; each year and test is another chance.
_STANDARD_ERRORS = 4
_FEWEST_DAYS = 10
# On a well-timed wire the morning's tone reaches about 0.05 with the day's trading, and the midday's about 0.4.
_TOO_KNOWING = 0.2
_UNKNOWING = 0.15
_CLOSE_KNOWN = 0.5
_PROMPT_HOURS = 2.5


@dataclass(frozen=True)
class ClockFault:
    """`early` stamps leak the day into its morning; the others make the morning stale."""

    early: bool
    first: date
    last: date
    correlation: float
    days: int


def report_tones(articles: pd.DataFrame, days: Sequence[date], window: Window) -> pd.DataFrame:
    """For each day, the mean direction of market reports, by kind and by when they are stamped."""
    headlines = articles["title"].where(articles["title"] != "", articles["text"].str[:200]).str.lower()
    keep = headlines.str.contains(f"{_MARKET}|{_CLOSING}")
    reports, headlines = articles[keep], headlines[keep]
    market, closing, abroad = (
        headlines.str.contains(words).to_numpy() for words in (_MARKET, _CLOSING, _ELSEWHERE)
    )
    home = market & ~abroad
    tokens = tokenise(headlines)
    directions = Lexicon.english().directions(tokens, "clause") if len(tokens.ids) else np.zeros(0)
    tone = np.sign(np.bincount(tokens.owners(), directions, len(reports)))

    calendar, index = trading_calendar(), pd.DatetimeIndex(days).as_unit("s")
    morning, age = place(reports, days, window)
    session = index.get_indexer(reports["session"])
    since_open, since_close = (
        ((reports["published"] - pd.DatetimeIndex(times)[session]) / pd.Timedelta(hours=1)).to_numpy(float)
        for times in (
            [calendar.open(day) for day in days],
            [calendar.close(calendar.previous_day(d)) for d in days],
        )
    )

    def by_day(positions: NDArray[np.int64], chosen: NDArray[np.bool_]) -> pd.Series:
        chosen = chosen & (positions >= 0) & (tone != 0)
        return pd.Series(tone[chosen]).groupby(positions[chosen]).mean()

    tones = {
        "morning": by_day(morning, market),
        "last_hours": by_day(morning, home & (age < 2)),
        "closing": by_day(morning, closing),
        "home_closing": by_day(morning, home & closing),
        "midday": by_day(session, home & (since_open > 1) & (since_open < 3.5)),
        "prompt_close": by_day(session, home & closing & (since_close < _PROMPT_HOURS)),
        "slow_close": by_day(session, home & closing & (since_close >= _PROMPT_HOURS) & (since_close < 12)),
    }
    return pd.DataFrame(tones).reindex(range(len(days))).set_axis(index)


def market_moves(panel: PricePanel) -> pd.DataFrame:
    """The average stock's returns. Indices stand in only when alone, as their opens are often stale."""
    stocks = [ticker for ticker in panel.closes if not is_index(ticker)] or list(panel.closes)
    whole, trading = (
        returns[stocks].mean(axis=1) for returns in (panel.close_to_close(), panel.open_to_close())
    )
    return pd.DataFrame({"whole": whole, "trading": trading, "previous": whole.shift()})


def clock_faults(tones: pd.DataFrame, moves: pd.DataFrame) -> list[ClockFault]:
    """Year by year, as an archive may change its clock; or over all days, if no year alone shows a fault."""
    days = tones.join(moves, how="inner")
    faults = [fault for _, year in days.groupby(days.index.year) if (fault := _fault(year))]
    return faults or [fault for fault in [_fault(days)] if fault]


def _fault(days: pd.DataFrame) -> ClockFault | None:
    leaks = [_agreement(days, tone, "trading", _TOO_KNOWING) for tone in ("morning", "last_hours", "closing")]
    leaks.append(_agreement(days, "home_closing", "whole", _CLOSE_KNOWN))
    leak = max(filter(None, leaks), default=None)
    found = leak or _lateness(days)
    return found and ClockFault(bool(leak), days.index[0].date(), days.index[-1].date(), *found)


def _lateness(days: pd.DataFrame) -> tuple[float, int] | None:
    # A newspaper's occasional evening report is no fault; a wire that is slow on most days is.
    is_slow = days["slow_close"].count() > max(3 * days["prompt_close"].count(), 0.6 * len(days))
    if is_slow and _correlation(days, "midday", "trading")[0] < _UNKNOWING:
        return _agreement(days, "slow_close", "previous", _CLOSE_KNOWN)
    return None


def _correlation(days: pd.DataFrame, tone: str, move: str) -> tuple[float, int]:
    """By ranks, so that a few crashes do not decide it."""
    ranks = days[[tone, move]].dropna().rank()
    if len(ranks) < _FEWEST_DAYS or ranks.nunique().min() < 2:
        return np.nan, len(ranks)
    return float(ranks[tone].corr(ranks[move])), len(ranks)


def _agreement(days: pd.DataFrame, tone: str, move: str, least: float) -> tuple[float, int] | None:
    correlation, count = _correlation(days, tone, move)
    if correlation > least and correlation > np.tanh(_STANDARD_ERRORS / np.sqrt(count - 3)):
        return correlation, count
    return None
