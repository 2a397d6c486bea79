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
    name = f"Calls at {least:.0%} or more"
    return {
        f"{name}: count": lambda scores: f"{calls(scores).count:,}",
        f"{name}: days with one": lambda scores: f"{calls(scores).days:,}",
        f"{name}: claimed, %": lambda scores: number(calls(scores).claimed, 1, PERCENT),
        f"{name}: came true, %": lambda scores: interval(calls(scores).came_true, 1, PERCENT),
    }


_FLAGGED = "Flagged for big moves"
_ON_EARNINGS, _ON_OTHER_DAYS = "Inside on days of earnings, %", "Inside on other days, %"
_MEASURES: dict[str, Callable[[SizeScores], str]] = {
    "Own news: stock-days": lambda scores: f"{scores.own_news.count:,}",
    "Own news: correlation beyond the market": lambda scores: interval(scores.own_news.correlation, 3),
    "Inside the 80% interval, %": lambda scores: interval(scores.interval_coverage, 1, PERCENT),
    _ON_EARNINGS: lambda scores: interval(scores.interval_coverage_on_earnings, 1, PERCENT),
    _ON_OTHER_DAYS: lambda scores: interval(scores.interval_coverage_on_other_days, 1, PERCENT),
    f"{_FLAGGED}: stock-days": lambda scores: f"{scores.most_raised.count:,}",
    f"{_FLAGGED}: inside, %": lambda scores: interval(scores.most_raised.interval_coverage, 1, PERCENT),
    f"{_FLAGGED}: times the usual move": lambda scores: interval(scores.most_raised.times_usual_move, 2),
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
        "Size and coverage, close to close",
        ("", *columns),
        [
            [label, *map(measure, columns.values())]
            for label, measure in _MEASURES.items()
            if label not in left_out
        ],
        "The correlation is of forecast and move, each less beta × the average stock's, and in the stock's trailing "
        f"deviations. Flagged are the {MOST_RAISED_SHARE:.1%} of stock-days whose expected move is the largest "
        "multiple of that deviation."
        + (
            " The correlation is that of news alone, and the other scores include quotes."
            if has_quotes
            else ""
        ),
    )


def _likelihood_table(gains: LikelihoodGains, has_quotes: bool) -> TextTable:
    added = "news and quotes" if has_quotes else "news"
    rows = {
        "Baseline: prices and any earnings calendar": gains.baseline,
        f"Model: those, with {added}": gains.model,
        "Model less baseline": gains.model_over_baseline,
    }
    note = (
        "How well each told large moves from small ones. A point means that ranges about 1% narrower than those from "
        "trailing volatility fit the same moves as well (Laplace log likelihood × 100). All are scored on the "
        "model's own misses, and scaled to be right on average, so a better call earns nothing here."
    )
    if has_quotes:
        note += (
            " With quotes, a miss is what is left after the gap that they showed. Stocks with and without a quote are "
            "scaled apart, and the baseline gives one with a quote its open-to-close size. Only the model sees how "
            "far a quote has moved, so its lead is not the news's alone."
        )
    return TextTable(
        "Size of moves, points over trailing volatility",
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
        "Moves by tenth of predicted size",
        (
            "",
            "Own news, close to close",
            "Own news, open to close",
            "All, close to close",
            "All, open to close",
        ),
        [[label, *(moved(tenths, place) for tenths in columns)] for place, label in enumerate(labels)],
        "Mean absolute moves beyond the market's, in trailing deviations. Stock-days are ranked by that horizon's "
        "expected move, in the same unit. It draws on any earnings dates and quotes as well as on news.",
    )
