import numpy as np
import pandas as pd
import pytest

from newsfactor.backtest.baselines import portfolio_returns
from tests.backtest.made_up import frame, market_of, noise, prices_of, study_of
from tests.backtest.stored import PERIOD, backtest, codes, recent, store_market


def test_prices_from_outside_a_stocks_membership_change_nothing():
    gaps, daytime, calls = (noise(np.random.default_rng(seed), 150, 8) for seed in range(3))
    days = frame(gaps).index.date
    spans = {"S0": ((days[120], None),), "S1": ((None, days[129]),), "S2": ((None, days[50]),)}

    def studied(jump):
        moved = daytime.copy()
        moved[:119, 0] += jump
        moved[130:, 1] += jump
        moved[100:, 2] += jump
        market = market_of(*prices_of(gaps, moved), 100, **spans)
        return study_of(market, frame(calls).where(market.listed))

    plain, soaring = studied(0), studied(0.02)
    assert "S2" not in plain.market.levels and {"u_bah", "u_cbal", "mvp_bah", "mvp_cbal"} <= set(
        plain.daily_returns
    )
    pd.testing.assert_frame_equal(*(pd.DataFrame(each.daily_returns) for each in (plain, soaring)))
    for name in ("model", "always_up", "previous_r"):
        assert plain.accuracy[name] == soaring.accuracy[name]


def test_a_late_listing_joins_the_daily_portfolio_and_a_delisting_turns_to_cash():
    closes = frame([[10, 10, 10], [11, 12, 13], [12.1, 15, 14.3]])
    days = closes.index.date
    market = market_of(closes.shift() * 1.0001, closes, S1=((None, days[1]),), S2=((days[2], None),))
    returns = portfolio_returns(market)
    assert returns["u_cbal"].tolist() == pytest.approx([0.15, 0.1], abs=1e-3)
    assert (1 + returns["u_bah"]).prod() == pytest.approx((1.21 + 1.2) / 2, abs=1e-3)


def test_a_stored_list_decides_what_is_scored_and_written(cli, market, model_file, tmp_path):
    def dated(stocks):
        until = {"SYN02": "2024-09-30", "SYN03": "2024-01-31"}
        return stocks.assign(
            **{"from": stocks["ticker"].map({"SYN01": "2024-12-02"}), "until": stocks["ticker"].map(until)}
        )

    store_market(cli, market, tmp_path, stocks=dated, news=recent)
    found = backtest(cli, model_file, *PERIOD, "--forecasts", tmp_path / "out.csv")
    days = pd.read_csv(tmp_path / "out.csv")["ticker"].value_counts()
    assert (days["SYN01"], days["SYN02"], "SYN03" in days, days["SYN04"]) == (21, 64, False, 128)
    assert sum(part["count"] for part in found["calibration"]["bins"]) == days.sum()
    assert (found["stocks"], codes(found)) == (39, {"synthetic"})


def test_a_later_reuse_of_a_ticker_changes_nothing_before_it(cli, market, model_file, tmp_path):
    def forecasts(last):
        path = tmp_path / "out.csv"
        found = backtest(cli, model_file, "--from", "2024-07-01", "--to", last, "--forecasts", path)
        return found, pd.read_csv(path, index_col=["date", "ticker"], dtype={"flags": str})

    def reused(prices):
        its = prices["ticker"] == "SYN01"
        prices.loc[its & (prices["date"] >= "2024-12-02"), ["open", "close"]] *= 100
        return prices[~(its & prices["date"].between("2024-09-01", "2024-12-01"))]

    store_market(cli, market, tmp_path, prices=reused, news=recent)
    (_, unaware), (found, aware) = forecasts("2024-11-29"), forecasts("2024-12-31")
    pd.testing.assert_frame_equal(aware.loc[:"2024-11-29"], unaware)
    assert aware.loc[("2024-08-01", "SYN01"), "fair_open"] > 0
    assert "short_price_history" in aware.loc[("2024-12-10", "SYN01"), "flags"]
    assert "reused_ticker" in codes(found)
    unscored = 63 + 1  # The days without a price, and the next holder's first.
    assert sum(part["count"] for part in found["calibration"]["bins"]) == 128 * 40 - unscored
    assert found["trading"]["u_bah"]["return"] < 2
