from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from newsfactor.errors import NotFoundError
from newsfactor.model.interpret import (
    Word,
    factor_words,
    neighbour_sector_share,
    opposed_factors,
    similar_stocks,
)


def model_of(U, W=None, sectors=None):
    U = np.asarray(U, float)
    W = np.eye(U.shape[1]) if W is None else np.asarray(W, float)
    tickers = tuple(f"S{number}" for number in range(len(U)))
    sectors = ("",) * len(U) if sectors is None else tuple(sectors)
    return SimpleNamespace(U=U, W=W, tickers=tickers, names=tickers, sectors=sectors, terms=tuple("abcdefgh"))


def test_neighbours_follow_scipys_correlation_distance_over_factors_that_have_words():
    U = np.random.default_rng(0).random((30, 6))
    distances = cdist(U[3:4, :5], U[:, :5], "correlation")[0]
    found = similar_stocks(model_of(U, np.diag([1, 1, 1, 1, 1, 0])), "S3")
    assert [stock.ticker for stock in found] == [f"S{row}" for row in np.argsort(distances)[1:11]]
    assert [stock.distance for stock in found] == pytest.approx(np.sort(distances)[1:11])


def test_copies_of_one_factor_compare_stocks_by_their_loading():
    model = model_of(np.outer([1, 5, 1.2, 4, 0], np.ones(4)))
    assert [stock.ticker for stock in similar_stocks(model, "S0")] == ["S2", "S3", "S1"]
    assert similar_stocks(model, "S4") == []
    assert opposed_factors(model) is None


def test_a_model_without_words_has_nothing_to_show():
    model = model_of(np.ones((20, 3)), np.zeros((3, 4)), "ab" * 10)
    assert similar_stocks(model, "S0") == []
    assert neighbour_sector_share(model) is None
    with pytest.raises(NotFoundError, match="ZZZ"):
        similar_stocks(model, "ZZZ")


def test_factor_words_are_sorted_and_hold_no_zero():
    (words,) = factor_words(model_of([[1]], [[0.1, -2, 0, 3, 0.2]]), count=2)
    assert (words.factor, words.positive, words.negative) == (
        1,
        [Word("d", 3), Word("e", 0.2)],
        [Word("b", -2)],
    )


def test_sector_share_finds_planted_sectors_and_no_others():
    random = np.random.default_rng(1)
    sector = np.arange(600) % 4
    U, names = np.eye(4)[sector] + random.random((600, 4)) / 10, np.array(list("abcd"))
    planted = neighbour_sector_share(model_of(U, sectors=names[sector]))
    shuffled = neighbour_sector_share(model_of(U, sectors=names[random.permutation(sector)]))
    assert (planted.share, planted.chance) == (1, pytest.approx(149 / 599))
    assert shuffled.share == pytest.approx(shuffled.chance, abs=0.03)
    assert neighbour_sector_share(model_of(U)) is None


def test_opposed_factors_and_their_dominant_stocks():
    U = np.column_stack([[5, 4, 3, 2, 1], np.ones(5), [1, 5, 3, 2, 4]])
    found = opposed_factors(model_of(U, [[1, 1], [1, 0], [-1, -1]]))
    assert (found.factors, found.cosine, found.stocks) == ((1, 3), pytest.approx(-1), (["S0"], ["S4"]))
