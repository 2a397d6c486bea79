import json

import numpy as np
import pandas as pd
import pytest

from newsfactor.synthetic.planted_market import write_market
from tests.backtest.stored import PERIOD, answers, backtest, codes, store_market

HORIZONS = {"close_to_close", "open_to_close"}
FORECASTERS = {"model", "always_up", "previous_x", "previous_r", "ar_x", "ar_r", "regress_x", "regress_r"}
PAPER_ROWS = {"model", "^GSPC", "^DJI", "^IXIC", "u_bah", "u_cbal", "mvp_bah", "mvp_cbal"}


def test_a_planted_signal_is_found_and_reported_under_the_published_keys(cli, market, model_file, tmp_path):
    store_market(cli, market, tmp_path)
    found = backtest(cli, model_file)

    assert (found["from"], found["to"], found["days"], found["stocks"]) == (
        "2024-07-01",
        "2024-12-31",
        128,
        40,
    )
    assert set(found["accuracy"]) == FORECASTERS
    for scores in (
        *found["accuracy"].values(),
        found["rank_ic"],
        found["matthews"],
        found["gain_over_always_up"],
    ):
        assert set(scores) == HORIZONS
        assert all(score["low"] < score["value"] < score["high"] for score in scores.values())
    assert set(found["trading"]) >= PAPER_ROWS
    assert {tuple(row) for row in found["trading"].values()} == {
        ("return", "worst_day", "max_drawdown", "cvar", "sharpe")
    }
    index = pd.read_csv(market / "indices.csv").query("ticker == '^DJI'").set_index("date")["close"]
    assert found["trading"]["^DJI"]["return"] == pytest.approx(index["2024-12-31"] / index["2024-06-28"])
    assert sum(part["count"] for part in found["calibration"]["bins"]) == 128 * 40
    assert answers(found) == ["yes"] * 3
    assert codes(found) == {"synthetic"}

    cost = found["strategies"]["top_k"]["break_even_bps"]["value"]
    dear = backtest(cli, model_file, "--cost-bps", cost)
    assert dear["trading"]["top_k_net"]["return"] == pytest.approx(1)
    assert dear["trading"]["model"] == found["trading"]["model"]

    table = cli("backtest", "--model", model_file).out
    assert found["verdict"]["headline"] in table
    assert f"{100 * found['accuracy']['model']['open_to_close']['value']:.1f} [" in table
    assert "SYNTHETIC" in table


def test_a_day_is_scored_on_the_forecast_that_predict_gives(cli, market, model_file, tmp_path):
    store_market(cli, market, tmp_path)
    day = "2024-09-17"
    served = json.loads(cli("predict", "--model", model_file, "--date", day, "--format", "json").out)
    forecast = pd.DataFrame(served["predictions"]).set_index("ticker")
    prices = pd.read_csv(market / "prices.csv").query("date == @day").set_index("ticker")
    expected = forecast["open_to_close_log_return"].corr(prices["close"] / prices["open"], "spearman")

    found = backtest(cli, model_file, "--from", day, "--to", day, "--html", tmp_path / "one-day.html")
    assert found["rank_ic"]["open_to_close"] == {"value": pytest.approx(expected), "low": None, "high": None}
    assert answers(found) == ["too_few_days"] * 3


def test_a_model_trained_on_noise_shows_no_skill(cli, tmp_path):
    write_market(tmp_path / "noise", signal=0, stocks=12, days=400, terms=40, articles_per_day=30)
    store_market(cli, tmp_path / "noise", tmp_path)
    model = tmp_path / "noise.npz"
    cli("train", "--train", "2023-06-01:2024-03-31", "--validate", "2024-04-01:2024-06-30", "--out", model)
    assert answers(backtest(cli, model)) == ["no"] * 3


def test_days_that_the_model_has_seen_bring_a_warning(cli, market, model_file, tmp_path):
    store_market(cli, market, tmp_path)
    validated = backtest(cli, model_file, "--from", "2024-06-28")
    assert codes(validated) == {"synthetic", "overlaps_validation"}
    assert "optimistic" in validated["verdict"]["headline"]
    trained = backtest(cli, model_file, "--from", "2023-06-01")
    assert codes(trained) == {"synthetic", "overlaps_validation", "overlaps_training"}
    assert answers(trained) == ["in_sample"] * 3


def test_gaps_late_listings_and_silent_days(cli, database_url, market, model_file, tmp_path):
    def gapped(prices):
        late = (prices["ticker"] == "SYN01") & (prices["date"] < "2024-09-01")
        gone = (prices["ticker"] == "SYN02") & (prices["date"] > "2024-10-01")
        dropped = np.random.default_rng(0).random(len(prices)) < 0.03
        return prices[
            ~(late | gone | dropped | (prices["ticker"] == "SYN03") | (prices["date"] == "2024-11-05"))
        ]

    store_market(
        cli,
        market,
        tmp_path,
        prices=gapped,
        news=lambda news: news[~news["published"].str.startswith("2024-08")],
    )
    found = backtest(cli, model_file, *PERIOD)
    assert (found["days"], found["trading_days"], found["stocks"]) == (105, 127, 39)
    assert codes(found) == {"synthetic", "days_without_news", "days_left_out", "stocks_without_prices"}
    assert set(found["trading"]) >= PAPER_ROWS
    assert answers(found)[0] == "yes"


def test_a_set_without_indices_or_opens_says_what_it_leaves_out(cli, market, model_file, tmp_path):
    store_market(
        cli, market, tmp_path, indices=lambda _: None, prices=lambda prices: prices.drop(columns="open")
    )
    found = backtest(cli, model_file, *PERIOD, "--html", tmp_path / "report.html")
    assert codes(found) >= {"missing_indices", "no_opens"}
    assert {name: row["sharpe"] for name, row in found["trading"].items()} == {"u_bah": None, "mvp_bah": None}
    assert found["accuracy"]["model"]["open_to_close"] is None
    assert answers(found) == ["yes", "no_prices", "no_prices"]
    assert "Left out for lack of index prices" in (tmp_path / "report.html").read_text()
    assert "There are no opening prices" in cli("backtest", "--model", model_file).out


def test_what_cannot_be_tested_is_refused_with_its_cause(cli, market, model_file, tmp_path):
    def refusal(*options):
        outcome = cli("backtest", "--model", model_file, *options, check=False)
        assert (outcome.status != 0, outcome.out) == (True, "")
        return outcome.err

    assert "newsfactor import news" in refusal()
    store_market(cli, market, tmp_path)
    for options, cause in {
        ("--from", "2024-09-01", "--to", "2024-08-01"): "is after --to",
        ("--from", "2025-03-01"): "outside the days with both news and prices",
        ("--from", "0001-01-01", "--to", "1900-01-01"): "outside the days with both news and prices",
        ("--from", "2024-07-06", "--to", "2024-07-07"): "no trading day",
        ("--to", "2024-03-01"): "has seen the days up to",
        ("--model", "bundled", *PERIOD): "has a price",
        ("--cost-bps", "nan"): "--cost-bps",
        ("--retrain-every", "20"): "need --walk-forward",
        ("--walk-forward", "sliding", "--from", "2022-09-01"): "choose a later --from",
        ("--html", tmp_path / "absent" / "report.html"): "there is no folder",
    }.items():
        assert cause in refusal(*options), options
