"""Figures of how good the forecasts were."""

import numpy as np
import pandas as pd

from newsfactor.backtest.study import Skill, Study
from newsfactor.market.horizons import CLOSE_TO_CLOSE
from newsfactor.report.backtest_tables import name_of
from newsfactor.report.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    date_axis,
    error_bars,
    panels,
    picture,
    share_scale,
)
from newsfactor.report.text_table import BASIS_POINTS, PERCENT
from newsfactor.scoring.scores import daily_hits, daily_rank_ic, paired

_ROLLING_DAYS = 42


def rolling_accuracy(study: Study) -> Picture:
    window = max(min(_ROLLING_DAYS, len(study.days) // 3), 1)
    figure, row = panels(len(_scored(study)))
    for axes, (horizon, skill) in zip(row, _scored(study).items(), strict=True):
        sums = daily_hits(skill.forecast, skill.returns).rolling(window).sum()
        axes.axhline(50, color=GREY, linewidth=0.8)
        axes.plot(PERCENT * sums["hits"] / sums["calls"], color=BLUE, label="Model")
        axes.plot(PERCENT * sums["up"] / sums["calls"], color=ORANGE, label="Always up")
        axes.set(title=name_of(horizon), ylabel="Accuracy, %")
        date_axis(axes)
    share_scale(row)
    row[-1].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)
    return picture("Rolling accuracy", f"Over the last {window} days with a forecast.", figure)


def cumulative_rank_ic(study: Study) -> Picture:
    figure, row = panels(len(_scored(study)))
    for axes, (horizon, skill) in zip(row, _scored(study).items(), strict=True):
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(daily_rank_ic(skill.forecast, skill.returns).cumsum(), color=BLUE, label="Model")
        if skill.uses_prices:
            bare = daily_rank_ic(skill.without_news, skill.returns)
            axes.plot(bare.cumsum(), color=ORANGE, label="Without news")
            axes.legend(loc="upper left")
        axes.set(title=name_of(horizon), ylabel="Sum of daily rank IC")
        date_axis(axes)
    caption = "A steady slope is a steady edge, and a single step is one lucky spell."
    return picture("Cumulative rank IC", caption, figure)


def quintiles(study: Study) -> Picture:
    figure, row = panels(len(_scored(study)))
    for axes, (horizon, skill) in zip(row, _scored(study).items(), strict=True):
        places = range(1, len(skill.quintiles.returns) + 1)
        axes.axhline(0, color=GREY, linewidth=0.8)
        error_bars(axes, places, skill.quintiles.returns, BASIS_POINTS)
        axes.set(
            title=name_of(horizon), xticks=places, xlabel="Forecast quintile, lowest first", ylabel="bp a day"
        )
    share_scale(row)
    caption = "The 95% intervals include the market's swings. The table's last row is free of them."
    return picture("Return by forecast quintile", caption, figure)


def placebos(study: Study) -> Picture:
    tried = [
        (name_of(horizon), label, placebo, scale)
        for horizon, skill in study.shown(study.skill).items()
        for label, placebo, scale in (
            ("Accuracy, %", skill.accuracy_placebo, PERCENT),
            ("Rank IC", skill.rank_placebo, 1),
        )
        if placebo
    ]
    figure, row = panels(len(tried), 2.4, left=0.3)
    for axes, (title, label, placebo, scale) in zip(row, tried, strict=True):
        # Rounded, or scores that are all equal would be spread over bins too narrow to exist.
        counts, edges = np.histogram(np.round(scale * placebo.shuffled, 8), bins=30)
        axes.stairs(counts, edges, fill=True, color=GREY)
        axes.axvline(scale * placebo.actual, color=RED, linewidth=2)
        axes.set(title=title, xlabel=label, yticks=[])
        axes.locator_params("x", nbins=4)
    caption = "Grey: the scores with the days shuffled. Red: the model's. With skill, it is far to the right."
    return picture("The model against shuffled days", caption, figure)


def reliability(study: Study) -> Picture:
    title = "Stated against observed probability"
    if not study.calibration:
        return Picture(title, "No day has both a probability and a close-to-close return.")
    bins = [part for part in study.calibration.bins if part.count]
    figure, (curve, counts) = panels(2)
    curve.plot([0, PERCENT], [0, PERCENT], color=GREY, linewidth=0.8)
    error_bars(
        curve, [PERCENT * (part.predicted or 0) for part in bins], [part.observed for part in bins], PERCENT
    )
    curve.set(xlabel="probability_up, %", ylabel="Went up, %", title="Calibration")
    counts.bar(
        [PERCENT * part.lower for part in bins], [part.count for part in bins], 9.6, align="edge", color=GREY
    )
    counts.set(xlabel="probability_up, %", xlim=(0, PERCENT), title="Number of forecasts")
    return picture(
        title, "Close to close, with 95% intervals. Honest probabilities lie on the diagonal.", figure
    )


def accuracy_by_mentions(study: Study, mentions: pd.DataFrame, from_news: pd.DataFrame) -> Picture:
    """Close to close it scores `from_news`, since the stocks with the most articles also have the most quotes."""
    counts = mentions.reindex(index=study.days, columns=study.skill[CLOSE_TO_CLOSE].forecast.columns).sum()
    figure, row = panels(len(_scored(study)), 3.5)
    for axes, (horizon, skill) in zip(row, _scored(study).items(), strict=True):
        forecast = from_news.reindex_like(skill.forecast) if horizon == CLOSE_TO_CLOSE else skill.forecast
        called, actual = paired(forecast, skill.returns)
        hits = pd.DataFrame((called > 0) == (actual > 0), columns=counts.index).where(~np.isnan(actual))
        stocks = pd.DataFrame({"mentions": counts, "accuracy": PERCENT * hits.astype(float).mean()}).dropna()
        axes.axhline(50, color=GREY, linewidth=0.8)
        axes.plot("mentions", "accuracy", "o", data=stocks, ms=3.5, markeredgewidth=0, alpha=0.5, color=BLUE)
        fifths = stocks.groupby(np.ceil(stocks["mentions"].rank(pct=True) * 5))
        axes.plot(fifths["mentions"].median(), fifths["accuracy"].mean(), "s-", markersize=4, color=INK)
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        if counts.max() < 30 * counts.min():
            axes.set_xscale("linear")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.set_xlim(counts.min() / 1.5 - 0.3, 1.5 * max(counts.max(), 1))
        axes.set(title=name_of(horizon), xlabel="Articles that name the stock", ylabel="Accuracy, %")
    share_scale(row)
    caption = (
        "A dot is a stock over the whole period. The line joins the mean accuracy of each fifth of them."
    )
    if study.quotes:
        caption += " These calls use news alone."
    return picture("Accuracy by amount of news", caption, figure)


def _scored(study: Study) -> dict[str, Skill]:
    return {horizon: skill for horizon, skill in study.shown(study.skill).items() if skill.accuracy_placebo}
