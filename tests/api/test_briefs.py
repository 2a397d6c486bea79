"""The brief, events and real returns, from the shipped model and invented headlines."""

import math
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from newsfactor.client import Client
from newsfactor.model.file import load_model, save_model
from newsfactor.model.model import Model
from tests.service import Clock, at, codes, post, problem, serving

THURSDAY, FRIDAY = date(2026, 10, 8), date(2026, 10, 9)
OUTAGE = "CrowdStrike shares plunge 18% premarket after a faulty update knocks out airports"
MORNING = [
    "CrowdStrike stock falls 19% premarket",
    "Why CrowdStrike shares are trading lower today",
    "Stocks making the biggest moves premarket: CrowdStrike, Nike, Alphabet and more",
    "Should you buy CrowdStrike stock now?",
    {"title": OUTAGE, "url": "https://example.com/outage", "published": "2026-10-08T06:12:00-04:00"},
    "Nike stock jumps 7% premarket",
    "Alphabet shares jump 6% premarket after quarterly profit beats estimates",
    "Morgan Stanley downgrades Coca-Cola to Underweight",
]
CLOSES = {"CRWD": 400.0, "NKE": 70.0, "KO": 60.0, "XOM": 110.0, "AAPL": 250.0}


@pytest.fixture
def clock():
    clock = Clock()
    clock.now = at(THURSDAY, 9)
    return clock


@pytest.fixture
def service(clock, monkeypatch):
    monkeypatch.setenv("NEWSFACTOR_WATCHLIST", "aapl,KO")
    with serving(clock) as client:
        yield client


def store_closes(service, day, closes, opens=None):
    rows = [
        {"date": str(day), "ticker": ticker, "close": close, "open": (opens or {}).get(ticker, close * 0.999)}
        for ticker, close in closes.items()
    ]
    assert service.post("/v1/prices", json={"prices": rows}).json()["added"] == len(rows)


def by_ticker(rows):
    return {row["ticker"]: row for row in rows}


def test_the_brief_leads_with_the_largest_mover_and_the_article_that_tells_its_cause(service):
    forecast = post(service, THURSDAY, MORNING)
    brief = service.get("/v1/briefs/latest").json()

    assert brief == service.get(f"/v1/briefs/{THURSDAY}").json()
    assert (brief["date"], brief["revision"], brief["market"]) == (str(THURSDAY), 1, forecast["market"])
    first, movers = brief["movers"][0], by_ticker(brief["movers"])
    assert first.items() >= by_ticker(forecast["predictions"])["CRWD"].items()
    assert first["reason"] == {
        "title": OUTAGE,
        "url": "https://example.com/outage",
        "published": "2026-10-08T10:12:00Z",
        "events": ["shares down by a stated percentage"],
        "about": "CRWD",
    }
    sizes = [abs(row["log_return"]) for row in brief["movers"]]
    assert sizes == sorted(sizes, reverse=True) and len(sizes) <= 10
    assert movers["NKE"]["reason"] is None, "its articles only repeat the move"
    assert len({"GOOG", "GOOGL"} & movers.keys()) == 1

    apple, coke = brief["watchlist"]
    assert (apple["name"], apple["reason"], coke["name"]) == ("Apple", None, "Coca-Cola Company")
    assert coke["reason"]["events"] == ["downgrade"]
    levels = [warning["level"] for warning in brief["warnings"]]
    assert levels == sorted(levels, reverse=True) and set(levels) == {"warning", "note"}


def test_a_peer_of_the_same_sector_can_be_the_reason(service):
    post(service, THURSDAY, ["Micron shares plunge 15% premarket after it cuts its outlook"])
    watched = service.get("/v1/briefs/latest?tickers=WDC,KO").json()["watchlist"]
    assert [row["reason"] and row["reason"]["about"] for row in watched] == ["MU", None]


def test_a_morning_on_which_only_the_market_moves_gives_a_short_brief(service):
    forecast = post(service, THURSDAY, ["Stock futures plunge 3% on new tariffs"])
    brief = service.get("/v1/briefs/latest?tickers=").json()
    assert (brief["movers"], brief["watchlist"], brief["previous"]) == ([], [], None)

    market, rows = brief["market"], forecast["predictions"]
    assert market["log_return"] == pytest.approx(sum(row["log_return"] for row in rows) / len(rows))
    assert market["log_return"] < -0.01 and market["probability_up"] < 0.2
    assert 0 < market["expected_move"] < sum(row["expected_move"] for row in rows) / len(rows)
    assert "No stock stands out" in service.get("/v1/briefs/latest?format=markdown").text


def test_a_stock_that_moves_on_a_quote_alone_says_so_and_reports_are_named(service):
    store_closes(service, date(2026, 10, 7), CLOSES)
    reports = [
        {"date": str(THURSDAY), "ticker": "NKE", "when": "after_close"},
        {"date": str(THURSDAY), "ticker": "KO", "when": "before_open"},
    ]
    assert service.post("/v1/earnings", json={"earnings": reports}).status_code == 200
    post(service, THURSDAY, ["Central bank officials to speak"], quotes=[{"ticker": "XOM", "price": 116.6}])

    brief = service.get("/v1/briefs/latest").json()
    (mover,) = brief["movers"]
    assert (mover["ticker"], mover["pre_market_price"], mover["reason"]) == ("XOM", 116.6, None)
    assert (brief["earnings_tonight"], brief["earnings_overnight"]) == (["NKE"], ["KO"])
    words = service.get("/v1/briefs/latest?format=markdown")
    assert words.headers["content-type"] == "text/markdown; charset=utf-8"
    assert "pre-market 116.60 (+6.0%)" in words.text and "No news explains the move." in words.text


def test_the_paper_preset_has_movers_and_credits_no_quote(service, cli, tmp_path):
    paper = load_model(Path(__file__).parents[1] / "released" / "model-2-paper.npz")
    U, W = np.zeros_like(paper.U), np.zeros_like(paper.W)
    U[1, 0], W[0, 0] = 1, 0.01
    save_model(Model({**paper.arrays, "U": U, "W": W}), tmp_path / "one.npz")
    cli("models", "activate", tmp_path / "one.npz")
    store_closes(service, date(2026, 10, 7), {"SYN1": 70.0})
    burst = [f"{paper.terms[0]} {number}" for number in range(100)]
    post(service, THURSDAY, burst, quotes=[{"ticker": "SYN1", "price": 75.0}])

    assert list(by_ticker(service.get("/v1/briefs/latest").json()["movers"])) == [paper.tickers[1]]
    assert "From 100 articles and no pre-market" in service.get("/v1/briefs/latest?format=markdown").text


def test_the_next_brief_tells_how_the_last_on_time_one_did_misses_too(service, clock):
    store_closes(service, date(2026, 10, 7), CLOSES)
    post(service, THURSDAY, MORNING)
    clock.now = at(THURSDAY, 11)
    late = {"title": "Exxon shares soar 20% after a find", "published": "2026-10-08T09:00:00-04:00"}
    assert post(service, THURSDAY, [late])["late"]
    clock.now = at(FRIDAY, 9)
    post(service, FRIDAY, ["Central bank officials to speak"])
    assert service.get("/v1/briefs/latest").json()["previous"] is None, "the closes are still to come"

    store_closes(service, THURSDAY, CLOSES | {"CRWD": 360.0, "NKE": 69.0, "XOM": 132.0}, {"CRWD": 340.0})
    previous = service.get("/v1/briefs/latest").json()["previous"]
    assert (previous["date"], previous["revision"], previous["late"]) == (str(THURSDAY), 1, False)
    outcome = by_ticker(previous["movers"])["CRWD"]
    assert outcome["actual_log_return"] == pytest.approx(math.log(0.9))
    assert outcome["actual_open_to_close_log_return"] == pytest.approx(math.log(360 / 340))
    assert [row["ticker"] for row in previous["missed"]] == ["XOM"]
    words = service.get("/v1/briefs/latest?format=markdown").text
    assert "**Wrong:** NKE said +" in words and "was +20.0%" in words and "open to close (always up" in words

    returns = service.get(f"/v1/returns?date={THURSDAY}&days=2&tickers=crwd,MSFT").json()
    assert returns["dates"] == ["2026-10-07", str(THURSDAY)]
    assert [row["log_return"] for row in returns["stocks"]] == [
        [None, outcome["actual_log_return"]],
        [None, None],
    ]


def test_an_earlier_revision_keeps_its_own_reason(service):
    post(service, THURSDAY, MORNING[:1])
    post(service, THURSDAY, MORNING)
    first, second = (service.get(f"/v1/briefs/{THURSDAY}?revision={number}").json() for number in (1, 2))
    assert (first["movers"][0]["reason"], second["movers"][0]["reason"]["title"]) == (None, OUTAGE)


def test_a_slip_in_the_watchlist_or_the_date_is_named(service):
    assert "no forecast" in problem(service.get("/v1/briefs/latest"), 404)["detail"]
    post(service, THURSDAY, MORNING)
    brief = service.get("/v1/briefs/latest", params={"tickers": "brk.b,NASDAQ:AAPL,$TSLA,NOSUCH,<b>"}).json()
    assert list(by_ticker(brief["watchlist"])) == ["BRK-B", "AAPL", "TSLA"] and "unknown_tickers" in codes(
        brief
    )
    assert problem(service.get("/v1/briefs/2026-10-10"), 404)["field"] == "date"


def test_events_are_paged_and_leave_out_what_only_looks_back(service):
    post(service, THURSDAY, [*MORNING, "Apple is up 40% this year after iPhone sales beat estimates"])
    page = service.get(f"/v1/events?date={THURSDAY}&limit=3").json()
    post(service, THURSDAY, ["A broker upgrades Boeing to Buy"])
    events, total = page["events"], page["total"]
    while page["next"]:
        page = service.get(page["next"].removeprefix("..")).json()
        events += page["events"]
    assert len(events) == total > 3 and not {"AAPL", "BA"} & by_ticker(events).keys()

    client = Client("http://localhost", transport=service._transport)
    assert client.events(THURSDAY, tickers=["KO"]) == [
        {
            "published": None,
            "date": str(THURSDAY),
            "ticker": "KO",
            "event": "downgrade",
            "sign": -1,
            "title": MORNING[-1],
            "url": "",
        }
    ]
    assert problem(service.get("/v1/events?tickers=NOSUCH"), 422)["field"] == "tickers"
    assert [row["ticker"] for row in client.brief(tickers=["BA"])["watchlist"]] == ["BA"]
    assert "no_open_to_close_skill" in client.forecast().notes
