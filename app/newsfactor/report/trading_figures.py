"""Figures of what trading would have earned."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator

from newsfactor.backtest.study import Study
from newsfactor.model.model import Model
from newsfactor.report import drawing
from newsfactor.report.backtest_tables import name_of
from newsfactor.report.drawing import (
    GREY,
    INK,
    Picture,
    date_axis,
    legend_beside,
    panels,
    picture,
    share_scale,
)
from newsfactor.report.model_figures import by_sector, mark_sectors
from newsfactor.report.text_table import PERCENT
from newsfactor.scoring.trading_metrics import REFERENCE_INDEX, capital, drawdowns

_COLOURS = {
    "model": drawing.BLUE,
    "long_only": drawing.GREEN,
    "long_short": drawing.RED,
    "top_k": drawing.PURPLE,
}
_BENCHMARKS = {
    REFERENCE_INDEX: (INK, "-"),
    "^DJI": (GREY, "-"),
    "^IXIC": (GREY, "--"),
    "u_bah": (drawing.ORANGE, "-"),
    "u_cbal": (drawing.ORANGE, "--"),
    "mvp_bah": (drawing.SKY, "-"),
    "mvp_cbal": (drawing.SKY, "--"),
}
_NO_OPENS = "There are no opening prices to trade at."
# Capital that spans more than this ratio is drawn on a log scale.
_LINEAR_RANGE = 5


def against_benchmarks(study: Study) -> Picture:
    figure, (axes,) = panels(height=3.8, right=1.9)
    for name, (colour, dashes) in ({"model": (drawing.BLUE, "-")} | _BENCHMARKS).items():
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
                capital(study.daily_returns[key]), color=_COLOURS[name], lw=_width(name), label=name_of(name)
            )
    share_scale(row)
    for axes, heading in zip(row, ("No costs", f"{study.rules.cost_bps:g} bp a side"), strict=True):
        axes.set(title=heading)
        _capital_axis(axes)
    figure.legend(*row[0].get_legend_handles_labels(), loc="lower center", ncols=len(_COLOURS))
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
            losses.index, losses, color=_COLOURS.get(name.removesuffix("_net"), GREY), alpha=0.6, lw=0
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
    break_evens = [earned.break_even_bps for earned in study.shown(study.earnings).values()]
    costs = np.linspace(
        0, 1.3 * max(5, study.rules.cost_bps, *(cost.value for cost in break_evens if cost)), 30
    )
    figure, (axes,) = panels(right=1.9)
    for name, strategy in study.shown(study.strategies).items():
        final = [capital(strategy.trades.net(cost)).iloc[-1] for cost in costs]
        axes.plot(costs, final, color=_COLOURS[name], lw=_width(name), label=name_of(name))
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
    if high > _LINEAR_RANGE * low > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    date_axis(axes)
