"""Limits as they are served: around a move of the market, with reasons for none, and on the track record."""

import csv
import json
import math
import os
from datetime import date

import pytest
from playwright.sync_api import expect

from newsfactor.api.board import Snapshot
from newsfactor.client import Client, RequestRefused
from newsfactor.market.records import CorporateAction, Stock
from newsfactor.settings import Settings
from newsfactor.store.store import open_store
from newsfactor.trading.limits import LimitRules
from tests.live import listening
from tests.service import FRIDAY, LATEST, MONDAY, activated, at, post, problem
from tests.trading.with_limits import prices_between, with_limits

PRICES = ("fair_open", "buy_below", "sell_above")


@pytest.fixture
def model(model_file, tmp_path, isolated_settings):
    return activated(os.environ["NEWSFACTOR_DATABASE_URL"], with_limits(model_file, tmp_path))


def post_prices(api, prices):
    api.post("/v1/prices", json={"prices": prices.to_dict("records")}).raise_for_status()


@pytest.fixture
def posted(api, market, articles):
    post_prices(api, prices_between(market, "2024-07-15", FRIDAY))
    return post(api, MONDAY, articles)


def test_a_market_move_shifts_the_limits_by_beta_and_nothing_else(api, posted, cli):
    plain = api.get(LATEST)
    flat, down = (api.get(f"{LATEST}?market_move={move}") for move in (0, -0.01))
    assert len({each.headers["etag"] for each in (plain, flat, down)}) == 3
    assert down.json()["warnings"] == posted["warnings"]
    betas = []
    for stored, level, lower in zip(
        *(each.json()["predictions"] for each in (plain, flat, down)), strict=True
    ):
        assert lower | {name: stored[name] for name in PRICES} == stored
        betas.append(math.log(level["fair_open"] / lower["fair_open"]) / 0.01)
        assert lower["flags"] or lower["buy_below"] < lower["fair_open"] < lower["sell_above"]
    assert sum(betas) / len(betas) == pytest.approx(1) and max(betas) > 1.1
    assert api.get(LATEST).json() == posted

    row = down.json()["predictions"][3]
    text = api.get(
        f"/v1/predictions/{MONDAY}?market_move=-0.01&format=csv&revision=1&tickers={row['ticker']}"
    ).text
    assert [float(each["fair_open"]) for each in csv.DictReader(text.splitlines())] == [row["fair_open"]]
    printed = cli("predict", "--date", MONDAY, "--market-move", -0.01, "--format", "json").out
    assert json.loads(printed)["predictions"] == down.json()["predictions"]
    assert (
        "--market-move is a log move" in cli("predict", "--date", MONDAY, "--market-move", 2, check=False).err
    )


@pytest.mark.parametrize("move", ["-0.8", "nan", "inf", "1%"])
def test_a_market_move_that_is_no_log_move_is_refused_before_any_wait(api, move):
    assert problem(api.get(LATEST, params={"market_move": move, "wait": 300}), 422)["field"] == "market_move"


def test_a_stream_of_market_moves_keeps_little_and_pushes_nothing_out(clock):
    snapshot = Snapshot(None, clock(), None)
    snapshot.keep("plain", "answer")
    for move in range(2000):
        snapshot.keep(move, "answer", short_lived=True)
    kept = {key for key in ("plain", *range(2000)) if snapshot.response(key)}
    assert {"plain", 1999} <= kept and len(kept) < 40


def test_each_reason_for_no_limits_is_flagged_with_or_without_a_market_move(api, market, articles, model):
    quiet = [
        row["ticker"]
        for row in post(api, MONDAY, articles, dry_run=True)["predictions"]
        if not row["own_news"]
    ]
    gone, unpriced, young, split, paying, clear, *_ = quiet
    prices = prices_between(market, "2024-07-15", FRIDAY)
    missing = ((prices["ticker"] == unpriced) & (prices["date"] == str(FRIDAY))) | (
        (prices["ticker"] == young) & (prices["date"] < "2024-09")
    )
    post_prices(api, prices[~missing])
    with open_store(Settings().database_url) as store, store.writing() as db:
        db.put_stocks([Stock(gone, spans=((None, date(2024, 8, 30)),))])
        db.bars.put_actions(
            [CorporateAction(split, MONDAY, "split", 2), CorporateAction(paying, MONDAY, "dividend", 0.5)]
        )
    post(api, MONDAY, articles)
    expected = {
        gone: ["not_listed"],
        unpriced: ["no_recent_price"],
        young: ["short_price_history"],
        split: ["split_or_dividend"],
        paying: ["split_or_dividend"],
        next(ticker for ticker in model.tickers if ticker not in quiet): ["own_news"],
        clear: [],
    }
    for query in ("", "?market_move=0.004"):
        rows = {row["ticker"]: row for row in api.get(LATEST + query).json()["predictions"]}
        assert {ticker: rows[ticker]["flags"] for ticker in expected} == expected
        for row in rows.values():
            assert (row["buy_below"] is None) == (row["sell_above"] is None) == bool(row["flags"])
        assert rows[unpriced]["fair_open"] is None
        before = prices[prices["ticker"] == split]["close"].iloc[-1]
        assert rows[split]["fair_open"] == pytest.approx(before / 2, rel=0.1)


def test_a_thin_morning_and_a_model_without_an_edge_have_no_limits(
    api, market, articles, model_file, tmp_path
):
    post_prices(api, prices_between(market, "2024-07-15", FRIDAY))
    thin = post(api, MONDAY, articles[:10])["predictions"]
    activated(Settings().database_url, with_limits(model_file, tmp_path, LimitRules()))
    edgeless = post(api, MONDAY, articles)["predictions"]
    assert {(row["flags"][0], row["buy_below"], row["sell_above"]) for row in thin} == {
        ("thin_morning", None, None)
    }
    assert {(*row["flags"], row["buy_below"], row["sell_above"]) for row in edgeless} == {
        ("no_edge", None, None)
    }


def test_the_client_passes_the_move_and_turns_limits_into_orders(posted, clock):
    with listening(clock) as url, Client(url) as client:
        forecast = client.wait_for_forecast(MONDAY, timeout=60, market_move=0.01)
        assert forecast.predictions.equals(client.forecast(market_move=0.01).predictions)
        assert not forecast.predictions.equals(client.forecast().predictions)
        assert client.forecast(tickers=["NONE"], missing="skip").orders(per_stock=1, total=9).empty
        with pytest.raises(RequestRefused, match="is a log move"):
            client.wait_for_forecast(MONDAY, timeout=60, market_move=1)
    stocks = forecast.predictions.dropna(subset="buy_below")
    every = forecast.orders(per_stock=1000, total=math.inf)
    assert (
        every[every["side"] == "buy"].set_index("ticker")["limit_price"].to_dict()
        == stocks["buy_below"].to_dict()
    )
    assert len(every) == 2 * len(stocks) and every["amount"].between(500, 1000).all()
    dear = stocks.index[5]
    few = forecast.orders(
        per_stock=1000, total=5000, net=3000, quotes={dear: stocks["sell_above"][dear] * 1.1}
    )
    assert few.loc[0, ["ticker", "side"]].tolist() == [dear, "sell"]
    assert few["amount"].sum() <= 5000 and few.groupby("side")["amount"].sum().max() <= 3000
    with pytest.raises(ValueError, match=dear):
        forecast.orders(per_stock=1000, total=5000, quotes={dear: 0})


def test_the_record_has_what_the_on_time_limits_earned_also_after_a_split(api, posted, market, clock, page):
    assert api.get("/v1/performance").json()["limit_orders"] is None
    rows = posted["predictions"]
    bought, sold, *_ = limited = [row for row in rows if not row["flags"]]
    opens = {row["ticker"]: row["fair_open"] for row in rows}
    opens |= {bought["ticker"]: bought["buy_below"], sold["ticker"]: sold["sell_above"] + 0.01}
    moves = {bought["ticker"]: 1.01, sold["ticker"]: 0.98}
    bars = [
        {"date": str(MONDAY), "ticker": ticker, "open": price, "close": price * moves.get(ticker, 1.001)}
        for ticker, price in opens.items()
    ]
    clock.now = at(MONDAY, 17)
    api.post("/v1/prices", json={"prices": bars}).raise_for_status()
    assert post(api, MONDAY, [{"title": "Stock futures plunge", "published": at(MONDAY, 9).isoformat()}])[
        "late"
    ]

    record = api.get("/v1/performance").json()
    earned, day = record["limit_orders"], record["daily"][0]["limit_orders"]
    assert (earned["fills"], earned["orders_a_day"], earned["cost_bps"]) == (2, 2 * len(limited), 2.5)
    assert day["net_bps"] == earned["per_fill_bps"]["net"]["value"] == pytest.approx(145)
    assert (day["fills"], day["hedged_net_bps"]) == (2, pytest.approx(145, abs=5))

    halved = prices_between(market, "2024-07-15", FRIDAY).to_dict("records") + bars
    halved = [bar | {"open": bar["open"] / 2, "close": bar["close"] / 2} for bar in halved]
    api.post("/v1/prices", json={"prices": halved}).raise_for_status()
    assert api.get("/v1/performance").json()["daily"][0]["limit_orders"] == pytest.approx(day)

    with listening(clock) as url:
        page.goto(url)
        page.get_by_role("link", name="Record").click()
        expect(page.locator("#limit-record")).to_contain_text("Not hedged: +1.450% a fill")
        expect(page.locator("#limit-record")).to_contain_text("2 fills on 1 day")
