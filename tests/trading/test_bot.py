"""The example bot, between the real service and a stand-in for the broker."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle
from types import SimpleNamespace

import pytest
from alpaca.common.exceptions import APIError
from alpaca.trading.client import TradingClient
from alpaca.trading.requests import GetOrdersRequest, LimitOrderRequest, MarketOrderRequest

from examples import bot
from newsfactor.client import Client
from newsfactor.settings import Settings
from newsfactor.store.store import open_store
from tests.live import listening
from tests.service import FRIDAY, MONDAY, TUESDAY, Clock, activated, at, morning
from tests.stand_ins.paper_broker import KEY, SECRET, paper_broker
from tests.trading.with_limits import prices_between, with_limits


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def broker(clock, monkeypatch, isolated_settings):
    monkeypatch.setenv("APCA_API_KEY_ID", KEY)
    monkeypatch.setenv("APCA_API_SECRET_KEY", SECRET)
    monkeypatch.setattr(bot, "PAUSES", (0, 0))

    def sleep(seconds):
        clock.now += timedelta(seconds=seconds)

    monkeypatch.setattr(bot, "time", SimpleNamespace(sleep=sleep, time=lambda: clock.now.timestamp()))
    monkeypatch.setattr(bot, "CLOCK_POLL_SECONDS", 3600)
    with paper_broker(clock) as broker:
        yield broker


@pytest.fixture
def url(clock, model_file, market, tmp_path, isolated_settings):
    activated(os.environ["NEWSFACTOR_DATABASE_URL"], with_limits(model_file, tmp_path, synthetic=False))
    with listening(clock) as url, Client(url) as client:
        client.post_prices(prices_between(market, "2024-07-15", FRIDAY))
        client.post_morning(MONDAY, morning(market, MONDAY))
        yield url


@pytest.fixture
def command(broker, capsys):
    """Gives what was printed, and the reason for stopping, if any."""

    def command(*arguments):
        stopped = ""
        try:
            bot.main(["--broker", broker.url, "--date", str(MONDAY), *map(str, arguments)])
        except SystemExit as stop:
            stopped = str(stop.code)
        return capsys.readouterr().out, stopped

    return command


@pytest.fixture
def run(url, command):
    return lambda *arguments: command("--url", url, *arguments)


@pytest.fixture
def close(command):
    return lambda day=MONDAY: command("close", "--send", "--date", day)


def placed(broker, name, symbol, shares, time_in_force, **terms):
    order = {"client_order_id": name, **bot.closing_order(symbol, -shares), "time_in_force": time_in_force}
    return broker.answer("POST", "/v2/orders", {}, order | terms)[1]


def opened(broker, day, **positions):
    """As the bot would have, on that morning."""
    broker.clock.now = at(day, 9)
    for symbol, shares in positions.items():
        placed(
            broker, bot.order_id(day, "open", symbol), symbol, shares, "opg", type="limit", limit_price="9"
        )
    broker.auction("opg", fills=len(positions))
    broker.clock.now = at(day, 10)


def holdings(broker):
    return {symbol: shares for symbol, shares in broker.held.items() if shares}


def amounts(orders, side=None):
    return [int(each["qty"]) * float(each["limit_price"]) for each in orders if side in (None, each["side"])]


def test_it_prints_the_clients_orders_and_sends_nothing_unless_told(url, broker, market, tmp_path):
    news = tmp_path / "morning.jsonl"
    news.write_text(json.dumps("Stock futures rise"))
    options = [
        "--url",
        url,
        "--broker",
        broker.url,
        "--date",
        str(MONDAY),
        "--news",
        news,
        "--market-move",
        "-0.01",
    ]
    printed = subprocess.run(
        [sys.executable, bot.__file__, *options], capture_output=True, text=True, check=True
    )
    with Client(url) as client:
        forecast = client.forecast(MONDAY, market_move=-0.01)
    wanted = forecast.orders(per_stock=2000, total=100_000, net=50_000, both_sides=False)
    assert forecast.articles["used"] == len(morning(market, MONDAY)) + 1 and len(wanted) > 10
    assert printed.stdout.splitlines()[1:-1] == [
        f"{row.side.upper()} {row.ticker} {row.shares} at the open, limit {row.limit_price:.2f}"
        for row in wanted.itertuples()
    ]
    assert broker.requests == []


def test_a_day_with_rejections_and_partial_fills_ends_flat(run, broker, clock, monkeypatch):
    monkeypatch.setattr(bot, "PAGE", 4)
    tickers = [line.split()[1] for line in run()[0].splitlines()[1:-1]]
    broker.untradable, broker.held = {tickers[0]}, {tickers[1]: 7}
    broker.mishaps = [None, 429, "lost answer", None, 503]
    out, stopped = run("--send")
    assert (out.count("not tradable"), out.count("holds this stock"), stopped) == (1, 1, "")
    assert [order["symbol"] for order in broker.orders] == tickers[2:]
    assert {(order["type"], order["time_in_force"]) for order in broker.orders} == {("limit", "opg")}
    assert run("--send")[0].count("an earlier run") == len(broker.orders) == len(tickers) - 2
    assert "has not opened" in run("close", "--send")[1] and len(broker.resting()) == len(broker.orders)

    clock.now = at(MONDAY, 10)
    whole, part, still_resting, sold_by_hand, *others = broker.orders
    broker.fill(whole, int(whole["qty"]), "filled")
    broker.fill(part, 3, "canceled")
    broker.fill(still_resting, 2, "partially_filled")
    broker.fill(sold_by_hand, 4, "canceled")
    placed(broker, "mine", sold_by_hand["symbol"], -broker.held[sold_by_hand["symbol"]], "day")
    for order in others[1:]:
        order["status"] = "expired"
    assert run("close")[0].count("at market") == 3 and len(broker.resting()) == 2

    broker.untradable, broker.market_fills = {part["symbol"]}, [(1, "expired")]
    assert run("close", "--send")[1].endswith(
        f"close them yourself: {part['symbol']} {holdings(broker)[part['symbol']]:+}"
    )
    assert holdings(broker).keys() == {tickers[1], part["symbol"]}
    broker.untradable, broker.market_fills = set(), [(0, "rejected")]
    assert run("close", "--send")[1] == "" and holdings(broker) == {tickers[1]: 7}
    assert run("close", "--send") == (f"Nothing is left to close.\nLeft alone: {tickers[1]}\n", "")
    assert not broker.resting()


@pytest.mark.parametrize(("day", "hour"), [(MONDAY, 15), (date(2024, 11, 29), 12)])
def test_it_closes_five_minutes_before_the_bell_on_half_days_too(broker, close, day, hour):
    opened(broker, day, LONG=10, SHORT=-5)
    assert close(day)[1] == "" and holdings(broker) == {}
    assert [order["submitted_at"][11:16] for order in broker.orders[2:]] == [f"{hour}:55"] * 2


def test_an_outage_during_the_wait_is_sat_out_and_a_stopped_clock_is_not(broker, close, clock, monkeypatch):
    opened(broker, MONDAY, ACME=10)
    with monkeypatch.context() as patch:
        patch.setattr(bot.time, "sleep", lambda seconds: None)
        assert "clock stands still" in close()[1]
    answer = broker.answer
    broker.answer = lambda *request: (503, {}) if 11 <= clock.now.hour < 14 else answer(*request)
    assert close()[1] == "" and holdings(broker) == {}


def test_an_order_that_is_still_resting_is_not_doubled_by_a_restart(broker, close):
    opened(broker, MONDAY, ACME=10)
    broker.market_fills = [(4, "partially_filled")]
    assert close()[1].endswith("ACME +6") and close()[1].endswith("ACME +6")
    (resting,) = broker.resting()
    broker.fill(resting, 6, "filled")
    assert close() == ("Nothing is left to close.\n", "") and holdings(broker) == {}


@pytest.mark.parametrize(("shown_from", "left"), [(11, {}), (17, {"ACME": 10})])
def test_a_fill_that_the_positions_do_not_show_yet_is_not_taken_for_flat(
    broker, close, clock, shown_from, left
):
    opened(broker, MONDAY, ACME=10)
    positions = broker._positions
    broker._positions = lambda query: positions(query) if clock.now.hour >= shown_from else []
    stopped = close()[1]
    assert holdings(broker) == left and ("NOT FLAT" in stopped if left else stopped == "")


def test_positions_that_lag_a_closing_fill_bring_no_second_order(broker, close):
    opened(broker, MONDAY, ACME=10)
    before = broker._positions({})
    broker._positions = lambda query: before
    assert close()[1] == "" and holdings(broker) == {} and len(broker.orders) == 2


def test_a_closing_auction_order_that_expires_fails_loudly_until_the_shares_are_gone(broker, close, clock):
    opened(broker, MONDAY, ACME=10)
    placed(broker, bot.order_id(MONDAY, "close", "ACME-0"), "ACME", -10, "cls")
    clock.now = at(MONDAY, 15, 52)
    assert "NOT FLAT" in close()[1] and len(broker.orders) == 2
    clock.now = at(MONDAY, 16, 5)
    broker.auction("cls")
    assert "NOT FLAT" in close()[1] and "NOT FLAT" in close()[1] and len(broker.resting()) == 1
    clock.now = at(TUESDAY, 10)
    assert close(TUESDAY)[1] == "" and holdings(broker) == {}


@pytest.mark.parametrize("day", [FRIDAY, MONDAY])
def test_leftovers_are_closed_at_once_however_old(broker, close, clock, day):
    opened(broker, date(2024, 6, 3), OLD=-8)
    opened(broker, MONDAY, NEW=3)
    assert close(day)[1] == "" and holdings(broker) == ({"NEW": 3} if day == FRIDAY else {})
    assert (broker.orders[2]["symbol"], broker.orders[2]["submitted_at"][11:16]) == ("OLD", "10:00")


def test_the_morning_sends_leftovers_to_the_open(run, broker, clock):
    opened(broker, FRIDAY, OLD=8)
    clock.now = at(MONDAY, 9)
    assert run("--send", "--total", 4000)[1] == run("--send", "--total", 4000)[1] == ""
    assert [(order["symbol"], order["side"], order["qty"]) for order in broker.resting("day")] == [
        ("OLD", "sell", "8")
    ]


@pytest.mark.parametrize(("by_hand", "left"), [([5], 5), ([-4], 0), ([-10, 7], 7), ([5, -3], 2), ([-12], -2)])
def test_shares_traded_by_hand_in_the_same_stock_are_left_alone(broker, close, by_hand, left):
    opened(broker, MONDAY, ACME=10)
    for number, shares in enumerate(by_hand):
        placed(broker, f"mine-{number}", "ACME", shares, "day")
    assert close()[1] == "" and broker.held == {"ACME": left}


def test_it_says_first_that_a_model_serves_no_limits(command, broker, clock, model_file, market):
    activated(os.environ["NEWSFACTOR_DATABASE_URL"], model_file)
    with listening(clock) as url, Client(url) as client:
        client.post_morning(MONDAY, morning(market, MONDAY))
        assert command("--url", url, "--send")[0].startswith("The model serves no limits")
    assert "serve no limits" in bot.__doc__.splitlines()[0] and not broker.requests


def test_a_restart_with_other_prices_keeps_to_the_caps(run, broker, tmp_path):
    caps = ("--send", "--total", 16_000, "--net", 10_000)
    broker.mishaps = [None] * 3 + [503] * 3
    assert "run again" in run(*caps, "--market-move", 0.01)[1] and len(broker.orders) == 3
    quotes, first = tmp_path / "quotes.csv", {order["symbol"] for order in broker.orders}
    others = sorted({f"SYN{number:02}" for number in range(1, 41)} - first)
    rows = (f"{ticker},{price}" for ticker, price in zip(others, cycle([1, 1000])))
    quotes.write_text("\n".join(["ticker,price", *rows]))
    assert "past a cap" in run(*caps, "--quotes", quotes)[0]
    assert len({order["symbol"] for order in broker.orders}) == len(broker.orders)
    assert 14_000 < sum(amounts(broker.orders)) <= 16_000
    assert 0 < sum(amounts(broker.orders, "sell")) <= 10_000 and sum(amounts(broker.orders, "buy")) <= 10_000


@pytest.mark.parametrize("move", [0.01, -0.01])
def test_it_keeps_within_buying_power_without_being_refused(run, broker, move):
    broker.cash = 7000
    out, _ = run("--send", "--market-move", move)
    assert (len(broker.orders), "refused" in out, "past the buying power" in out) == (3, False, True)


def test_quotes_choose_the_side_and_an_account_that_cannot_short_only_buys(run, url, broker, tmp_path):
    with Client(url) as client:
        stocks = client.forecast().predictions.dropna(subset="buy_below")
    low, high = stocks.index[:2]
    quotes = tmp_path / "quotes.csv"
    quotes.write_text(
        f"ticker,price\n{low},{stocks['buy_below'][low] * 0.9}\n{high},{stocks['sell_above'][high]}\n"
    )
    broker.shorting = False
    first, second = run("--send", "--quotes", quotes, "--total", 4000)[0].splitlines()[1:3]
    assert first.startswith(f"BUY {low}") and first.endswith("accepted")
    assert second.startswith(f"SELL {high}") and second.endswith("may not sell short")
    assert "needs the columns" in run("--quotes", __file__)[1]


def test_it_refuses_a_forecast_that_is_unfit_and_an_auction_that_is_over(run, url, broker, clock):
    clock.now = at(MONDAY, 9, 28)
    assert "is not taking orders" in run("--send")[1]
    clock.now = at(MONDAY, 10)
    assert "is not taking orders" in run("--send")[1]
    for code in ("synthetic_model", "no_signal"):
        with open_store(Settings().database_url) as store, store.writing() as db:
            newest = db.forecasts.find(MONDAY)
            content = newest.content | {"warnings": [{"code": code, "message": "."}]}
            db.forecasts.add(
                replace(newest, revision=newest.revision + 1, content=content), *db.forecasts.inputs(newest)
            )
        # A new minute makes the service look again.
        clock.now = clock.now.replace(minute=clock.now.minute + 1)
        with Client(url) as client:
            client.wait_for_forecast(MONDAY, timeout=60, after_revision=newest.revision)
        assert run("--send") == ("", f"Stopped: the forecast for {MONDAY} has the warning {code}")
    with Client(url) as client:
        client.post_morning(MONDAY, [{"title": "Oil falls", "published": at(MONDAY, 8)}])
        assert "is late" in run("--send")[1]
        clock.now = at(TUESDAY, 8)
        client.post_morning(TUESDAY, ["Oil falls"])
    assert "is stale" in run("--send")[1]
    assert broker.orders == []


def test_only_the_paper_address_or_this_machine_is_a_broker():
    assert bot.paper_or_stand_in(bot.PAPER) == bot.PAPER
    for address in ("https://broker.invalid", f"{bot.PAPER}.invalid", "http://127.0.0.1@broker.invalid"):
        with pytest.raises(bot.argparse.ArgumentTypeError):
            bot.paper_or_stand_in(address)


def test_alpacas_own_client_accepts_the_stand_in_and_asks_it_as_the_bot_does(run, broker, clock):
    def asked():
        found = {
            (method, path.rpartition("/")[0] if method == "DELETE" else path, name)
            for method, path, query, body in broker.requests
            for name in ["", *query, *(body or ())]
        }
        broker.requests.clear()
        return found

    sdk = TradingClient(KEY, SECRET, url_override=broker.url)
    request = LimitOrderRequest(
        symbol="ACME", qty=5, side="buy", limit_price=9.5, time_in_force="opg", client_order_id="one"
    )
    order = sdk.submit_order(request)
    with pytest.raises(APIError, match="must be unique"):
        sdk.submit_order(request)
    assert sdk.get_order_by_client_id("one") == order
    listing = GetOrdersRequest(
        status="all", limit=9, direction="desc", after=at(FRIDAY, 9), until=at(TUESDAY, 9), symbols=["ACME"]
    )
    assert sdk.get_orders(listing) == [order]
    assert sdk.get_clock().next_open == at(MONDAY, 9, 30)
    assert float(sdk.get_account().buying_power) == broker.cash - 47.5
    broker.fill(broker.orders[0], 2, "partially_filled")
    sdk.cancel_order_by_id(order.id)
    assert [(each.symbol, each.qty, each.side) for each in sdk.get_all_positions()] == [("ACME", "2", "long")]
    sdk.submit_order(
        MarketOrderRequest(symbol="ACME", qty=2, side="sell", time_in_force="day", client_order_id="two")
    )
    by_sdk = asked()

    broker.mishaps = ["lost answer"]
    run("--send", "--total", 4000)
    clock.now = at(MONDAY, 10)
    broker.fill(broker.resting("opg")[0], 1, "partially_filled")
    assert run("close", "--send")[1] == ""
    by_bot = asked()
    assert by_bot <= by_sdk and {each[:2] for each in by_bot} == {each[:2] for each in by_sdk}
    assert {each.time_in_force for each in sdk.get_orders(GetOrdersRequest(status="all"))} == {"opg", "day"}
