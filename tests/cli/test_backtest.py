import errno
import json
import os

import numpy as np
import pandas as pd
import pytest

import newsfactor as nf
from newsfactor.model.file import load_model, save_model
from newsfactor.model.model import Model
from newsfactor.report import backtest_text
from newsfactor.synthetic import write_market
from tests.backtest.stored import PERIOD, answers, backtest, codes, recent, store_market
from tests.trading.with_limits import with_limits

HORIZONS = {"close_to_close", "open_to_close"}
FORECASTERS = {"model", "always_up", "previous_x", "previous_r", "ar_x", "ar_r", "regress_x", "regress_r"}
PAPER_ROWS = {"model", "^GSPC", "^DJI", "^IXIC", "u_bah", "u_cbal", "mvp_bah", "mvp_cbal"}


def test_a_planted_signal_is_found_and_reported_under_the_published_keys(
    cli, stored_market, market, model_file
):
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


def test_a_day_is_scored_on_the_forecast_that_predict_gives(cli, stored_market, market, model_file, tmp_path):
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


def key_paths(value):
    inner = value.items() if isinstance(value, dict) else ()
    return {(key, *path) for key, each in inner for path in key_paths(each)} or {()}


def test_calls_that_were_never_made_are_left_out_of_all_but_the_json(
    cli, stored_market, market, model_file, tmp_path
):
    arrays, model = load_model(model_file).arrays, tmp_path / "no-call.npz"
    by_horizon = ("market_reports", "events", "own", "peers", "trend", "drift")
    zeroed = {name: np.stack([arrays[name][0], 0 * arrays[name][1]]) for name in by_horizon}
    save_model(Model({**arrays, **zeroed, "W_open_to_close": 0 * arrays["W"]}), model)
    files = ("--html", tmp_path / "report.html", "--forecasts", tmp_path / "f.csv")
    printed = cli("backtest", "--model", model, *files).out
    news, prices = (pd.read_csv(market / f"{name}.csv") for name in ("news", "prices"))
    with pytest.warns(nf.NewsfactorWarning):
        result = nf.backtest(model, recent(news), prices)

    for text in (printed, (tmp_path / "report.html").read_text(), repr(result)):
        assert text.count("No open-to-close forecast") == 1 and "no call" in text
        for absent in ("Long-only", "Long-short", "Top-k", "Open to close:", "Limit orders:", "s limits"):
            assert absent not in text
    scores = result.summary["value"].xs("open_to_close", level="of")
    assert list(scores.dropna().index) == ["always_up"]
    assert (result.returns["top_k_net"] == 0).all()
    assert result.summary.loc[("daily_return_net", "top_k"), "value"] == 0
    for table in (pd.read_csv(tmp_path / "f.csv"), result.forecasts):
        assert table[["open_to_close_direction", "open_to_close_probability_up"]].isna().all(axis=None)
        assert (table["open_to_close_log_return"] == 0).all()

    found, with_calls = backtest(cli, model), backtest(cli, model_file)
    assert f"{100 * found['accuracy']['always_up']['open_to_close']['value']:.1f} [" in printed
    assert "no_open_to_close_forecast" in codes(found)
    # A strategy that never trades has no break-even cost.
    assert {path[2] for path in key_paths(with_calls) - key_paths(found)} == {"break_even_bps"}


def test_files_are_written_although_the_reader_stops_early(
    cli, stored_market, model_file, tmp_path, monkeypatch
):
    def closed_pipe(_):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(backtest_text, "print_backtest", closed_pipe)
    monkeypatch.setattr("newsfactor.report.page.render_page", lambda _: "<html></html>")
    html, table = tmp_path / "report.html", tmp_path / "f.csv"
    cli(
        "backtest",
        "--model",
        model_file,
        "--from",
        "2024-12-30",
        "--html",
        html,
        "--forecasts",
        table,
        check=False,
    )
    assert html.read_text().rstrip().endswith("</html>") and len(pd.read_csv(table)) == 80


def test_days_that_the_model_has_seen_bring_a_warning(cli, stored_market, model_file):
    validated = backtest(cli, model_file, "--from", "2024-06-28", "--to", "2024-09-30")
    assert codes(validated) == {"synthetic", "overlaps_validation"}
    assert "optimistic" in validated["verdict"]["headline"]
    trained = backtest(cli, model_file, "--from", "2023-12-01", "--to", "2024-02-29")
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
        news=lambda news: recent(news[~news["published"].str.startswith("2024-08")]),
    )
    found = backtest(cli, model_file, *PERIOD)
    assert (found["days"], found["trading_days"], found["stocks"]) == (105, 127, 39)
    assert codes(found) == {"synthetic", "days_without_news", "days_left_out", "stocks_without_prices"}
    assert set(found["trading"]) >= PAPER_ROWS
    assert answers(found)[0] == "yes"


def test_a_set_without_indices_or_opens_says_what_it_leaves_out(cli, market, model_file, tmp_path):
    store_market(
        cli,
        market,
        tmp_path,
        indices=lambda _: None,
        prices=lambda prices: prices.drop(columns="open"),
        news=recent,
    )
    found = backtest(cli, model_file, *PERIOD, "--html", tmp_path / "report.html")
    assert codes(found) >= {"missing_indices", "no_opens"}
    assert {name: row["sharpe"] for name, row in found["trading"].items()} == {"u_bah": None, "mvp_bah": None}
    assert found["accuracy"]["model"]["open_to_close"] is None
    assert answers(found) == ["yes", "no_prices", "no_prices"]
    assert "Left out for lack of index prices" in (tmp_path / "report.html").read_text()
    assert "There are no opening prices" in cli("backtest", "--model", model_file).out


def test_an_empty_database_is_refused(cli, migrated, model_file):
    outcome = cli("backtest", "--model", model_file, check=False)
    assert (outcome.status != 0, outcome.out) == (True, "")
    assert "newsfactor import news" in outcome.err


def test_what_cannot_be_tested_is_refused_with_its_cause(cli, stored_market, model_file, tmp_path):
    def refusal(*options):
        outcome = cli("backtest", "--model", model_file, *options, check=False)
        assert (outcome.status != 0, outcome.out) == (True, "")
        return outcome.err

    for options, cause in {
        ("--from", "2024-09-01", "--to", "2024-08-01"): "is after --to",
        ("--from", "2025-03-01"): "outside the days with both news and prices",
        ("--from", "0001-01-01", "--to", "1900-01-01"): "outside the days with both news and prices",
        ("--from", "2024-07-06", "--to", "2024-07-07"): "no trading day",
        ("--to", "2024-03-01"): "has seen the days up to",
        ("--model", "bundled", *PERIOD): "has a price",
        ("--cost-bps", "nan"): "--cost-bps",
        ("--limit-cost-bps", "nan"): "--limit-cost-bps",
        ("--forecasts", tmp_path / "out.xlsx"): "end its name in .csv",
        ("--forecasts", tmp_path / "absent" / "out.csv"): "there is no folder",
        ("--retrain-every", "20"): "need --walk-forward",
        ("--walk-forward", "sliding", "--from", "2022-09-01"): "choose a later --from",
        ("--html", tmp_path / "absent" / "report.html"): "there is no folder",
    }.items():
        assert cause in refusal(*options), options


def test_the_forecasts_file_holds_what_predict_gives(cli, stored_market, model_file, tmp_path, monkeypatch):
    model, day = with_limits(model_file, tmp_path), "2024-09-17"
    served = json.loads(cli("predict", "--model", model, "--date", day, "--format", "json").out)
    expected = pd.DataFrame(served["predictions"]).assign(flags=lambda rows: rows["flags"].map("|".join))
    expected = expected.astype({"pre_market_move": float, "earnings": "str"})
    options = ("--from", "2024-09-16", "--to", day, "--forecasts")
    for name, read in {"f.csv": pd.read_csv, "f.csv.gz": pd.read_csv, "f.parquet": pd.read_parquet}.items():
        backtest(cli, model, *options, tmp_path / name)
        table = read(tmp_path / name).fillna({"flags": ""})
        assert list(table) == ["date", *expected] and len(table) == 80
        rows = table[table["date"].astype(str) == day].drop(columns="date").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, expected, check_dtype=False)

    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "f.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space left" in cli("backtest", "--model", model, *options, tmp_path / "f.csv", check=False).err
    assert (tmp_path / "f.csv").read_text() == "earlier" and not list(tmp_path.glob(".f.csv*"))


def test_limits_and_sizes_agree_with_the_forecasts_file_and_find_no_planted_edge(
    cli, stored_market, market, model_file, tmp_path
):
    model = with_limits(model_file, tmp_path)
    found = backtest(cli, model, "--forecasts", tmp_path / "f.csv")
    prices = pd.read_csv(market / "prices.csv")
    prices["move"] = np.log(prices["close"] / prices.groupby("ticker")["close"].shift())
    rows = pd.read_csv(tmp_path / "f.csv").merge(prices)
    side = (rows["open"] <= rows["buy_below"]).astype(int) - (rows["open"] >= rows["sell_above"])
    earned = (side * (rows["close"] / rows["open"] - 1))[side != 0]

    limits, size = found["limit_orders"], found["size"]
    assert (limits["cost_bps"], found["cost_bps"], limits["served"]["fills"]) == (2.5, 5, len(earned))
    assert limits["served"]["per_fill_bps"]["net"]["value"] == pytest.approx(earned.mean() * 1e4 - 5)
    assert len(earned) > 200 and found["verdict"]["limit_orders"]["answer"] == "no"
    inside = rows["move"].between(rows["log_return_low"], rows["log_return_high"])
    assert size["interval_coverage"]["value"] == pytest.approx(inside.mean())
    assert (
        size["own_news"]["count"] == (rows["own_news"] > 0).sum()
        and size["own_news"]["correlation"]["low"] > 0
    )
    assert size["most_raised"]["count"] == 26
    for name, months in found["monthly_returns"].items():
        assert len(months) == 6
        assert np.prod(1 + np.array([*months.values()])) == pytest.approx(found["trading"][name]["return"])

    table = cli("backtest", "--model", model, "--cost-bps", 3).out
    assert "Hindsight: the market's open known" in table and "Net pays 3 bp a side" in table
    assert "Monthly returns" in table and "Ranges, big moves" in table
    assert backtest(cli, model, "--cost-bps", 3, "--limit-cost-bps", 1)["limit_orders"]["cost_bps"] == 1


def test_stale_opens_are_warned_of_and_fill_no_order(cli, market, model_file, tmp_path):
    # An open that repeats the day's close would pass a limit on every large move.
    store_market(
        cli,
        market,
        tmp_path,
        prices=lambda prices: prices.assign(open=prices["close"]),
        news=lambda news: news[news["published"] > "2024-11"],
    )
    found = backtest(cli, with_limits(model_file, tmp_path))
    assert {"stale_opens", "no_opens"} <= codes(found)
    assert (found["limit_orders"], found["verdict"]["limit_orders"]["answer"]) == (None, "no_prices")
