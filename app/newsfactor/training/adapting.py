"""Carries a model's reading of news over to other stocks, from their prices alone."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import Exposures, past_exposures, returns_of
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock, sector_key
from newsfactor.model.factors import Moves
from newsfactor.model.inputs import Array, Loadings
from newsfactor.model.metadata import FORMAT_VERSION, StockList, is_synthetic
from newsfactor.model.model import Model, Saved, assemble
from newsfactor.model.peer_groups import PeerGroups
from newsfactor.news.companies.names import aliases_of, companies_of
from newsfactor.news.terms.vocabulary import Vocabulary
from newsfactor.training.alignment import (
    adapted_peer_loadings,
    aligned_loadings,
    same_companies,
    starting_values,
)

# Two years: enough to place a stock, and recent enough to be the company that it is now.
ADAPTING_DAYS = 504
# Of a list's companies, about half a year's turnover of a large index. With fewer new ones it is the old list still.
_NEW_IN_A_NEW_LIST = 0.02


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
        if alias.stock in stock_of_row and alias.phrase not in taken and not model.is_format_1
    ]
    company_term = np.where(rows >= 0, old.company_term[rows], -1)
    return replace(old, aliases=(*aliases, *inherited), company_term=company_term)
