"""What the stored news, prices, quotes and earnings dates cover, and what in them looks wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import groupby

import numpy as np
import pandas as pd

from newsfactor.dataset.cache import FrameCache
from newsfactor.market.calendar import Gap, Window, find_gaps, trading_calendar
from newsfactor.market.panel import PricePanel, is_possible_split, is_suspected_split, price_caveats
from newsfactor.market.records import Price, Stock, is_index, members
from newsfactor.messages import Caveat, Progress, first_few, option, without_marks
from newsfactor.model.caveats import about_source
from newsfactor.model.model import Model
from newsfactor.news.mornings import place
from newsfactor.news.source_checks import (
    TONES_VERSION,
    ClockFault,
    SourceGrade,
    clock_faults,
    grade_source,
    report_tones,
)
from newsfactor.store.transactions import Reader

_GRADED_MORNINGS = 30

# A close is recent if it is from one of this many last trading days. One day behind may be an import under way.
RECENT_DAYS = 2


@dataclass(frozen=True)
class NewsStatus:
    """`a_morning` is the 10th, 50th and 90th percentile of articles a morning. `gaps` are mornings with none."""

    first: date
    last: date
    articles: int
    in_a_window: int
    untimed: int
    a_morning: list[int]
    gaps: list[Gap]


def news_status(
    db: Reader, window: Window, frames: FrameCache, progress: Progress
) -> tuple[NewsStatus, pd.DataFrame] | None:
    """The status and the news' `report_tones`. Reads a quarter at a time, and only those that have changed."""
    span = db.news_span()
    if span is None:
        return None
    days, stamps = trading_calendar().days(*span), db.news_stamps(*span)
    summaries = []
    for quarter, run in groupby(days, lambda day: f"{day.year}-{(day.month + 2) // 3}"):
        part = list(run)
        progress("reading the news", days.index(part[0]) / len(days))
        summaries.append(_summarise(db, quarter, part, stamps, window, frames))
    mornings, tones = zip(*summaries, strict=True)
    counts, untimed = pd.concat(mornings)[["articles", "untimed"]].to_numpy().T
    with_news = counts[counts > 0] if counts.any() else [0]
    usual = np.percentile(with_news, [10, 50, 90]).round().astype(int).tolist()
    total, gaps = sum(db.news.counts().values()), find_gaps(days, list(counts == 0))
    status = NewsStatus(*span, total, int(counts.sum()), int(untimed.sum()), usual, gaps)
    return status, pd.concat(tones, ignore_index=True)


def _summarise(
    db: Reader, quarter: str, days: list[date], stamps: dict[date, str], window: Window, frames: FrameCache
) -> tuple[pd.DataFrame, pd.DataFrame]:
    sessions = [trading_calendar().previous_day(days[0]), *days]
    key = (TONES_VERSION, window, [(day, stamps.get(day)) for day in sessions])
    headlines = cache(lambda: db.news.headlines(sessions[0], sessions[-1]))
    return (
        frames.get(f"mornings-{quarter}", key, lambda: _mornings(headlines(), days, window)),
        frames.get(f"tones-{quarter}", key, lambda: report_tones(headlines(), days, window)),
    )


def _mornings(articles: pd.DataFrame, days: Sequence[date], window: Window) -> pd.DataFrame:
    morning, ages = place(articles, days, window)
    chosen = {"articles": morning >= 0, "untimed": (morning >= 0) & np.isnan(ages)}
    return pd.DataFrame(
        {name: np.bincount(morning[rows], minlength=len(days)) for name, rows in chosen.items()}
    )


def clock_warnings(tones: pd.DataFrame, panel: PricePanel) -> Iterator[Caveat]:
    for publisher, faults in clock_faults(tones, panel).items():
        source = f" from {without_marks(publisher)!r}" if publisher else ""
        if early := [fault for fault in faults if fault.early]:
            cause = (
                f"Its times may be New York's clock sent as UTC, which {option('new_york_clock', publisher)} mends"
                if publisher
                else f"Its time zone is probably mislabelled, or {option('morning_edition')} does not apply"
            )
            yield Caveat(
                "news_leak",
                f"The morning's news{source} already reports that day's trading {_evidence(early)}. {cause}. This "
                "leak makes any backtest look too good: `newsfactor remove news`, and import it with the right times.",
            )
        if late := [fault for fault in faults if not fault.early]:
            yield Caveat(
                "late_clock",
                f"The news{source} reports the close only hours after it {_evidence(late)}, and its midday reports "
                "know nothing of the day's trading. The times are probably late, as when UTC is read as New York "
                "time, so mornings lack their freshest news: `newsfactor remove news`, and import it with the right "
                f"{option('timezone')}.",
            )


def _evidence(faults: list[ClockFault]) -> str:
    strongest = max(faults, key=lambda fault: fault.correlation)
    return (
        f"between {min(fault.first for fault in faults)} and {max(fault.last for fault in faults)} "
        f"(rank correlation up to {strongest.correlation:.2f}, over {strongest.days} days)"
    )


def grade_stored_news(db: Reader, model: Model) -> SourceGrade | None:
    days = sorted(db.news_stamps(date.min, date.max))[-_GRADED_MORNINGS:]
    if not days:
        return None
    return grade_source(db.articles(trading_calendar().previous_day(days[0]), days[-1]), days, model.window)


def unlike_source(model: Model, grade: SourceGrade | None) -> list[Caveat]:
    """A warning if the graded news differs much from that which the model learned from."""
    return list(about_source(model, grade.articles, grade.reports)) if grade else []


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
        "prices", db.price_stamp(), lambda: db.bars.adjusted(None, *span).astype({"ticker": "category"})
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
            "unlisted_tickers", f"Priced but not listed, so left out of training: {first_few(unlisted)}."
        )
    if unpriced := sorted(set(listed) - set(panel.closes)):
        yield Caveat("unpriced_stocks", f"Listed but without prices: {first_few(unpriced)}.")
    has_opens = panel.opens.notna().any()
    if openless := [ticker for ticker in priced if not has_opens[ticker]]:
        yield Caveat(
            "no_opens", f"Without opens, so with no return that can be traded: {first_few(openless)}."
        )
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
            f"No recent close, though other prices run to {newest}: {first_few(cases)}. Import their prices, or "
            "`newsfactor rename` those whose ticker has changed.",
        )


def provisional_warnings(bars: Sequence[Price]) -> Iterator[Caveat]:
    if bars:
        days = sorted({bar.day for bar in bars}, reverse=True)
        yield Caveat(
            "provisional_prices",
            f"Bars that came before their day had closed are not used until they are imported again: {len(bars):,} "
            f"of {first_few(days)}.",
        )


@dataclass(frozen=True)
class StoredRows:
    first: date
    last: date
    rows: int
    stocks: int


def quote_status(db: Reader) -> StoredRows | None:
    counts = db.quote_records.counts().values()
    if not counts:
        return None
    first, last = min(each.first for each in counts), max(each.last for each in counts)
    return StoredRows(first, last, sum(each.quotes for each in counts), len(counts))


def earnings_status(db: Reader) -> StoredRows | None:
    reports = db.reports()
    if not reports:
        return None
    return StoredRows(reports[0].day, reports[-1].day, len(reports), len({each.ticker for each in reports}))
