"""The figures of a backtest, in the order of the page's sections."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator

from newsfactor.backtest.event_study import OVERNIGHT, EventMoves
from newsfactor.backtest.study import Skill, Study
from newsfactor.market.horizons import CLOSE_TO_CLOSE, OPEN_TO_CLOSE
from newsfactor.model.forecast import Forecast
from newsfactor.model.model import Model
from newsfactor.report.backtest_tables import WINDOW_NAMES, name_of
from newsfactor.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Picture,
    date_axis,
    error_bars,
    legend_beside,
    panels,
    picture,
    share_scale,
)
from newsfactor.report.model_figures import by_sector, mark_sectors
from newsfactor.report.text_table import BASIS_POINTS, PERCENT
from newsfactor.scoring.scores import daily_hits, daily_rank_ic, paired
from newsfactor.scoring.trading_metrics import REFERENCE_INDEX, capital, drawdowns

_ROLLING_DAYS = 42
# Counts of articles that span more than this ratio are drawn on a log scale.
_LINEAR_MENTIONS = 30

_MOST_EVENTS = 25
_DRAWN_WINDOWS = (OVERNIGHT, OPEN_TO_CLOSE, "next_5_days")
_SIGN_COLOURS = {1: BLUE, -1: RED, 0: GREY}

_STRATEGY_COLOURS = {
    "model": BLUE,
    "long_only": GREEN,
    "long_short": RED,
    "top_k": PURPLE,
}
_BENCHMARKS = {
    REFERENCE_INDEX: (INK, "-"),
    "^DJI": (GREY, "-"),
    "^IXIC": (GREY, "--"),
    "u_bah": (ORANGE, "-"),
    "u_cbal": (ORANGE, "--"),
    "mvp_bah": (SKY, "-"),
    "mvp_cbal": (SKY, "--"),
}
_NO_OPENS = "There are no opening prices to trade at."
# Capital that spans more than this ratio is drawn on a log scale.
_LINEAR_CAPITAL = 5


# Forecasts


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
            without_news = daily_rank_ic(skill.without_news, skill.returns)
            axes.plot(without_news.cumsum(), color=ORANGE, label="Without news")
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


def accuracy_by_mentions(study: Study, forecast: Forecast) -> Picture:
    """Close to close it scores news alone, since the stocks with the most articles also have the most quotes."""
    tested = study.days, study.market.tickers
    counts = forecast.frame(forecast.own_news).loc[tested].sum()
    from_news = forecast.frame(forecast.news_log_return).loc[tested]
    figure, row = panels(len(_scored(study)), 3.5)
    for axes, (horizon, skill) in zip(row, _scored(study).items(), strict=True):
        called, actual = paired(from_news if horizon == CLOSE_TO_CLOSE else skill.forecast, skill.returns)
        hits = pd.DataFrame((called > 0) == (actual > 0), columns=counts.index).where(~np.isnan(actual))
        stocks = pd.DataFrame({"mentions": counts, "accuracy": PERCENT * hits.astype(float).mean()}).dropna()
        axes.axhline(50, color=GREY, linewidth=0.8)
        axes.plot("mentions", "accuracy", "o", data=stocks, ms=3.5, markeredgewidth=0, alpha=0.5, color=BLUE)
        fifths = stocks.groupby(np.ceil(stocks["mentions"].rank(pct=True) * 5))
        axes.plot(fifths["mentions"].median(), fifths["accuracy"].mean(), "s-", markersize=4, color=INK)
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        if counts.max() < _LINEAR_MENTIONS * counts.min():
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


# Events


def event_figure(events: dict[str, EventMoves]) -> Picture:
    frequent = sorted(events, key=lambda name: -events[name].count)[:_MOST_EVENTS]
    drawn = {name: event for name, event in events.items() if name in frequent}
    places, colours = range(len(drawn)), [_SIGN_COLOURS[event.sign] for event in drawn.values()]
    figure, row = panels(len(_DRAWN_WINDOWS), 1.2 + 0.2 * len(drawn), left=2.6)
    for axes, window in zip(row, _DRAWN_WINDOWS, strict=True):
        moves = [event.moves[window] for event in drawn.values()]
        value, low, high = BASIS_POINTS * np.array([(m.value, m.low, m.high) for m in moves], float).T
        if axes is not row[0]:
            axes.sharex(row[0])
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.hlines(places, low, high, colors=colours)
        axes.scatter(value, places, s=16, c=colours)
        axes.set(title=WINDOW_NAMES[window], xlabel="bp beyond the market", ylim=(len(drawn) - 0.5, -0.5))
        axes.set_yticks(places, list(drawn))
        axes.label_outer()
    caption = (
        "The most frequent events, with 95% intervals, all on one scale. Blue is good news, red is bad, and grey is "
        "neither."
    )
    return picture("When the move comes", caption, figure)


# Trading


def against_benchmarks(study: Study) -> Picture:
    figure, (axes,) = panels(height=3.8, right=1.9)
    for name, (colour, dashes) in ({"model": (BLUE, "-")} | _BENCHMARKS).items():
        if name in study.daily_returns:
            axes.plot(
                capital(study.daily_returns[name]), dashes, color=colour, lw=_width(name), label=name_of(name)
            )
    _capital_axis(axes)
    legend_beside(axes)
    return picture(
        "Cumulative returns",
        "The paper's strategy against indices and simple portfolios, all before costs.",
        figure,
    )


def strategies(study: Study) -> Picture:
    title = "The strategies, before and after costs"
    if not study.strategies:
        return Picture(title, _NO_OPENS)
    figure, row = panels(2, 3.7, bottom=0.85)
    for name in study.shown(study.strategies):
        for axes, key in zip(row, (name, f"{name}_net"), strict=True):
            axes.plot(
                capital(study.daily_returns[key]),
                color=_STRATEGY_COLOURS[name],
                lw=_width(name),
                label=name_of(name),
            )
    share_scale(row)
    for axes, heading in zip(row, ("No costs", f"{study.rules.cost_bps:g} bp a side"), strict=True):
        axes.set(title=heading)
        _capital_axis(axes)
    figure.legend(*row[0].get_legend_handles_labels(), loc="lower center", ncols=len(_STRATEGY_COLOURS))
    return picture(
        title,
        "Each buys at the open and sells at the close, so it pays twice on every day it trades.",
        figure,
    )


def underwater(study: Study) -> Picture:
    names = [f"{name}_net" for name in study.shown(study.strategies)] or ["u_bah"]
    figure, row = panels(len(names), 2.6)
    for axes, name in zip(row, names, strict=True):
        losses = -PERCENT * drawdowns(study.daily_returns[name])
        axes.fill_between(
            losses.index,
            losses,
            color=_STRATEGY_COLOURS.get(name.removesuffix("_net"), GREY),
            alpha=0.6,
            lw=0,
        )
        axes.plot(-PERCENT * drawdowns(study.daily_returns[study.reference]), color=INK, linewidth=0.8)
        axes.set(title=name_of(name))
        axes.label_outer()
        date_axis(axes, most=6)
    share_scale(row)
    row[0].set(ylabel="Below the last peak, %")
    return picture("Drawdown", f"Black line: {name_of(study.reference)}.", figure)


def cost_curves(study: Study) -> Picture:
    title = "Final capital at each level of costs"
    if not study.strategies:
        return Picture(title, _NO_OPENS)
    break_evens = [earned.break_even_bps for earned in study.shown(study.profits).values()]
    costs = np.linspace(
        0, 1.3 * max(5, study.rules.cost_bps, *(cost.value for cost in break_evens if cost)), 30
    )
    figure, (axes,) = panels(right=1.9)
    for name, strategy in study.shown(study.strategies).items():
        final = [capital(strategy.trades.net(cost)).iloc[-1] for cost in costs]
        axes.plot(costs, final, color=_STRATEGY_COLOURS[name], lw=_width(name), label=name_of(name))
    axes.axhline(1, color=INK, linewidth=0.8)
    axes.axvline(study.rules.cost_bps, color=GREY, linestyle="--", label="Assumed cost")
    axes.set(xlabel="Cost, bp a side", ylabel="Final capital", xlim=(0, costs[-1]))
    legend_beside(axes)
    return picture(title, "A strategy breaks even where its line crosses 1.", figure)


def daily_weights(study: Study, model: Model) -> Picture:
    title = "Daily portfolio weights"
    if not study.strategies:
        return Picture(title, _NO_OPENS)
    weights = study.strategies["model"].trades.weights
    sectors = by_sector(model, weights.columns)
    held = PERCENT * weights[sectors.index].to_numpy().T
    figure, (axes,) = panels(height=4.6, left=2.2, right=0.4)
    scale = LogNorm(PERCENT / len(held) / 2, PERCENT)
    image = axes.imshow(
        np.ma.masked_equal(held, 0), "plasma_r", scale, aspect="auto", interpolation="nearest"
    )
    figure.colorbar(
        image, ax=axes, label="Weight, %", format="{x:g}", fraction=0.08, pad=0.02
    ).minorticks_off()
    mark_sectors(axes, sectors)
    places = [
        int(place)
        for place in MaxNLocator(5, integer=True).tick_values(0, len(weights))
        if place < len(weights)
    ]
    axes.set_xticks(places, pd.DatetimeIndex(weights.index[places]).strftime("%Y-%m-%d"))
    invested = (weights > 0).sum(axis=1)
    caption = (
        f"The paper's strategy, with a row for each stock. Of {len(weights)} days, it holds only cash on "
        f"{(invested == 0).sum()}, and five stocks or fewer on {invested.between(1, 5).sum()}. A full-height stripe "
        "is a call on the whole market."
    )
    return picture(title, caption, figure)


def _width(name: str) -> float:
    # Wide enough to show from under long-only, which it equals when both forecasts have the same signs.
    return 2.6 if name == "model" else 1.1


def _capital_axis(axes: Axes) -> None:
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set(ylabel="Capital")
    low, high = axes.get_ylim() if axes.get_yscale() == "log" else axes.dataLim.intervaly
    if high > _LINEAR_CAPITAL * low > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    date_axis(axes)


# Luck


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
