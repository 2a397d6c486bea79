"""Figures of what trading would have earned."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from newsfactor.evaluation.metrics import REFERENCE_INDEX, capital, drawdowns
from newsfactor.evaluation.study import Study
from newsfactor.model.model import Model
from newsfactor.report import drawing
from newsfactor.report.drawing import GREY, INK, Picture, date_axis, legend_beside, panels, picture
from newsfactor.report.model_figures import by_sector, mark_sectors
from newsfactor.report.table import PERCENT
from newsfactor.report.tables import name_of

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
            width = 2.2 if name == "model" else 1.1
            axes.plot(
                capital(study.daily_returns[name]), dashes, color=colour, linewidth=width, label=name_of(name)
            )
    _capital_axis(axes)
    legend_beside(axes)
    return picture("Cumulative returns", "The paper's comparison, with no costs on any side.", figure)


def strategies(study: Study) -> Picture:
    title = "The strategies, before and after costs"
    if not study.strategies:
        return Picture(title, _NO_OPENS)
    figure, row = panels(2, 3.4)
    for name, colour in _COLOURS.items():
        for axes, key in zip(row, (name, f"{name}_net"), strict=True):
            axes.plot(capital(study.daily_returns[key]), color=colour, label=name_of(name))
    for axes, heading in zip(row, ("No costs", f"{study.rules.cost_bps:g} bp a side"), strict=True):
        axes.set(title=heading)
        _capital_axis(axes)
    row[0].legend(loc="best")
    return picture(
        title,
        "Each buys at the open and sells at the close, so it pays twice on every day it trades.",
        figure,
    )


def underwater(study: Study) -> Picture:
    figure, (axes,) = panels(right=1.9)
    market = REFERENCE_INDEX if REFERENCE_INDEX in study.daily_returns else "u_bah"
    lines = {f"{name}_net": (colour, "-") for name, colour in _COLOURS.items()}
    for name, (colour, dashes) in ({"model": (drawing.BLUE, ":")} | lines | {market: (INK, "-")}).items():
        if name in study.daily_returns:
            axes.plot(
                -PERCENT * drawdowns(study.daily_returns[name]), dashes, color=colour, label=name_of(name)
            )
    axes.set(ylabel="Below the last peak, %")
    date_axis(axes)
    legend_beside(axes)
    return picture("Drawdown", f"Net lines pay {study.rules.cost_bps:g} bp a side.", figure)


def cost_curves(study: Study) -> Picture:
    title = "What costs leave"
    if not study.strategies:
        return Picture(title, _NO_OPENS)
    break_evens = [strategy.trades.break_even_bps() for strategy in study.strategies.values()]
    costs = np.linspace(
        0, 1.3 * max(5, study.rules.cost_bps, *(cost.value for cost in break_evens if cost)), 30
    )
    figure, (axes,) = panels(right=1.9)
    for name, strategy in study.strategies.items():
        final = [capital(strategy.trades.net(cost)).iloc[-1] for cost in costs]
        axes.plot(costs, final, color=_COLOURS[name], label=name_of(name))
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
    figure, (axes,) = panels(height=4.6, left=2.2, right=0.1)
    # A day with one holding would otherwise leave all other days blank.
    strongest = float(np.quantile(held[held > 0], 0.95)) if held.any() else PERCENT
    image = axes.imshow(held, aspect="auto", cmap="Blues", vmin=0, vmax=strongest, interpolation="nearest")
    figure.colorbar(image, ax=axes, label="Weight, %", extend="max", fraction=0.08, pad=0.02)
    mark_sectors(axes, sectors)
    places = [
        int(place)
        for place in MaxNLocator(5, integer=True).tick_values(0, len(weights))
        if place < len(weights)
    ]
    axes.set_xticks(places, pd.DatetimeIndex(weights.index[places]).strftime("%Y-%m-%d"))
    invested = (weights > 0).sum(axis=1)
    caption = (
        f"The paper's strategy, with a row for each stock. It holds {invested.mean():.0f} stocks on average, and only "
        f"cash on {(invested == 0).sum()} of {len(weights)} days. Full-height stripes are calls on the whole market."
    )
    return picture(title, caption, figure)


def _capital_axis(axes: Axes) -> None:
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set(ylabel="Capital")
    if axes.dataLim.y1 > _LINEAR_RANGE * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    date_axis(axes)
