"""The tables of size and coverage."""

from collections.abc import Callable

from newsfactor.backtest.size_study import MOST_RAISED_SHARE, SizeScores, SizeStudy
from newsfactor.market.horizons import HORIZONS
from newsfactor.report.text_table import MISSING, PERCENT, TextTable, interval, number
from newsfactor.scoring.sizes import LIKELY, SURE, TENTHS, SureCalls, Tenth


def _record_of(
    least: float, calls: Callable[[SizeScores], SureCalls]
) -> dict[str, Callable[[SizeScores], str]]:
    name = f"Calls at {least:.0%} or more"
    return {
        f"{name}: count": lambda scores: f"{calls(scores).count:,}",
        f"{name}: claimed, %": lambda scores: number(calls(scores).claimed, 1, PERCENT),
        f"{name}: came true, %": lambda scores: interval(calls(scores).came_true, 1, PERCENT),
    }


_FLAGGED = "Flagged for big moves"
_MEASURES: dict[str, Callable[[SizeScores], str]] = {
    "Own news: stock-days": lambda scores: f"{scores.own_news.count:,}",
    "Own news: correlation beyond the market": lambda scores: interval(scores.own_news.correlation, 3),
    "Inside the 80% interval, %": lambda scores: interval(scores.interval_coverage, 1, PERCENT),
    f"{_FLAGGED}: stock-days": lambda scores: f"{scores.most_raised.count:,}",
    f"{_FLAGGED}: inside, %": lambda scores: interval(scores.most_raised.interval_coverage, 1, PERCENT),
    f"{_FLAGGED}: times the usual move": lambda scores: interval(scores.most_raised.times_usual_move, 2),
    **_record_of(LIKELY, lambda scores: scores.likely_calls),
    **_record_of(SURE, lambda scores: scores.sure_calls),
}
# More years than this do not fit side by side. The JSON has them all.
_MOST_YEARS = 3


def size_tables(sizes: SizeStudy) -> list[TextTable]:
    return [_score_table(sizes), _tenth_table(sizes)]


def _score_table(sizes: SizeStudy) -> TextTable:
    years = list(sizes.by_year.items())[-_MOST_YEARS:] if len(sizes.by_year) > 1 else []
    columns = {"All days": sizes.overall, **dict(years)}
    return TextTable(
        "Size and coverage, close to close",
        ("", *columns),
        [[label, *map(measure, columns.values())] for label, measure in _MEASURES.items()],
        "The correlation is of forecast and move, each less beta × the average stock's, and in the stock's trailing "
        f"deviations. Flagged are the {MOST_RAISED_SHARE:.1%} of stock-days whose expected move is the largest "
        "multiple of that deviation.",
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
        "expected move, in the same unit.",
    )
