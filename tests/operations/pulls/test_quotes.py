from datetime import date

import pytest

from newsfactor.market.records import Stock
from newsfactor.vendors.source import SourceError
from tests.service import FRIDAY, MONDAY, TUESDAY, at
from tests.stand_ins.vendors import Answer
from tests.wire import pulled

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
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


def test_history_keeps_a_few_bars_a_morning_on_the_stored_basis_and_resumes(wire, store, clock):
    wire.bars = {"ACME": {THURSDAY: (100, 100), FRIDAY: (100, 100), MONDAY: (50, 50)}}
    wire.splits, clock.now = [("ACME", MONDAY, 2)], at(TUESDAY, 9)
    wire.trades = {"ACME": {at(FRIDAY, 7, minutes): minutes for minutes in range(1, 200, 5)}}
    wire.trades["ACME"] |= {at(FRIDAY, 17, 1): 51, at(TUESDAY, 8, 1): 52, at(TUESDAY, 8, 50): 53}
    assert "quotes_as_traded" in str(pulled(store, wire, "alpaca", "quotes", FRIDAY, FRIDAY).caveats)
    pulled(store, wire, "alpaca", "prices", THURSDAY)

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
