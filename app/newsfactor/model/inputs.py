"""What the parts of a forecast are made from, for a run of days. Nothing in a day's row is from after its cutoff."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.market.exposures import Exposures
from newsfactor.news.findings import Mentions, Reports
from newsfactor.news.mornings import Mornings

Array = NDArray[np.float64]

# Enough to tell chips from software, and regional banks from brokers.
PEER_FACTORS = 40
# Two stocks are peers by as much as their correlation is above this.
_LEAST_CORRELATION = 0.1
_STOCKS_AT_ONCE = 512

Derived = TypeVar("Derived")

# News of a company from this close to the cutoff is from just before the open.
FRESH_HOURS = 3.5
# In deviations. A few days of crisis would otherwise decide every fit.
LARGEST_OWN_MOVE = 4.0


@dataclass(frozen=True)
class PeerGroups:
    """Which stocks move together beyond the market, from their prices alone.

    `loadings` is stocks × factors, and the product of two rows is the correlation of those stocks' own moves.
    `company` gives each stock's first share class.
    """

    loadings: Array
    company: NDArray[np.int64]

    @classmethod
    def none(cls, stocks: int) -> "PeerGroups":
        return cls(np.zeros((stocks, 0)), np.arange(stocks))

    @cached_property
    def links(self) -> sparse.csr_array:
        """Stocks × stocks: how much of a column's own move, in its deviations, reaches a row, in that one's."""
        stocks = np.arange(len(self.loadings))
        blocks = []
        for rows in np.split(stocks, stocks[_STOCKS_AT_ONCE::_STOCKS_AT_ONCE]):
            excess = np.maximum(self.loadings[rows] @ self.loadings.T - _LEAST_CORRELATION, 0)
            # Share classes have their news in common, so it is passed on once, and never to the company itself.
            excess *= (self.company == stocks) & (self.company[rows, None] != self.company)
            # Each of many peers tells less than each of a few.
            blocks.append(sparse.csr_array(excess / np.sqrt(1 + excess.sum(axis=1, keepdims=True))))
        return sparse.vstack(blocks, format="csr")


def peer_loadings(own_moves: Array) -> Array:
    """Principal components of `own_moves` (days × stocks, NaN where unknown), less what chance alone would show."""
    known = np.nan_to_num(own_moves[np.isfinite(own_moves).any(axis=1)])
    days, stocks = known.shape
    loadings = np.zeros((stocks, PEER_FACTORS))
    if days:
        _, sizes, components = np.linalg.svd(known / np.maximum(np.linalg.norm(known, axis=0), 1e-12), False)
        variances = np.maximum(sizes[:PEER_FACTORS] ** 2 - stocks / days, 0)
        loadings[:, : len(variances)] = components[:PEER_FACTORS].T * np.sqrt(variances)
    return loadings


class Loadings(NamedTuple):
    """U is stocks × factors: the market, then sectors. `centre` is the average stock's loading on each sector."""

    U: Array
    centre: Array
    peers: PeerGroups

    @classmethod
    def of(cls, U: Array, peers: PeerGroups | None = None) -> "Loadings":
        return cls(U, U[:, 1:].mean(axis=0), peers or PeerGroups.none(len(U)))

    @property
    def sectors(self) -> Array:
        return self.U[:, 1:] - self.centre


@dataclass(frozen=True)
class Stories:
    """What the mornings say of companies and of the market. `usual_mentions` is days × stocks.

    `fullness` is 1 for an ordinary morning, and near 0 for a handful of articles where hundreds are usual.
    The rest have an entry for each mention:

    - `stakes`: how much its words count, around 1. `has_event`: whether an event gives its direction instead.
    - `events`, with a column for each event: what that event's weight is multiplied by.
    - `is_private`: whether it says nothing of the company's peers.
    - `witnesses`, in a model that has learned trust: +1 or −1 for a believed headline in words of its own.
    """

    mornings: Mornings
    mentions: Mentions
    reports: Reports
    usual_mentions: Array
    fullness: Array
    stakes: Array
    events: sparse.csr_array
    has_event: NDArray[np.bool_]
    is_private: NDArray[np.bool_]
    witnesses: Array | None = None
    _derived: dict[object, Any] = field(default_factory=dict, init=False)

    @classmethod
    def none(cls) -> "Stories":
        nothing = np.zeros(0)
        return cls(
            mornings=Mornings([], np.zeros(0, np.int64), nothing),
            mentions=Mentions.none(),
            reports=Reports.none(),
            usual_mentions=np.zeros((0, 0)),
            fullness=nothing,
            stakes=nothing,
            events=sparse.csr_array((0, 0)),
            has_event=nothing > 0,
            is_private=nothing > 0,
        )

    @property
    def cells(self) -> NDArray[np.int64]:
        """Each mention's place among the stock-days, which are numbered day by day."""
        stocks: int = self.usual_mentions.shape[1]
        return self.mornings.day[self.mentions.article] * stocks + self.mentions.stock

    def by_cell(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Sums a row for each mention into a row for each stock-day."""
        return sum_rows(rows, self.cells, self.usual_mentions.size)

    def by_article(self, rows: sparse.csr_array, stock: int) -> sparse.csr_array:
        """Sums the rows of one stock's mentions into a row for each article."""
        own = np.flatnonzero(self.mentions.stock == stock)
        return sum_rows(rows[own], self.mentions.article[own], len(self.mornings.day))

    def article_counts(self) -> Array:
        """Days × stocks: how many articles are about each."""
        mentions, stocks = self.mentions, self.usual_mentions.shape[1]
        once = np.unique(mentions.article * stocks + mentions.stock, return_index=True)[1]
        counts = np.bincount(self.cells[once], minlength=self.usual_mentions.size)
        return counts.reshape(self.usual_mentions.shape).astype(float)

    def derived(self, make: Callable[["Stories"], Derived]) -> Derived:
        """`make(self)`, worked out once for all the folds and horizons that ask."""
        if make not in self._derived:
            self._derived[make] = make(self)
        result: Derived = self._derived[make]
        return result


@dataclass(frozen=True)
class Inputs:
    """`y` is days × terms. To explain one morning, `y_by_article` holds each article's share of it."""

    y: Array
    exposures: Exposures
    loadings: Loadings
    stories: Stories
    y_by_article: sparse.csr_array | None = None


def sum_rows(rows: sparse.csr_array, group: NDArray[np.int64], groups: int) -> sparse.csr_array:
    total = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (groups, len(group)))
    return total @ rows


class Moves(NamedTuple):
    """Returns as the market's move (days) and each stock's own (days × stocks), in deviations; NaN if unknown."""

    market: Array
    own: Array

    @classmethod
    def of(cls, returns: Array, exposures: Exposures) -> "Moves":
        scaled, loading = returns / exposures.volatility, exposures.market / exposures.volatility
        loading = np.where(np.isfinite(scaled), loading, 0)
        market = np.nansum(scaled * loading, axis=1) / np.maximum((loading**2).sum(axis=1), 1e-12)
        market[~loading.any(axis=1)] = np.nan
        return cls(market, scaled - loading * market[:, None])

    @property
    def ordinary(self) -> Array:
        """`own` without its few huge moves."""
        return self.own.clip(-LARGEST_OWN_MOVE, LARGEST_OWN_MOVE)
