"""The tables of size and coverage."""

from collections.abc import Callable

from newsfactor.backtest.size_study import MOST_RAISED_SHARE, LikelihoodGains, SizeScores, SizeStudy
from newsfactor.backtest.study import Study
from newsfactor.market.horizons import HORIZONS
from newsfactor.report.text_table import MISSING, PERCENT, TextTable, interval, number
from newsfactor.scoring.sizes import LIKELY, SURE, TENTHS, SureCalls, Tenth


def _record_of(
    least: float, calls: Callable[[SizeScores], SureCalls]
) -> dict[str, Callable[[SizeScores], str]]:
    name = f"Calls at least {least:.0%} sure"
    return {
        f"{name}: count": lambda scores: f"{calls(scores).count:,}",
        f"{name}: days that had any": lambda scores: f"{calls(scores).days:,}",
        f"{name}: stated probability, %": lambda scores: number(calls(scores).claimed, 1, PERCENT),
        f"{name}: right, %": lambda scores: interval(calls(scores).came_true, 1, PERCENT),
    }


_FLAGGED = "Flagged for the biggest moves"
_ON_EARNINGS, _ON_OTHER_DAYS = "The same on earnings days, %", "The same on other days, %"
_MEASURES: dict[str, Callable[[SizeScores], str]] = {
    "Stocks in the news: stock-days": lambda scores: f"{scores.own_news.count:,}",
    "Stocks in the news: correlation of forecast and move": lambda scores: interval(
        scores.own_news.correlation, 3
    ),
    "Closed inside the 80% range, %": lambda scores: interval(scores.interval_coverage, 1, PERCENT),
    _ON_EARNINGS: lambda scores: interval(scores.interval_coverage_on_earnings, 1, PERCENT),
    _ON_OTHER_DAYS: lambda scores: interval(scores.interval_coverage_on_other_days, 1, PERCENT),
    f"{_FLAGGED}: stock-days": lambda scores: f"{scores.most_raised.count:,}",
    f"{_FLAGGED}: closed inside the range, %": lambda scores: interval(
        scores.most_raised.interval_coverage, 1, PERCENT
    ),
    f"{_FLAGGED}: moved, times as much as usual": lambda scores: interval(
        scores.most_raised.times_usual_move, 2
    ),
    **_record_of(LIKELY, lambda scores: scores.likely_calls),
    **_record_of(SURE, lambda scores: scores.sure_calls),
}
# More years than this do not fit side by side. The JSON has them all.
_MOST_YEARS = 3


def size_tables(study: Study) -> list[TextTable]:
    sizes, has_quotes = study.sizes, study.quotes is not None
    return [
        _score_table(sizes, has_quotes),
        _likelihood_table(sizes.log_likelihood_gain, has_quotes),
        _tenth_table(sizes),
    ]


def _score_table(sizes: SizeStudy, has_quotes: bool) -> TextTable:
    left_out = () if sizes.overall.interval_coverage_on_other_days else (_ON_EARNINGS, _ON_OTHER_DAYS)
    years = list(sizes.by_year.items())[-_MOST_YEARS:] if len(sizes.by_year) > 1 else []
    columns = {"All days": sizes.overall, **dict(years)}
    return TextTable(
        "Ranges, big moves and confident calls, close to close",
        ("", *columns),
        [
            [label, *map(measure, columns.values())]
            for label, measure in _MEASURES.items()
            if label not in left_out
        ],
        "A stock-day is one stock on one day. For the correlation, the market's move is taken out and each stock is "
        f"scaled by its recent volatility. The flagged {MOST_RAISED_SHARE:.1%} of stock-days have the largest expected "
        "move for their volatility."
        + (" The correlation uses news alone; the other rows use quotes too." if has_quotes else ""),
    )


def _likelihood_table(gains: LikelihoodGains, has_quotes: bool) -> TextTable:
    added = "news and quotes" if has_quotes else "news"
    rows = {
        "Past prices and any earnings calendar": gains.baseline,
        f"The model, which adds {added}": gains.model,
        f"Added by {added}": gains.model_over_baseline,
    }
    note = (
        "How well each tells big moves from small ones. One point is like having ranges 1% narrower than those from "
        "recent volatility, with no loss of fit (Laplace log likelihood × 100). Only size counts: every row is scored "
        "on the same forecast errors, and scaled to be right on average."
    )
    if has_quotes:
        note += (
            " For a stock with a quote, only the move that the quote had not shown counts, so the first row uses its "
            "open-to-close size. Stocks with and without a quote are scaled separately. Only the model sees how far a "
            "quote has moved, so its lead is not all due to news."
        )
    return TextTable(
        "Forecasting the size of moves, points better than recent volatility",
        ("", "Close to close", "Open to close"),
        [[label, *(interval(gain[horizon], 2) for horizon in HORIZONS)] for label, gain in rows.items()],
        note,
    )


def _tenth_table(sizes: SizeStudy) -> TextTable:
    def moved(tenths: list[Tenth], place: int) -> str:
        return interval(tenths[place].moved, 2) if tenths else MISSING

    columns = [sizes.by_tenth[group][horizon] for group in ("own_news", "all") for horizon in HORIZONS]
    labels = ["1 (lowest)", *map(str, range(2, TENTHS)), f"{TENTHS} (highest)"]
    return TextTable(
        "Actual moves, by decile of expected move",
        (
            "",
            "In the news, close to close",
            "In the news, open to close",
            "All, close to close",
            "All, open to close",
        ),
        [[label, *(moved(tenths, place) for tenths in columns)] for place, label in enumerate(labels)],
        "The mean size of the move beyond the market, up or down, as a multiple of the stock's daily volatility. "
        "Deciles are of the expected move in the same unit, which uses any earnings dates and quotes as well as news.",
    )
