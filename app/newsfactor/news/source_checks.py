"""Checks a source of news: its clock, and whether it reports on the market just before the open.

Nobody knows at the cutoff how the day's trading will go. If the morning's market reports do, they were written
later than their stamps say. If the midday reports do not, and the close is reported only late in the evening, they
were written earlier. In the same way, a company's morning news should not know how its stock will trade.

One vendor's publishers may each keep another clock, so each is checked apart too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import is_index
from newsfactor.news.article import TICKER_SEPARATOR
from newsfactor.news.events import find_reports
from newsfactor.news.habits import FRESH_HOURS, fresh_reports
from newsfactor.news.mornings import Mornings, mornings_of, place
from newsfactor.news.patterns import english_rules
from newsfactor.news.text.direction import Lexicon
from newsfactor.news.text.passages import passages_of
from newsfactor.news.text.tokens import tokenise

Grade = Literal["good", "fair", "poor"]

# Reuters has 2.5 reports, on 93% of mornings. A tenth of it has one on 21% and keeps some edge; 3% of it keeps none.
_GOOD_REPORTS, _GOOD_SHARE, _FAIR_SHARE = 2.0, 0.85, 0.2
_EXPECTATIONS: dict[Grade, str] = {
    "good": "Expect close-to-close calls well above always-up, though nearly all of that is the overnight gap.",
    "fair": "Expect close-to-close calls a few points above always-up at most, all of it in the overnight gap.",
    "poor": "Expect no edge in the market's direction. What it says of single companies and of the size of moves "
    "still holds.",
}

# Raise it with any change to what `report_tones` gives, which is cached.
TONES_VERSION = 1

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
# New York's clock taken for UTC moves the first four or five hours of trading to just before the cutoff.
_LEAKING_HOURS = 4
# Well-timed company news shows no such agreement, and news stamped four hours early about 0.1.
_COMPANY_TOO_KNOWING = 0.05
_COMPANY = "company"
_MARKET_KINDS = ("morning", "last_hours", "closing", "home_closing", "midday", "prompt_close", "slow_close")


@dataclass(frozen=True)
class SourceGrade:
    """Over the `mornings` that have news: their mean number of `articles` and `reports`, and the share with one."""

    grade: Grade
    mornings: int
    articles: float
    reports: float
    share_with_reports: float
    text: str


def grade_source(articles: pd.DataFrame, days: Sequence[date], window: Window) -> SourceGrade | None:
    """None if no article is in the window of one of `days`."""
    if not days:
        return None
    mornings, inside = mornings_of(articles, days, window)
    with_news = mornings.volumes > 0
    if not with_news.any():
        return None
    # Unlike a forecast, a grade takes no report without a time on trust.
    recent, rules = mornings.ages <= FRESH_HOURS, english_rules()
    reports = find_reports(passages_of(inside[recent], rules), rules)[0]
    daily = fresh_reports(Mornings(days, mornings.day[recent], mornings.ages[recent]), reports)[with_news]
    mean, share = float(daily.mean()), float(np.mean(daily > 0))
    volume = float(mornings.volumes[with_news].mean())
    is_good = mean >= _GOOD_REPORTS and share >= _GOOD_SHARE
    grade: Grade = "good" if is_good else "fair" if share >= _FAIR_SHARE else "poor"
    text = (
        f"The news is {grade} for calling direction: a morning has {volume:,.0f} articles, of which {mean:.1f} report "
        f"on US futures in the last {FRESH_HOURS} hours before the cutoff, and {share:.0%} of {len(daily):,} mornings "
        f"have such a report. {_EXPECTATIONS[grade]}"
    )
    return SourceGrade(grade, len(daily), volume, mean, share, text)


@dataclass(frozen=True)
class ClockFault:
    """`early` stamps leak the day into its morning; the others make the morning stale."""

    early: bool
    first: date
    last: date
    correlation: float
    days: int


def report_tones(articles: pd.DataFrame, days: Sequence[date], window: Window) -> pd.DataFrame:
    """The direction of reports: its `total` and `count` by `day`, `publisher`, `kind` and, for companies, `ticker`.

    The kinds tell market reports apart by what they say and when they are stamped.
    """
    headlines = articles["title"].str.lower()
    tags = articles["tickers"]
    has_one_tag = (tags != "") & ~tags.str.contains(TICKER_SEPARATOR, regex=False)
    morning, age = place(articles, days, window)
    company = has_one_tag.to_numpy() & (morning >= 0) & (age < _LEAKING_HOURS)
    keep = _matches(headlines, f"{_MARKET}|{_CLOSING}") | company
    reports, headlines = articles[keep], headlines[keep]
    morning, age, company = morning[keep], age[keep], company[keep]
    market, closing, abroad = (_matches(headlines, words) for words in (_MARKET, _CLOSING, _ELSEWHERE))
    home = market & ~abroad
    tokens = tokenise(headlines)
    directions = Lexicon.english().directions(tokens, "clause") if len(tokens.ids) else np.zeros(0)
    tone = np.sign(np.bincount(tokens.owners(), directions, len(reports)))

    calendar, index = trading_calendar(), pd.DatetimeIndex(days).as_unit("s")
    session = index.get_indexer(reports["session"])

    def hours_since(times: list[datetime]) -> NDArray[np.float64]:
        """From each report's session's entry of `times`."""
        elapsed = reports["published"] - pd.DatetimeIndex(times)[session]
        return np.asarray(elapsed / pd.Timedelta(hours=1), float)

    since_open = hours_since([calendar.open(day) for day in days])
    since_close = hours_since([calendar.close(calendar.previous_day(day)) for day in days])
    kinds = {
        "morning": (morning, market),
        "last_hours": (morning, home & (age < 2)),
        "closing": (morning, closing),
        "home_closing": (morning, home & closing),
        "midday": (session, home & (since_open > 1) & (since_open < 3.5)),
        "prompt_close": (session, home & closing & (since_close < _PROMPT_HOURS)),
        "slow_close": (session, home & closing & (since_close >= _PROMPT_HOURS) & (since_close < 12)),
        _COMPANY: (morning, company),
    }
    parts = []
    for kind, (positions, of_kind) in kinds.items():
        chosen = of_kind & (positions >= 0) & (tone != 0)
        part = reports.loc[chosen, ["publisher"]].assign(
            day=index[positions[chosen]], kind=kind, tone=tone[chosen]
        )
        parts.append(part.assign(ticker=reports["tickers"][chosen] if kind == _COMPANY else ""))
    grouped = pd.concat(parts).groupby(["day", "publisher", "kind", "ticker"], as_index=False)
    return grouped["tone"].agg(total="sum", count="size")


def _matches(texts: pd.Series, pattern: str) -> NDArray[np.bool_]:
    # pandas hands a pattern with word boundaries to Python's engine, which takes ten times as long.
    return np.asarray(pc.match_substring_regex(pa.array(texts, pa.large_string()), pattern), bool)


def clock_faults(tones: pd.DataFrame, panel: PricePanel) -> dict[str, list[ClockFault]]:
    """By publisher, with "" for the news as a whole unless a publisher's fault accounts for that."""
    # Indices stand in for the average stock only when alone.
    stocks = [ticker for ticker in panel.closes if not is_index(ticker)] or list(panel.closes)
    whole, trading = panel.close_to_close()[stocks].mean(axis=1), panel.open_to_close()[stocks]
    moves = pd.DataFrame({"whole": whole, "trading": trading.mean(axis=1), "previous": whole.shift()})
    moves = moves.loc[tones["day"].min() : tones["day"].max()] if len(tones) else moves[:0]
    own_moves = trading.sub(trading.mean(axis=1), axis=0) if len(stocks) > 1 else trading

    def faults(some: pd.DataFrame) -> list[ClockFault]:
        if some["day"].nunique() < _FEWEST_DAYS:
            return []
        about_company = some["kind"] == _COMPANY
        return _market_faults(some[~about_company], moves) or _company_faults(some[about_company], own_moves)

    named = tones[tones["publisher"] != ""].groupby("publisher")
    found = {str(publisher): faults(its_tones) for publisher, its_tones in named}
    faulty = [publisher for publisher, its_faults in found.items() if its_faults]
    found[""] = faults(tones[~tones["publisher"].isin(faulty)])
    return {publisher: its_faults for publisher, its_faults in found.items() if its_faults}


def _market_faults(tones: pd.DataFrame, moves: pd.DataFrame) -> list[ClockFault]:
    by_kind = _mean_tones(tones, "kind").unstack().reindex(index=moves.index, columns=list(_MARKET_KINDS))
    return _by_year(by_kind.astype(float).join(moves), _fault)


def _company_faults(tones: pd.DataFrame, own_moves: pd.DataFrame) -> list[ClockFault]:
    mean = _mean_tones(tones, "ticker")
    days, tickers = (mean.index.get_level_values(level) for level in ("day", "ticker"))
    row, column = own_moves.index.get_indexer(days), own_moves.columns.get_indexer(tickers)
    move = np.where((row >= 0) & (column >= 0), own_moves.to_numpy()[row, column], np.nan)
    stock_days = pd.DataFrame({"tone": mean.to_numpy(), "move": move}, pd.DatetimeIndex(days))
    return _by_year(stock_days.dropna(), _company_fault)


def _mean_tones(tones: pd.DataFrame, by: str) -> pd.Series:
    sums = tones.groupby(["day", by])[["total", "count"]].sum()
    return sums["total"] / sums["count"]


def _by_year(days: pd.DataFrame, check: Callable[[pd.DataFrame], ClockFault | None]) -> list[ClockFault]:
    """Year by year, as an archive may change its clock; or over all days, if no year alone shows a fault."""
    faults = [fault for _, year in days.groupby(days.index.year) if (fault := check(year))]
    if not faults and (overall := check(days)):
        return [overall]
    return faults


def _company_fault(stock_days: pd.DataFrame) -> ClockFault | None:
    found = _agreement(stock_days, "tone", "move", _COMPANY_TOO_KNOWING)
    if found is None:
        return None
    days = stock_days.index
    return ClockFault(True, days[0].date(), days[-1].date(), found[0], days.nunique())


def _fault(days: pd.DataFrame) -> ClockFault | None:
    leaks = [_agreement(days, tone, "trading", _TOO_KNOWING) for tone in ("morning", "last_hours", "closing")]
    leaks.append(_agreement(days, "home_closing", "whole", _CLOSE_KNOWN))
    leak = max(filter(None, leaks), default=None)
    found = leak or _lateness(days)
    if found is None:
        return None
    return ClockFault(leak is not None, days.index[0].date(), days.index[-1].date(), *found)


def _lateness(days: pd.DataFrame) -> tuple[float, int] | None:
    # A newspaper's occasional evening report is no fault; a wire that is slow on most days is.
    is_slow = days["slow_close"].count() > max(3 * days["prompt_close"].count(), 0.6 * len(days))
    if is_slow and _correlation(days, "midday", "trading")[0] < _UNKNOWING:
        return _agreement(days, "slow_close", "previous", _CLOSE_KNOWN)
    return None


def _correlation(days: pd.DataFrame, tone: str, move: str) -> tuple[float, int]:
    """By ranks, so that a few crashes do not decide it."""
    pairs = np.column_stack([days[tone], days[move]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < _FEWEST_DAYS or not np.ptp(pairs, axis=0).all():
        return np.nan, len(pairs)
    ranks = pd.DataFrame(pairs).rank().to_numpy()
    return float(np.corrcoef(ranks.T)[0, 1]), len(pairs)


def _agreement(days: pd.DataFrame, tone: str, move: str, least: float) -> tuple[float, int] | None:
    correlation, count = _correlation(days, tone, move)
    if correlation > least and correlation > np.tanh(_STANDARD_ERRORS / np.sqrt(count - 3)):
        return correlation, count
    return None
