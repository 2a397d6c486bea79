"""Loadings for other stocks on a model's own factors, so that its W still means the same."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.records import Stock, sector_key
from newsfactor.model.factors import Moves
from newsfactor.model.inputs import Array
from newsfactor.model.model import Model
from newsfactor.model.peer_groups import peer_loadings
from newsfactor.news.companies.names import aliases_of

# Of a sector's daily move and of what is left of a stock's, in the units in which U's columns have length 1.
_FACTOR_VARIANCE, _OWN_VARIANCE = 10.0, 0.45
# Where a stock starts counts as much as this many days of its prices.
_START_DAYS = 30
_PASSES = 3
# Chance correlations of shorter runs would make peers of anyone. A handful of stocks is its own market.
_FEWEST_DAYS_FOR_PEERS, _FEWEST_STOCKS_FOR_PEERS = 100, 20


def same_companies(model: Model, stocks: Sequence[Stock]) -> NDArray[np.int64]:
    """Each stock's row in the model, or -1. A ticker that now has another name and sector is another company."""
    rows = {ticker: row for row, ticker in enumerate(model.tickers)}
    known = {(alias.phrase, alias.stock) for alias in model.vocabulary.aliases}
    named_alike = {
        alias.stock
        for alias in aliases_of(stocks)
        if (alias.phrase, rows.get(stocks[alias.stock].ticker)) in known
    }

    def row_of(number: int, stock: Stock) -> int:
        row = rows.get(stock.ticker, -1)
        sectors = {sector_key(stock.sector), sector_key(model.sectors[row])} - {""}
        return row if number in named_alike or not stock.name or len(sectors) < 2 else -1

    return np.array([row_of(number, stock) for number, stock in enumerate(stocks)], np.int64)


def starting_values(model: Model, stocks: Sequence[Stock], values: Array) -> Array:
    """From a row for each of the model's stocks, one for each of `stocks`: its own, its sector's, or the mean."""
    table = pd.DataFrame(values)
    by_sector = (
        table.groupby([sector_key(sector) for sector in model.sectors]).mean().drop("", errors="ignore")
    )
    guesses = (
        by_sector.reindex([sector_key(stock.sector) for stock in stocks]).fillna(table.mean()).to_numpy()
    )
    rows = same_companies(model, stocks)
    return np.where((rows >= 0)[:, None], values[rows], guesses)


def aligned_loadings(model: Model, stocks: Sequence[Stock], moves: Moves) -> tuple[Array, Array]:
    """U and its centre, by a few passes of factor analysis (EM), from where each stock starts.

    Each pass finds the days' sector moves from the loadings, and then the loadings from those moves. Nothing in that
    turns the factors, and a list too short to show a sector's move leaves the loadings about where they were.
    """
    old = model.weights.loadings
    start = starting_values(model, stocks, old.U)
    # `moves` are beyond the mean of these very stocks, so only differences among them can be seen.
    shared = start[:, 1:].mean(axis=0)
    first = sectors = start[:, 1:] - shared
    present, own = np.isfinite(moves.own).astype(float), np.nan_to_num(moves.ordinary)
    identity, anchor = np.eye(sectors.shape[1]), _START_DAYS * _FACTOR_VARIANCE
    for _ in range(_PASSES):
        seen = np.tensordot(present, sectors[:, :, None] * sectors[:, None, :], axes=1)
        doubt = np.linalg.inv(seen / _OWN_VARIANCE + identity / _FACTOR_VARIANCE)
        factors = np.einsum("dkl,dl->dk", doubt, own @ sectors / _OWN_VARIANCE)
        squares = np.tensordot(present.T, doubt + factors[:, :, None] * factors[:, None, :], axes=1)
        moments = own.T @ factors + anchor * first
        sectors = np.linalg.solve(squares + anchor * identity, moments[..., None])[..., 0]
    U = np.column_stack([start[:, 0], np.maximum(sectors + shared, 0)])
    # A list of banks keeps the banks' factor, which centring on its own mean would take away.
    return U, U[:, 1:].mean(axis=0) - (shared - old.centre)


def adapted_peer_loadings(model: Model, stocks: Sequence[Stock], moves: Moves) -> Array:
    """From prices, where most stocks have enough. A stock with too few gets its sector's mean.

    With fewer prices than that, the model's own loadings say more than new ones would.
    """
    has_enough = np.isfinite(moves.own).sum(axis=0) >= _FEWEST_DAYS_FOR_PEERS
    if has_enough.mean() <= 0.5 or has_enough.sum() < _FEWEST_STOCKS_FOR_PEERS:
        return starting_values(model, stocks, model.weights.loadings.peers.loadings)
    found = pd.DataFrame(peer_loadings(moves.ordinary)).where(pd.Series(has_enough), axis=0)
    sectors = np.array([sector_key(stock.sector) for stock in stocks])
    of_its_sector = found.groupby(sectors).transform("mean").where(pd.Series(sectors != ""), axis=0)
    return np.asarray(found.fillna(of_its_sector).fillna(0))
