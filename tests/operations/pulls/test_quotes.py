import sys
from datetime import date

import numpy as np
import pytest

from newsfactor.dataset.known_at_cutoff import in_mornings, last_quotes
from newsfactor.dataset.loading import load_dataset
from newsfactor.market.calendar import Window
from newsfactor.market.records import Price, Stock
from newsfactor.vendors.source import SourceError
from tests.service import FRIDAY, MONDAY, TUESDAY, at
from tests.stand_ins.vendors import Answer
from tests.stand_ins.yahoo import Yahoo
from tests.stored_prices import put_prices
from tests.wire import on_sqlite, pulled

pytestmark = on_sqlite
THURSDAY = date(2024, 9, 5)


@pytest.fixture(autouse=True)
def stocks(store):
    with store.writing() as db:
        db.put_stocks([Stock(ticker) for ticker in ("ACME", "BOLT", "BRK-B", "COIL")])


def stored(store):
    with store.reading() as db:
        return [quote[:3] for quote in db.quote_records.each()]


def test_only_trades_since_the_close_are_quotes(wire, store):
    wire.trades = {
        "ACME": {at(FRIDAY, 15, 59): 10},
        "BOLT": {at(FRIDAY, 16): 20},
        "BRK.B": {at(MONDAY, 8, 40): 30, at(MONDAY, 8, 55): 31},
        "COIL": {at(FRIDAY, 18): 40},
    }
    summary = pulled(store, wire, "alpaca", "quotes")
    assert (summary.read, summary.added, summary.caveats) == (2, 2, [])
    assert stored(store) == [(at(FRIDAY, 18), "COIL", 40), (at(MONDAY, 8, 40), "BRK-B", 30)]
    assert pulled(store, wire, "alpaca", "quotes", quote_feed="iex").added == 1
    with pytest.raises(SourceError, match="what your plan covers"):
        pulled(store, wire, "alpaca", "quotes", quote_feed="sip")


@pytest.mark.parametrize("prices", ["pulled", "imported"])
def test_history_keeps_a_few_bars_a_morning_on_the_prices_basis_and_resumes(wire, store, clock, prices):
    wire.bars = {"ACME": {THURSDAY: (100, 100), FRIDAY: (100, 100), MONDAY: (50, 50)}}
    wire.splits, clock.now = [("ACME", MONDAY, 2)], at(TUESDAY, 9)
    wire.trades = {"ACME": {at(FRIDAY, 7, minutes): minutes for minutes in range(1, 200, 5)}}
    wire.trades["ACME"] |= {at(FRIDAY, 17, 1): 51, at(TUESDAY, 8, 1): 52, at(TUESDAY, 8, 50): 53}
    pulled(store, wire, "alpaca", "quotes", FRIDAY, FRIDAY)
    if prices == "pulled":
        pulled(store, wire, "alpaca", "prices", THURSDAY)
    else:
        with store.writing() as db:
            put_prices(db, [Price(day, "ACME", 50, 50) for day in wire.bars["ACME"]])

    wire.fault = lambda request, answer: Answer(500) if "09-06T20:05" in request.query["start"] else None
    with pytest.raises(SourceError, match="500"):
        pulled(store, wire, "alpaca", "quotes", FRIDAY)
    wire.fault = lambda request, answer: None
    assert pulled(store, wire, "alpaca", "quotes", FRIDAY).read == 2
    assert [(time, price) for time, _, price in stored(store)] == [
        (at(FRIDAY, 8, 25), 81 / 2),
        (at(FRIDAY, 9, 5), 121 / 2),
        (at(FRIDAY, 9, 20), 136 / 2),
        (at(FRIDAY, 17, 5), 51),
        (at(TUESDAY, 8, 5), 52),
    ]


def moves(store, *days):
    """Of ACME's last quotes, as a backtest sees them."""
    with store.reading() as db:
        data = load_dataset(db, days[0], days[-1])
    previous_close = data.standing(days, ["ACME"]).previous_close
    return np.exp(last_quotes(in_mornings(data.quotes, days, Window()), previous_close, ["ACME"]).move[:, 0])


@pytest.mark.parametrize("kind", ["alpaca", "yfinance"])
def test_a_quote_keeps_its_move_through_its_own_days_dividend_and_a_later_split(
    wire, store, clock, monkeypatch, kind
):
    monkeypatch.setitem(sys.modules, "yfinance", Yahoo(wire))
    wire.bars = {"ACME": {THURSDAY: (99, 100), FRIDAY: (99, 100), MONDAY: (99, 98), TUESDAY: (50, 51)}}
    wire.dividends, wire.splits = [("ACME", MONDAY, 1)], [("ACME", TUESDAY, 2)]
    wire.trades = {"ACME": {at(FRIDAY, 8): 100 * 1.01, at(MONDAY, 8): 99 * 1.02, at(TUESDAY, 8): 49 * 1.03}}
    for day in (FRIDAY, MONDAY, TUESDAY):
        clock.now = at(day, 9)
        pulled(store, wire, kind, "prices")
        pulled(store, wire, "alpaca", "quotes")
    clock.now = at(TUESDAY, 17)
    pulled(store, wire, kind, "prices")
    assert moves(store, FRIDAY, MONDAY, TUESDAY) == pytest.approx([1.01, 1.02, 1.03])


def test_a_delayed_quote_that_came_after_the_cutoff_is_not_in_that_morning(wire, store, clock):
    wire.bars = {"ACME": {FRIDAY: (99, 100)}}
    wire.trades = {"ACME": {at(MONDAY, 9): 101, at(MONDAY, 9, 12): 90}}
    pulled(store, wire, "alpaca", "prices")
    for clock.now in (at(MONDAY, 9, 20), at(MONDAY, 9, 28), at(MONDAY, 9, 29)):
        pulled(store, wire, "alpaca", "quotes")
    assert len(stored(store)) == 2 and moves(store, MONDAY) == pytest.approx([1.01])
