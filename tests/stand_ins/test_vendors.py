"""The vendors' own SDKs accept the stand-in, and ask it as our code does."""

from datetime import UTC, date

import pytest
from alpaca.common.exceptions import APIError
from alpaca.data import requests
from alpaca.data.historical import NewsClient, StockHistoricalDataClient
from alpaca.data.historical.corporate_actions import CorporateActionsClient
from alpaca.data.timeframe import TimeFrame, TimeFrameUnit
from massive import RESTClient
from massive.exceptions import BadResponse

from newsfactor.market.records import Stock
from tests.service import FRIDAY, MONDAY, at
from tests.stand_ins.vendors import KEYS
from tests.wire import on_sqlite, pulled, steady_bars, stories

pytestmark = on_sqlite

ALPACA = KEYS["APCA_API_KEY_ID"], KEYS["APCA_API_SECRET_KEY"]
START, END = at(FRIDAY, 16).astimezone(UTC), at(MONDAY, 9).astimezone(UTC)


@pytest.fixture
def wire(wire):
    wire.stories, wire.page_size = stories(7), 3
    wire.bars = {"ACME": steady_bars(first=date(2024, 9, 3)), "BRK.B": steady_bars(first=date(2024, 9, 3))}
    wire.splits = [("ACME", FRIDAY, 2), ("BRK.B", FRIDAY, 0.1)]
    wire.dividends, wire.renames = [("ACME", FRIDAY, 0.5)], [("OLD", "NEW", FRIDAY)]
    wire.spin_offs, wire.takeovers = [("ACME", "BRK.B", FRIDAY, 0.01)], [("OLD", FRIDAY)]
    return wire


def assert_asked_alike(wire, path, pull):
    """Each name in our query is one that the SDK has sent."""
    by_sdk = {name for request in wire.asked(path) for name in request.query}
    wire.requests.clear()
    pull()
    assert wire.asked(path)
    assert {name for request in wire.asked(path) for name in request.query} <= by_sdk


def test_alpaca_news(wire, store):
    request = requests.NewsRequest(start=START, end=END, sort="asc", include_content=True)
    news = NewsClient(*ALPACA, url_override=wire.url).get_news(request).data["news"]
    assert [(each.id, each.symbols) for each in news] == [(number, ["ACME"]) for number in range(7)]
    assert news[0].updated_at == at(MONDAY, 4)
    assert_asked_alike(wire, "/v1beta1/news", lambda: pulled(store, wire, "alpaca", full_text=True))
    with pytest.raises(APIError):
        NewsClient("wrong", "key", url_override=wire.url).get_news(request)


def test_alpaca_bars_and_actions(wire, store):
    request = requests.StockBarsRequest(
        symbol_or_symbols=["ACME", "BRK.B"],
        timeframe=TimeFrame.Day,
        start=at(date(2024, 9, 3), 0),
        end=START,
        adjustment="raw",
        feed="sip",
    )
    bars = StockHistoricalDataClient(*ALPACA, url_override=wire.url).get_stock_bars(request)
    assert [bar.close for bar in bars["BRK.B"]] == [close for _, close in wire.bars["BRK.B"].values()][:4]

    types = ["forward_split", "reverse_split", "stock_dividend", "cash_dividend", "name_change"]
    types += ["spin_off", "cash_merger", "stock_merger", "stock_and_cash_merger", "worthless_removal"]
    request = requests.CorporateActionsRequest(
        symbols=["ACME", "BRK.B", "OLD"], types=types, start=FRIDAY, end=date(2024, 12, 1)
    )
    actions = CorporateActionsClient(*ALPACA, url_override=wire.url).get_corporate_actions(request).data
    assert (actions["forward_splits"][0].new_rate, actions["reverse_splits"][0].old_rate) == (2, 10)
    assert (actions["cash_dividends"][0].rate, actions["name_changes"][0].new_symbol) == (0.5, "NEW")
    assert (actions["spin_offs"][0].new_rate, actions["cash_mergers"][0].effective_date) == (0.01, FRIDAY)

    with store.writing() as db:
        db.put_stocks([Stock("ACME"), Stock("BRK-B")])
    assert_asked_alike(wire, "/v", lambda: pulled(store, wire, "alpaca", "prices"))


def test_alpaca_trades(wire, store):
    wire.trades = {"ACME": {at(MONDAY, 7, 2): 101.5, at(MONDAY, 8, 55): 102}}
    with store.writing() as db:
        db.put_stocks([Stock("ACME")])
    client = StockHistoricalDataClient(*ALPACA, url_override=wire.url)
    latest = requests.StockLatestTradeRequest(symbol_or_symbols=["ACME", "BRK.B"], feed="delayed_sip")
    assert [(each.timestamp, each.price) for each in client.get_stock_latest_trade(latest).values()] == [
        (at(MONDAY, 7, 2), 101.5)
    ]
    assert_asked_alike(wire, "/v2/stocks/trades/latest", lambda: pulled(store, wire, "alpaca", "quotes"))

    span = {"start": START, "end": at(MONDAY, 8), "adjustment": "raw", "feed": "sip"}
    past = requests.StockBarsRequest(
        symbol_or_symbols="ACME", timeframe=TimeFrame(5, TimeFrameUnit.Minute), **span
    )
    assert [(bar.timestamp, bar.close) for bar in client.get_stock_bars(past)["ACME"]] == [
        (at(MONDAY, 7), 101.5)
    ]
    assert_asked_alike(wire, "/v2/stocks/bars", lambda: pulled(store, wire, "alpaca", "quotes", MONDAY))


def test_massive(wire, store):
    client = RESTClient(KEYS["MASSIVE_API_KEY"], base=wire.url)
    span = {"published_utc_gte": START.isoformat(), "published_utc_lt": END.isoformat()}
    news = list(client.list_ticker_news(**span, sort="published_utc", order="asc", limit=1000))
    assert [(each.id, each.publisher.name) for each in news] == [(f"story-{n}", "The Wire") for n in range(7)]
    bars = client.get_grouped_daily_aggs(FRIDAY, adjusted=True)
    assert {bar.ticker: bar.close for bar in bars} == {
        name: days[FRIDAY][1] for name, days in wire.bars.items()
    }

    wire.page_size = 1
    splits = client.list_stocks_splits(execution_date_gte=FRIDAY, execution_date_lte=MONDAY, limit=1000)
    assert [(each.ticker, each.split_to / each.split_from) for each in splits] == [
        ("ACME", 2),
        ("BRK.B", 0.1),
    ]

    def pull_both():
        pulled(store, wire, "massive")
        pulled(store, wire, "massive", "prices", FRIDAY, FRIDAY)

    assert_asked_alike(wire, "/", pull_both)
    with pytest.raises(BadResponse):
        RESTClient("wrong", base=wire.url).get_grouped_daily_aggs(FRIDAY)
