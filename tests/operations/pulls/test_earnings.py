from datetime import date, timedelta

import httpx
import pytest

from newsfactor.vendors.source import SourceError
from tests.service import MONDAY, TUESDAY
from tests.stand_ins.vendors import KEYS, YAHOO_CALENDAR, Answer
from tests.wire import failing, on_sqlite, pulled

pytestmark = on_sqlite
KEY = KEYS["ALPHA_VANTAGE_API_KEY"]


@pytest.fixture
def yahoo(wire, monkeypatch):
    """yfinance itself, with its requests sent to the stand-in."""

    def post(self, url, body, **_):
        return httpx.post(wire.url + httpx.URL(url).path, json=body)

    monkeypatch.setattr("yfinance.data.YfData.post", post)
    monkeypatch.setattr("yfinance.data.YfData._make_request", lambda *_, **__: pytest.fail("it asked Yahoo"))


def stored(store):
    with store.reading() as db:
        return db.reports()


@pytest.mark.parametrize("kind", ["alphavantage", "yfinance"])
def test_a_date_that_moves_is_replaced(wire, store, yahoo, kind):
    later = date(2024, 10, 1)
    wire.earnings = [("ACME", MONDAY, "post-market"), ("BRK.B", TUESDAY, "pre-market")]
    assert pulled(store, wire, kind, "earnings").added == 2
    wire.earnings = [("ACME", MONDAY, ""), ("BRK.B", later, "")]
    assert pulled(store, wire, kind, "earnings").replaced == 1
    assert stored(store) == [(MONDAY, "ACME", "after_close"), (later, "BRK-B", "")]


def test_yahoos_calendar_is_read_to_its_last_page(wire, store, yahoo):
    day = MONDAY - timedelta(days=300)
    wire.earnings = [(f"S{number}", day, "pre-market") for number in range(200)]
    wire.fault = failing(Answer(body={"finance": {"error": "Too Many Requests"}}), after=1)
    with pytest.raises(SourceError, match="Too Many Requests"):
        pulled(store, wire, "yfinance", "earnings", day, day)
    assert stored(store) == []
    assert pulled(store, wire, "yfinance", "earnings", day, day).added == 200
    assert len(wire.asked(YAHOO_CALENDAR)) == 2 + 3


@pytest.mark.parametrize(
    "refusal",
    [
        Answer(body={"Information": f"We have detected your API key as {KEY}, and its limit is 25 a day"}),
        Answer(
            body=b"symbol,name,reportDate,fiscalDateEnding,estimate,currency,timeOfTheDay\r\nI,n,f,o,r,m,a\r\n"
        ),
        Answer(400, {"message": f"bad request: /query?apikey={KEY}"}),
    ],
)
def test_alpha_vantages_refusal_is_a_failure_that_shows_no_key(wire, store, refusal):
    wire.fault = failing(refusal)
    with pytest.raises(SourceError, match=r"no calendar|400") as failure:
        pulled(store, wire, "alphavantage", "earnings")
    with store.reading() as db:
        (check,) = db.sources.all()
    assert check.error and KEY not in check.error + str(failure.value) and stored(store) == []
