import sys
from contextlib import nullcontext
from datetime import date, timedelta
from inspect import signature

import numpy as np
import pytest

from newsfactor.errors import InputError
from newsfactor.market.records import CorporateAction, Price, Stock
from newsfactor.store import schema
from newsfactor.vendors import alpaca
from newsfactor.vendors.source import SourceError
from tests.service import FRIDAY, MONDAY, TUESDAY, at
from tests.stand_ins.vendors import GROUPED, Answer
from tests.stand_ins.yahoo import Yahoo
from tests.stored_prices import put_prices
from tests.wire import failing, on_sqlite, pulled, steady_bars

FIRST, WEDNESDAY = date(2024, 7, 22), date(2024, 9, 11)


@pytest.fixture
def wire(wire, store):
    wire.bars = {
        "ACME": steady_bars(FIRST),
        "BRK.B": steady_bars(FIRST, level=400),
        "UNLISTED": steady_bars(FIRST),
    }
    with store.writing() as db:
        db.put_stocks([Stock("ACME", "Acme Corp"), Stock("BRK-B")])
    return wire


def closes(store, ticker="ACME"):
    with store.reading() as db:
        return {price.day: price.close for price in db.bars.each() if price.ticker == ticker}


def assert_one_basis(store, wire, last, ticker="ACME"):
    """No day is missing, every return is the planted one, and the newest close is in that day's dollars."""
    stored = closes(store, ticker)
    assert list(stored) == [day for day in steady_bars(FIRST) if day <= last]
    np.testing.assert_allclose(np.diff(np.log(list(stored.values()))), np.log(1.001), atol=1e-9)
    assert stored[last] == pytest.approx(wire.bars[ticker][last][1])


def scale_from(wire, day, factor):
    bars = wire.bars["ACME"]
    bars |= {
        each: (opening * factor, close * factor) for each, (opening, close) in bars.items() if each >= day
    }


@on_sqlite
@pytest.mark.parametrize("kind", ["alpaca", "massive"])
@pytest.mark.parametrize("ratio", [4, 0.1, 1.05])
def test_a_split_between_two_pulls_rescales_the_history(wire, store, clock, kind, ratio):
    scale_from(wire, TUESDAY, 1 / ratio)
    wire.splits, wire.page_size = [("ACME", TUESDAY, ratio)], 50
    pulled(store, wire, kind, "prices", FIRST)
    assert_one_basis(store, wire, FRIDAY)
    assert closes(store, "BRK-B") and not closes(store, "UNLISTED")
    for clock.now in (at(TUESDAY, 6), at(WEDNESDAY, 6), at(WEDNESDAY, 7)):
        pulled(store, wire, kind, "prices")
    assert_one_basis(store, wire, TUESDAY)


def test_an_action_is_stored_by_its_morning_and_applied_with_its_bar(wire, store, clock):
    cash = wire.bars["ACME"][FRIDAY][1] * 0.02
    scale_from(wire, MONDAY, 0.98)
    wire.dividends = [("ACME", MONDAY, cash * 0.75), ("ACME", MONDAY, cash * 0.25), ("ACME", WEDNESDAY, 1.0)]
    pulled(store, wire, "alpaca", "prices")
    assert_one_basis(store, wire, FRIDAY)
    with store.reading() as db:
        assert db.corporate_actions(FIRST, WEDNESDAY) == [
            CorporateAction("ACME", MONDAY, "dividend", pytest.approx(cash))
        ]
    clock.now = at(MONDAY, 16, 20)
    pulled(store, wire, "alpaca", "prices")
    assert_one_basis(store, wire, MONDAY)


@on_sqlite
def test_a_split_that_is_reported_late_is_applied_then(wire, store):
    scale_from(wire, date(2024, 8, 28), 1 / 2)
    pulled(store, wire, "alpaca", "prices")
    wire.splits = [("ACME", date(2024, 8, 28), 2)]
    pulled(store, wire, "alpaca", "prices")
    assert_one_basis(store, wire, FRIDAY)


@on_sqlite
@pytest.mark.parametrize("kind", ["alpaca", "massive"])
def test_a_day_that_the_vendor_still_withholds_comes_with_the_next_pull(wire, store, clock, kind):
    clock.now = at(MONDAY, 16, 5)
    pulled(store, wire, kind, "prices", FIRST)
    assert_one_basis(store, wire, FRIDAY)
    clock.now = at(TUESDAY, 6)
    pulled(store, wire, kind, "prices")
    assert_one_basis(store, wire, MONDAY)


def test_a_broken_pull_goes_on_with_the_days_that_it_had_not_reached(wire, store):
    wire.fault = failing(Answer(500), Answer(500), Answer(500), after=22)
    with pytest.raises(SourceError):
        pulled(store, wire, "massive", "prices", FIRST, FRIDAY)
    assert len(closes(store)) == 20
    wire.requests.clear()
    pulled(store, wire, "massive", "prices", FIRST, FRIDAY)
    assert len(wire.asked(GROUPED)) == len(closes(store)) - 20 + 2
    assert_one_basis(store, wire, FRIDAY)


@on_sqlite
def test_an_added_stock_gets_its_history_and_a_missing_one_is_named(wire, store, monkeypatch):
    monkeypatch.setattr(alpaca, "_SYMBOLS_A_REQUEST", 3)
    pulled(store, wire, "alpaca", "prices")
    with store.writing() as db:
        db.put_stocks([Stock("UNLISTED"), Stock("GONE"), Stock("ODD1")])
    refusal = Answer(400, {"message": "invalid symbol: ODD1"})
    wire.fault = lambda request, answer: refusal if "ODD1" in request.query["symbols"] else None
    summary = pulled(store, wire, "alpaca", "prices")
    assert_one_basis(store, wire, FRIDAY, "UNLISTED")
    assert [each.message.rpartition(": ")[2] for each in summary.caveats] == ["GONE; ODD1"]


def test_a_renamed_stock_keeps_its_history(wire, store, clock):
    pulled(store, wire, "alpaca", "prices")
    bars = wire.bars["ACME"]
    wire.bars["APEX"] = {day: bars.pop(day) for day in list(bars) if day >= MONDAY}
    wire.renames = [("ACME", "MID", MONDAY), ("MID", "APEX", MONDAY)]
    for clock.now in (at(TUESDAY, 6), at(WEDNESDAY, 6)):
        pulled(store, wire, "alpaca", "prices")
    with store.reading() as db:
        assert db.renames()["ACME"] == "APEX"
        assert [stock[:2] for stock in db.stocks()] == [("APEX", "Acme Corp"), ("BRK-B", "")]
    assert_one_basis(store, wire, TUESDAY, "APEX")


@on_sqlite
def test_the_rename_of_a_tickers_earlier_holder_is_not_followed(wire, store):
    wire.renames = [("ACME", "OTHER", date(2024, 3, 1))]
    pulled(store, wire, "alpaca", "prices")
    assert_one_basis(store, wire, FRIDAY)


@on_sqlite
def test_a_preferred_share_does_not_pass_for_a_stock(wire, store):
    wire.bars["ACmE"] = steady_bars(FIRST, level=25)
    pulled(store, wire, "massive", "prices", FIRST)
    assert_one_basis(store, wire, FRIDAY)


@on_sqlite
def test_bars_of_another_shape_are_an_error(wire, store):
    wire.fault = lambda request, answer: Answer(body={"bars": [1]}) if "bars" in request.path else None
    with pytest.raises(SourceError, match="not in the expected format"):
        pulled(store, wire, "alpaca", "prices")


@pytest.fixture
def yahoo(wire, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", Yahoo(wire))
    return sys.modules["yfinance"]


@on_sqlite
@pytest.mark.parametrize("days_between_tries", [0, 1])
def test_yfinance_throttled_goes_on_where_it_stopped(wire, store, clock, yahoo, days_between_tries):
    yahoo.allowance = 1
    with pytest.raises(SourceError, match="limiting"):
        pulled(store, wire, "yfinance", "prices")
    assert closes(store) and not closes(store, "BRK-B")
    yahoo.allowance, clock.now = 1, clock.now + timedelta(days=days_between_tries)
    with pytest.raises(SourceError) if days_between_tries else nullcontext():
        pulled(store, wire, "yfinance", "prices")
    assert FRIDAY in closes(store, "BRK-B")


@on_sqlite
def test_yfinance_with_nothing_at_all_has_failed(wire, store, yahoo):
    wire.bars = {}
    with pytest.raises(SourceError, match="no prices for any"):
        pulled(store, wire, "yfinance", "prices")


@pytest.mark.parametrize("kinds", [["alpaca"], ["yfinance"], ["alpaca", "yfinance"]])
def test_days_that_are_pulled_again_take_no_more_room(wire, store, yahoo, kinds):
    def rows():
        with store.reading() as db:
            tables = (schema.prices, schema.replaced_prices, schema.adjustments)
            return [len(db.connection.execute(table.select()).all()) for table in tables]

    counts = []
    for _ in range(4):
        for kind in kinds:
            pulled(store, wire, kind, "prices")
        counts.append(rows())
    assert counts[-1] == counts[-2] and (counts[0] == counts[-1] or len(kinds) > 1)
    assert_one_basis(store, wire, FRIDAY)


@on_sqlite
def test_yfinance_takes_our_arguments(wire, store, monkeypatch):
    # Imported before it is replaced, or later tests would find its submodules loaded without it.
    real, yahoo = pytest.importorskip("yfinance"), Yahoo(wire)
    monkeypatch.setitem(sys.modules, "yfinance", yahoo)
    pulled(store, wire, "yfinance", "prices")
    assert yahoo.calls[0][2].keys() <= signature(real.download).parameters.keys()


@on_sqlite
def test_yfinance_that_is_not_installed(wire, store, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(InputError, match="'yfinance' extra"):
        pulled(store, wire, "yfinance", "prices")


@on_sqlite
def test_prices_as_traded_go_on_from_adjusted_ones_such_as_schema_0002_stored(wire, store, clock):
    adjusted = [Price(day, "ACME", *bar) for day, bar in wire.bars["ACME"].items() if day <= FRIDAY]
    with store.writing() as db:
        put_prices(db, adjusted)
    # Too small to be told from rounding by its size.
    ex_date, bars = date(2024, 9, 3), wire.bars["ACME"]
    bars |= {day: (bar[0] / 0.9995, bar[1] / 0.9995) for day, bar in bars.items() if day < ex_date}
    wire.dividends, clock.now = [("ACME", ex_date, bars[date(2024, 8, 30)][1] * 0.0005)], at(TUESDAY, 6)
    pulled(store, wire, "alpaca", "prices", date(2024, 8, 1))
    assert_one_basis(store, wire, MONDAY)
