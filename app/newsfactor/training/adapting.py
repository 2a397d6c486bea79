"""Carries a model's reading of news over to other stocks, from their prices alone.

The new stocks get loadings on the model's own factors, so that its W still means the same.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import Exposures, past_exposures, returns_of
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock, sector_key
from newsfactor.model.inputs import Array, Loadings, Moves, PeerGroups, peer_loadings
from newsfactor.model.metadata import FORMAT_VERSION, StockList, is_synthetic
from newsfactor.model.model import Model, Saved, assemble
from newsfactor.news.companies.names import aliases_of, companies_of
from newsfactor.news.terms.vocabulary import Vocabulary

# Two years: enough to place a stock, and recent enough to be the company that it is now.
ADAPTING_DAYS = 504
# Of a list's companies, about half a year's turnover of a large index. With fewer new ones it is the old list still.
_NEW_IN_A_NEW_LIST = 0.02

# Of a sector's daily move and of what is left of a stock's, in the units in which U's columns have length 1.
_FACTOR_VARIANCE, _OWN_VARIANCE = 10.0, 0.45
# Where a stock starts counts as much as this many days of its prices.
_START_DAYS = 30
_PASSES = 3
# Chance correlations of shorter runs would make peers of anyone. A handful of stocks is its own market.
_FEWEST_DAYS_FOR_PEERS, _FEWEST_STOCKS_FOR_PEERS = 100, 20


def adapt(
    model: Model, stocks: Sequence[Stock], prices: PricePanel | None, known: Sequence[Model] | None = None
) -> Model:
    """`prices` should hold the last `ADAPTING_DAYS`. A stock with few or none starts from its sector.

    The list is dated by those of the `known` models, which are by default `model` alone.
    """
    require_default_preset(model, "adapted")
    days: list[date] = [] if prices is None else list(prices.closes.index.date)
    with threadpool_limits(1):
        if prices is None or not days:
            nothing = np.full((1, len(stocks)), np.nan)
            latest, moves = Exposures.without_history(nothing, nothing), Moves(nothing[:, 0], nothing)
        else:
            # The exposures of the day after the last are the first that know the last day's prices.
            following = trading_calendar().next_day(days[-1])
            returns = returns_of(prices, [*days, following], [stock.ticker for stock in stocks])
            latest = past_exposures(returns)
            moves = Moves.of(returns.close_to_close, latest)
        U, centre = aligned_loadings(model, stocks, moves)
        of_peers = adapted_peer_loadings(model, stocks, moves)

    rows = same_companies(model, stocks)
    usual_mentions = np.where(
        rows >= 0, model.saved.usual_mentions[rows], np.median(model.saved.usual_mentions)
    )
    saved = Saved(model.saved.baseline, _last_exposures(model, stocks, latest), usual_mentions)
    as_of = days[-1] if days else model.metadata.stocks_as_of
    changes = {
        "format_version": FORMAT_VERSION,
        "adapted_from": model.id,
        "stocks_as_of": as_of,
        "stock_list": dated_list(stocks, [model] if known is None else known, as_of),
        "synthetic": model.metadata.synthetic or is_synthetic(stocks),
    }
    wording = replace(model.wording, vocabulary=_with_names(model, stocks))
    peers = PeerGroups(of_peers, companies_of(wording.vocabulary.aliases, len(stocks)))
    weights = replace(model.weights, loadings=Loadings(U, centre, peers))
    return assemble(model.metadata.model_copy(update=changes), stocks, wording, weights, saved)


def dated_list(stocks: Sequence[Stock], known: Sequence[Model], otherwise: date) -> StockList:
    """Lists come with no date. One that adds next to no company to a known model's list is no newer than that."""
    earlier = []
    for model in known:
        listed = model.metadata.dated_list
        added = listed.added + int((same_companies(model, stocks) < 0).sum())
        if added < _NEW_IN_A_NEW_LIST * len(stocks):
            earlier.append(StockList(as_of=listed.as_of, added=added))
    return max(earlier, key=lambda each: each.as_of, default=StockList(as_of=otherwise))


def with_list(model: Model, stock_list: StockList) -> Model:
    metadata = model.metadata.model_copy(update={"stock_list": stock_list})
    return Model(dict(model.arrays) | {"metadata": np.array(metadata.model_dump_json())})


def require_default_preset(model: Model, use: str) -> None:
    if model.metadata.preset == "paper":
        raise InputError(
            f"the model {model.id} cannot be {use}: the paper preset fits U and W together, so its W means nothing "
            "for other stocks or days. Choose a model of the default preset, such as current"
        )


def _last_exposures(model: Model, stocks: Sequence[Stock], exposures: Exposures) -> Exposures:
    """Without prices, a stock that the model knows keeps its values, and another gets its sector's."""
    saved, sectors = model.saved.exposures, [sector_key(stock.sector) or None for stock in stocks]
    starts = starting_values(model, stocks, np.column_stack([saved.volatility, saved.market]))
    is_new = same_companies(model, stocks) < 0

    def filled(values: Array, start: Array) -> Array:
        last = pd.DataFrame(values).ffill().iloc[-1]
        peers = last.groupby(pd.Series(sectors)).transform("median") if any(sectors) else last
        return np.asarray(last.fillna(peers.where(is_new)).fillna(pd.Series(start)))

    return Exposures.without_history(*map(filled, (exposures.volatility, exposures.market), starts.T))


def _with_names(model: Model, stocks: Sequence[Stock]) -> Vocabulary:
    """The same terms with these stocks' names. A company that the model knows keeps its names and its term too."""
    old, rows = model.vocabulary, same_companies(model, stocks)
    named = [
        stock._replace(name=stock.name or model.names[row]) if row >= 0 else stock
        for stock, row in zip(stocks, rows, strict=True)
    ]
    aliases = aliases_of(named)
    taken, stock_of_row = {alias.phrase for alias in aliases}, {row: stock for stock, row in enumerate(rows)}
    inherited = [
        alias._replace(stock=stock_of_row[alias.stock])
        for alias in old.aliases
        if alias.stock in stock_of_row
        and alias.phrase not in taken
        and model.conventions.keeps_aliases_when_adapted
    ]
    company_term = np.where(rows >= 0, old.company_term[rows], -1)
    return replace(old, aliases=(*aliases, *inherited), company_term=company_term)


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
