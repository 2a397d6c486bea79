import numpy as np
import pytest

from newsfactor.backtest.strategies import Trades, quintile_returns, strategy_weights
from tests.backtest.made_up import NAN, frame, noise


def test_weights_by_hand():
    overall = frame([[1, -1, 0, 2, -1, NAN], [-1, -1, -1, 0, 0, 0]])
    daytime = frame([[-2, 3, 1, 1, -1, NAN], [0, 0, 0, 0, 0, 0]])
    weights = strategy_weights(overall, daytime, top_k=2)
    assert {name: each.iloc[0].tolist() for name, each in weights.items()} == {
        "model": [0.5, 0, 0, 0.5, 0, 0],
        "long_only": [0, 1 / 3, 1 / 3, 1 / 3, 0, 0],
        "long_short": [-0.5, 0.5, 0, 0, 0, 0],
        "top_k": [0, 0.5, 0.25, 0.25, 0, 0],
    }
    assert not any(each.iloc[1].any() for each in weights.values())


def test_costs_are_paid_on_both_sides_and_not_in_cash():
    returns = frame(np.log([[1.1, 0.8], [1.5, 1.5]]))
    trades = Trades.of(frame([[0.5, -0.5]]), returns)
    assert trades.gross.tolist() == pytest.approx([0.15, 0])
    assert trades.net(10).tolist() == pytest.approx([0.15 - 0.001 * (1 + 0.55 + 0.4), 0])


@pytest.mark.parametrize("drift", [0.004, -0.004])
def test_the_break_even_cost_leaves_capital_unchanged(drift):
    returns = frame(noise(np.random.default_rng(10), 250, 5) + drift)
    trades = Trades.of(returns * 0 + 0.2, returns)
    cost = trades.break_even_bps()
    assert (1 + trades.net(cost.value)).prod() == pytest.approx(1)
    assert (cost.low + cost.high) / 2 == pytest.approx(trades.gross.mean() / 2 * 1e4, abs=0.5)
    assert cost.high - cost.low == pytest.approx(2 * 1.96 * trades.gross.sem() / 2 * 1e4, rel=0.1)


def test_never_trading_has_no_break_even_cost():
    assert Trades.of(frame([[0.0]]), frame([[0.1]])).break_even_bps() is None


def test_quintiles_run_from_low_to_high_and_ties_favour_no_ticker():
    returns = frame(np.log1p([np.arange(10) / 100]))
    ranked, tied = (quintile_returns(forecast, returns) for forecast in (returns, returns * 0))
    assert [each.value for each in ranked.returns] == pytest.approx([0.005, 0.025, 0.045, 0.065, 0.085])
    assert ranked.top_minus_bottom.value == pytest.approx(0.08)
    assert [each.value for each in tied.returns] == pytest.approx([0.045] * 5)
