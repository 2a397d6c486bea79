"""Figures of what the model learned."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray
from sklearn.manifold import TSNE
from threadpoolctl import threadpool_limits

from newsfactor.backtest.baselines import buy_and_hold
from newsfactor.backtest.study import Study
from newsfactor.model.interpret import StockSpace, opposed_factors
from newsfactor.model.model import Model
from newsfactor.report.backtest_tables import name_of
from newsfactor.report.drawing import BLUE, GREY, INK, RED, Picture, date_axis, legend_beside, panels, picture
from newsfactor.scoring.trading_metrics import capital

# More stocks than this would not be told apart on the page, and t-SNE would take minutes.
_MOST_STOCKS = 800
_FEWEST_STOCKS = 5
_MOST_SECTORS = 16
_MOST_TERMS = 60
_LONGEST_LABEL = 28
_TOO_FEW = "Too few stocks are exposed to the factors."


def by_sector(model: Model, tickers: Sequence[str]) -> pd.Series:
    """The tickers' sectors as labels, sorted. The smallest of very many sectors are merged."""
    sectors = (
        pd.Series(model.sectors, list(model.tickers)).reindex(tickers).fillna("").replace("", "No sector")
    )
    sectors = sectors.where(sectors.isin(sectors.value_counts().index[:_MOST_SECTORS]), "Other sectors")
    return sectors.str.slice(0, _LONGEST_LABEL).sort_values(kind="stable")


def mark_sectors(axes: Axes, sectors: pd.Series, *, columns_too: bool = False) -> None:
    """Names and separates the sectors along the rows of an image."""
    sizes = sectors.value_counts(sort=False)
    ends = sizes.cumsum().to_numpy() - 0.5
    axes.set_yticks(ends - sizes.to_numpy() / 2, sizes.index)
    axes.tick_params("y", length=0)
    axes.grid(False)
    for end in ends[:-1]:
        axes.axhline(end, color=INK, linewidth=0.5)
        if columns_too:
            axes.axvline(end, color=INK, linewidth=0.5)


def stock_map(model: Model) -> Picture:
    title, space = "A map of the stocks", StockSpace(model)
    rows, sectors = _drawn_stocks(model, space)
    if len(rows) < _FEWEST_STOCKS or not (distances := space.distances(rows, rows)).any():
        return Picture(title, _TOO_FEW)
    layout = TSNE(
        metric="precomputed",
        init="random",
        perplexity=min(30, len(rows) / 4),
        max_iter=400,
        angle=0.8,
        random_state=0,
    )
    # One thread, because more give another picture on every machine, and are no faster at this size.
    with threadpool_limits(1):
        points = layout.fit_transform(distances / distances.max())
    figure, (axes,) = panels(height=5.6, left=0.2, right=2.6, bottom=0.15)
    for number, sector in enumerate(sectors.unique()):
        x, y = points[sectors == sector].T
        colour, marker = mpl.colormaps["tab10"](number % 10), "os^D"[number % 4]
        axes.plot(x, y, marker, color=colour, markersize=4.5, markeredgewidth=0, alpha=0.85, label=sector)
    axes.set(xticks=[], yticks=[])
    legend_beside(axes)
    caption = (
        f"{len(rows):,} stocks. Near ones have similar factor exposures (t-SNE). The axes have no meaning."
    )
    return picture(title, caption, figure)


def distance_matrix(model: Model) -> Picture:
    title, space = "Distances between stocks, by sector", StockSpace(model)
    rows, sectors = _drawn_stocks(model, space)
    if len(rows) < _FEWEST_STOCKS:
        return Picture(title, _TOO_FEW)
    figure, (axes,) = panels(height=6.4, left=2.2, right=1.0, bottom=0.15)
    image = axes.imshow(
        space.distances(rows, rows), cmap="Blues_r", vmin=0, aspect="auto", interpolation="nearest"
    )
    figure.colorbar(
        image,
        ax=axes,
        label=f"{'Correlation' if space.correlated else 'Euclidean'} distance",
        pad=0.02,
        fraction=0.06,
    )
    mark_sectors(axes, sectors, columns_too=True)
    axes.set(xticks=[])
    caption = "Columns are in the same order as rows. A dark block on the diagonal is a sector that the model found."
    return picture(title, caption, figure)


def word_weights(model: Model) -> Picture:
    title, strength = "The words that move each factor", np.linalg.norm(model.W, axis=0)
    terms = np.argsort(-strength, kind="stable")[: min(_MOST_TERMS, np.count_nonzero(strength))]
    if not len(terms):
        return Picture(title, "The model gives no word any weight.")
    # Factors differ tenfold in size, and on one scale the strongest would blank the rest.
    weights = model.W[:, terms] / np.maximum(np.abs(model.W).max(axis=1, keepdims=True), np.finfo(float).tiny)
    order = np.argsort(np.abs(weights).argmax(axis=0), kind="stable")
    figure, (axes,) = panels(height=4.4, left=0.6, right=0.1, bottom=1.5)
    image = axes.imshow(
        weights[:, order], cmap="RdBu", vmin=-1, vmax=1, aspect="auto", interpolation="nearest"
    )
    figure.colorbar(image, ax=axes, fraction=0.06, pad=0.015, ticks=[-1, 0, 1])
    axes.set_xticks(
        range(len(terms)), [model.terms[term][:22] for term in terms[order]], rotation=90, fontsize=8
    )
    factors = np.arange(0, len(weights), len(weights) // 20 + 1)
    axes.set_yticks(factors, [str(factor + 1) for factor in factors])
    axes.set(ylabel="Factor")
    axes.grid(False)
    caption = (
        f"The {len(terms)} strongest of the {np.count_nonzero(strength):,} terms with any weight. Each factor is "
        "scaled to its largest weight; blue is positive."
    )
    return picture(title, caption, figure)


def opposed_groups(study: Study, model: Model) -> Picture:
    title = "Stocks of two opposed factors"
    if not (opposed := opposed_factors(model)):
        return Picture(title, "No two of this model's factors divide the stocks between them.")
    figure, (axes,) = panels(right=2.3)
    for factor, tickers, colour in zip(opposed.factors, opposed.stocks, (BLUE, RED), strict=True):
        members = pd.Series(1.0, tickers).reindex(study.market.tickers, fill_value=0.0)
        label = f"Factor {factor} ({members.sum():.0f} stocks)"
        axes.plot(capital(buy_and_hold(study.market, members)), color=colour, label=label)
    axes.plot(capital(study.daily_returns[study.reference]), color=INK, label=name_of(study.reference))
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set(ylabel="Capital")
    date_axis(axes)
    legend_beside(axes)
    caption = (
        f"The two factors whose words agree least (cosine {opposed.cosine:.2f}). Each group is in the top 40% of its "
        "own factor and the bottom 40% of the other, bought in equal amounts and held."
    )
    return picture(title, caption, figure)


def _drawn_stocks(model: Model, space: StockSpace) -> tuple[NDArray[np.intp], pd.Series]:
    rows = space.placed[:: len(space.placed) // _MOST_STOCKS + 1]
    sectors = by_sector(model, [model.tickers[row] for row in rows])
    return pd.Index(model.tickers).get_indexer(sectors.index), sectors
