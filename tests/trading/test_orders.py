import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.trading.fills import Auctions, Fills
from newsfactor.trading.orders import Caps, choose_orders

NAN = np.nan
FAIR, BUY, SELL = np.array([[10, 20, 50, 30], [9, 19, 49, NAN], [11, 21, 51, NAN]])


def test_the_nearest_orders_come_first_and_a_stock_without_limits_gets_none():
    quotes = np.array([10.1, 19.1, 52, 30])
    orders = choose_orders(FAIR, BUY, SELL, quotes, Caps(100, total=250), whole_shares=True)
    assert orders.shares.tolist() == [[0, 5, 0, 0], [9, 0, 1, 0]]
    every = choose_orders(FAIR, BUY, SELL, quotes, Caps())
    assert every.amounts == pytest.approx(np.array([[1, 1, 1, 0]] * 2))


def test_a_stock_too_dear_for_one_share_takes_no_room():
    orders = choose_orders(FAIR, BUY, SELL, SELL, Caps(25, net=45), both_sides=False, whole_shares=True)
    assert orders.shares.tolist() == [[0, 0, 0, 0], [2, 1, 0, 0]]


@given(
    st.integers(0, 999),
    st.floats(1, 500),
    st.floats(0, 5000),
    st.floats(0, 3000),
    st.booleans(),
    st.booleans(),
)
def test_the_caps_hold_whichever_orders_fill(seed, per_stock, total, net, both_sides, whole_shares):
    random = np.random.default_rng(seed)
    fair = random.uniform(1, 200, (3, 20))
    width = np.where(random.random(fair.shape) < 0.2, NAN, 1.02)
    prices = fair, fair / width, fair * width, fair * random.choice([0.97, 0.99, 1, 1.01, NAN], fair.shape)
    options = {"caps": Caps(per_stock, total, net), "both_sides": both_sides, "whole_shares": whole_shares}
    amounts = choose_orders(*prices, **options).amounts
    assert amounts.max() <= per_stock + 1e-6 and amounts.min() >= 0
    assert amounts.sum(axis=2).max() <= net + 1e-6 and amounts.sum(axis=(1, 2)).max() <= total + 1e-6
    assert both_sides or not amounts.all(axis=1).any()
    assert (choose_orders(*(each[1] for each in prices), **options).amounts == amounts[1]).all()


@pytest.mark.parametrize("caps", [{"per_stock": 0}, {"per_stock": NAN}, {"total": -1}, {"net": NAN}])
def test_a_cap_that_is_no_amount_is_refused_by_name(caps):
    with pytest.raises(ValueError, match=next(iter(caps))):
        Caps(**caps)


def test_fills_by_hand():
    # A purchase at its very limit, a sale, no fill, a stale open, and an unannounced split.
    opens = pd.DataFrame([[9, 12, 10, 8, 5]])
    daytime, overall = (
        np.log1p(pd.DataFrame([[0.02, -0.01, 0.03, NAN, 0]])),
        pd.DataFrame([[0, 0, 0, 0, NAN]]),
    )
    orders = choose_orders(*(np.full((1, 5), price) for price in (10.0, 9.0, 11.0, 10.0)), Caps())
    earned = Fills.of(orders, Auctions.of(opens, overall, daytime, np.array([2, 1, 1, 1, 1]))).earnings(2.5)
    assert (earned.fills, earned.orders_a_day, earned.capital_in_orders) == (2, 10, 10)
    # The average stock gained 1%, which leaves the purchase 0 and the sale 2%.
    assert [each.value for each in vars(earned.per_fill_bps).values()] == pytest.approx([150, 145, 100, 95])
    assert earned.annual_return.value == pytest.approx(252 * 0.029 / 10)


def test_the_client_loads_nothing_of_the_service():
    code = "import sys, newsfactor.client; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "newsfactor.trading.orders" in loaded
    assert not {"scipy", "pydantic", "sqlalchemy", "fastapi", "newsfactor.model"} & set(loaded)
