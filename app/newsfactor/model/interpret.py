"""What a model has learned: which stocks it treats alike, and which words drive each factor."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from newsfactor.errors import NotFoundError

if TYPE_CHECKING:
    from newsfactor.model.model import Model

Matrix = NDArray[np.float64]

# Directions this much weaker than the strongest are what a solver leaves behind, not structure.
_RANK_TOLERANCE = 1e-2
# Correlation ignores a row's level and scale, so with fewer distinct factors it is always ±1.
FEWEST_CORRELATED = 3
_DOMINANT_SHARE = 0.4
_STOCKS_AT_ONCE = 512


@dataclass(frozen=True)
class Neighbour:
    ticker: str
    name: str
    sector: str
    distance: float


@dataclass(frozen=True)
class Word:
    term: str
    weight: float


@dataclass(frozen=True)
class FactorWords:
    """`factor` counts from 1. Both lists start with the largest weight and hold no zero."""

    factor: int
    positive: list[Word]
    negative: list[Word]


@dataclass(frozen=True)
class SectorShare:
    """How often a stock's neighbours are in its sector, and how often stocks picked at random would be."""

    share: float
    chance: float
    stocks: int
    neighbours: int


@dataclass(frozen=True)
class OpposedFactors:
    """Two factors, the cosine of their word weights, and the stocks dominant in each."""

    factors: tuple[int, int]
    cosine: float
    stocks: tuple[list[str], list[str]]


class StockSpace:
    """The rows of U, over the factors that have any word, and the distances between them.

    The distance is 1 − correlation. A model with too few distinct factors for that gets the Euclidean one.
    """

    def __init__(self, model: "Model") -> None:
        loadings = np.asarray(model.U, np.float64)[:, live_factors(model)]
        strengths = np.linalg.svd(loadings, compute_uv=False)
        self.distinct_factors = int((strengths > _RANK_TOLERANCE * strengths.max(initial=0)).sum())
        self.correlated = self.distinct_factors >= FEWEST_CORRELATED
        self.points: Matrix = (
            _unit(loadings - loadings.mean(axis=1)[:, None]) if self.correlated else loadings
        )
        # A stock that the factors do not move is like no other.
        self.placed = np.flatnonzero(self.points.any(axis=1))

    def distances(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Matrix:
        left, right = self.points[rows], self.points[columns]
        if self.correlated:
            return np.clip(1 - left @ right.T, 0, 2)
        squares = (left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1) - 2 * left @ right.T
        return np.asarray(np.sqrt(np.maximum(squares, 0)))

    def nearest(self, rows: NDArray[np.intp], among: NDArray[np.intp], count: int) -> NDArray[np.intp]:
        """For each of `rows`, which are all in `among`, the closest others, closest first."""
        found = []
        for first in range(0, len(rows), _STOCKS_AT_ONCE):
            batch = rows[first : first + _STOCKS_AT_ONCE]
            distances = np.where(batch[:, None] == among, np.inf, self.distances(batch, among))
            found.append(among[np.argsort(distances, axis=1, kind="stable")[:, : min(count, len(among) - 1)]])
        return np.concatenate(found)


def live_factors(model: "Model") -> NDArray[np.intp]:
    return np.flatnonzero(model.W.any(axis=1) & model.U.any(axis=0))


def similar_stocks(model: "Model", ticker: str, count: int = 10) -> list[Neighbour]:
    """The stocks whose loadings are most like those of `ticker`; none if it has no loading."""
    if ticker not in model.tickers:
        raise NotFoundError(f"the model does not cover {ticker}", field="ticker")
    space, row = StockSpace(model), np.array([model.tickers.index(ticker)])
    if row[0] not in space.placed:
        return []
    closest = space.nearest(row, space.placed, count)[0]
    return [
        Neighbour(model.tickers[other], model.names[other], model.sectors[other], float(distance))
        for other, distance in zip(closest, space.distances(row, closest)[0], strict=True)
    ]


def factor_words(model: "Model", count: int = 10) -> list[FactorWords]:
    def strongest(weights: Matrix, sign: int) -> list[Word]:
        order = np.argsort(-sign * weights, kind="stable")[:count]
        return [Word(model.terms[term], float(weights[term])) for term in order if sign * weights[term] > 0]

    return [
        FactorWords(factor, strongest(weights, 1), strongest(weights, -1))
        for factor, weights in enumerate(model.W, start=1)
    ]


def neighbour_sector_share(model: "Model", count: int = 10) -> SectorShare | None:
    """Over the stocks that have a sector and a loading. None if there are too few to choose among."""
    space, sectors = StockSpace(model), np.array(model.sectors)
    known = space.placed[sectors[space.placed] != ""]
    if len(known) <= count + 1:
        return None
    share = (sectors[space.nearest(known, known, count)] == sectors[known, None]).mean()
    sizes = np.unique(sectors[known], return_counts=True)[1]
    chance = (sizes * (sizes - 1)).sum() / (len(known) * (len(known) - 1))
    return SectorShare(float(share), float(chance), len(known), count)


def opposed_factors(model: "Model") -> OpposedFactors | None:
    """The two factors whose word weights agree least.

    A stock is dominant in one if it is in its top 40% and in the other's bottom 40%. None if either has none.
    """
    live = live_factors(model)
    if len(live) < 2:
        return None
    words = _unit(model.W[live])
    cosines = words @ words.T
    # Each pair counts once, and no factor with itself.
    cosines[np.tril_indices(len(live))] = np.inf
    pair = live[list(np.unravel_index(cosines.argmin(), cosines.shape))]
    loadings = model.U[:, pair]
    low, high = np.quantile(loadings, [_DOMINANT_SHARE, 1 - _DOMINANT_SHARE], axis=0)
    is_high, is_low = (loadings >= high) & (loadings > low), loadings <= low
    is_low_in_the_other = is_low[:, ::-1]
    dominant = is_high & is_low_in_the_other
    first, second = ([model.tickers[row] for row in np.flatnonzero(column)] for column in dominant.T)
    if not first or not second:
        return None
    return OpposedFactors((int(pair[0]) + 1, int(pair[1]) + 1), float(cosines.min()), (first, second))


def _unit(rows: Matrix) -> Matrix:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 1e-12 * lengths.max(), lengths, np.inf))
