import json
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.models.registry import activate, resolve_model
from newsfactor.settings import Configuration, SourceConfig, load_configuration
from newsfactor.vendors import first_configuration, yahoo
from tests.stand_ins.vendors import KEYS, Answer
from tests.wire import failing, stories, titles


@pytest.fixture
def file(monkeypatch, tmp_path):
    monkeypatch.delenv("NEWSFACTOR_CONFIG")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "newsfactor.toml"


@pytest.fixture
def wire(wire, monkeypatch):
    """On the real clock, as commands are. It stands in for the public feeds too, and yfinance is absent."""
    wire.clock = lambda: datetime.now(UTC)
    calendar, random = trading_calendar(), np.random.default_rng(0)
    last = calendar.previous_day(calendar.session_of(wire.clock()))
    days = calendar.days(calendar.previous_day(last, 40), last)
    for ticker in ("AAPL", "BRK.B", "XOM"):
        closes = 100 * np.exp(random.normal(0, 0.01, len(days)).cumsum())
        wire.bars[ticker] = {day: (close * 0.99, close) for day, close in zip(days, closes, strict=True)}
    wire.stories = stories(3, calendar.open(last) - timedelta(hours=2))
    wire.stories += stories(1, wire.clock().replace(microsecond=0) - timedelta(minutes=1), 10)
    monkeypatch.setattr(first_configuration, "FEEDS", (f"{wire.url}/feed.xml", f"{wire.url}/gone.xml"))
    monkeypatch.setattr(yahoo, "is_installed", lambda: False)
    return wire


@pytest.fixture
def keyless(wire, monkeypatch):
    for name in KEYS:
        monkeypatch.delenv(name)
    return wire


def test_init_fills_the_database_and_adapts_current(file, wire, store, cli, monkeypatch):
    monkeypatch.setenv("NEWSFACTOR_SOURCES", json.dumps([{"kind": "alpaca", "url": wire.url}]))
    wire.fault = failing(Answer(401))
    assert "run it again" in cli("init", check=False).err
    monkeypatch.delenv("NEWSFACTOR_SOURCES")
    assert [source.url for source in load_configuration().sources] == [wire.url]
    file.write_text(mine := file.read_text() + "# mine\n")

    outcome = cli("init")
    printed = outcome.out
    assert "unlike that which the model learned from" in outcome.err
    serving, current = resolve_model(store, None), resolve_model(store, "current")
    assert (serving.metadata.adapted_from, serving.tickers) == (current.id, current.tickers)
    assert serving.metadata.stocks_as_of >= list(wire.bars["XOM"])[-2]
    assert len(titles(store)) == 4 and file.read_text() == mine
    grade, next_step = printed.splitlines()[-2:]
    assert "morning" in grade and next_step.startswith("Next: run `newsfactor serve`")
    assert "`newsfactor brief`" in next_step
    assert not any(key in printed + mine for key in KEYS.values())


def test_init_leaves_a_model_that_serves_and_can_do_without_earnings_dates(file, wire, store, cli):
    bundled = activate(store, "bundled")
    source = f'[[sources]]\nurl = "{wire.url}"\n'
    file.write_text(f'{source}kind = "alpaca"\nonly = "news"\n{source}kind = "alphavantage"\n')
    outcome = cli("init")
    assert "goes on serving" in outcome.out and "it sent no calendar" in outcome.err
    with store.reading() as db:
        assert (db.models.active_id(), db.stocks()) == (bundled.id, [])


def test_with_no_key_and_no_terminal_it_offers_and_fetches_nothing(file, keyless, store, cli):
    printed = cli("init").out
    assert all(words in printed for words in ("feeds", "yfinance", "no history", "init --keyless"))
    assert load_configuration().sources == () and not keyless.requests

    outcome = cli("init", "--keyless")
    assert "gone.xml: it answers 404" in outcome.out and "Next: run `newsfactor serve`" in outcome.out
    assert "Acme wins order number 10" in titles(store)


def test_only_the_feeds_that_live_are_kept(file, keyless, cli, monkeypatch):
    def feed(items):
        return Answer(body=f"<rss><channel>{items}</channel></rss>".encode())

    old = "<item><title>Acme wins</title><pubDate>Mon, 09 Sep 2024 08:00:00 GMT</pubDate></item>"
    dead = {
        "/down": (Answer(503), "it answers 503"),
        "/limited": (Answer(429), "it keeps answering 429"),
        "/page": (Answer(body=b"<html><body>We have moved</body></html>"), "it sent neither JSON nor a feed"),
        "/blank": (Answer(), "it has no story"),
        "/empty": (feed(""), "it has no story"),
        "/stale": (feed(old), "its newest story is from 2024-09-09"),
    }
    keyless.fault = lambda request, _: dead[request.path][0] if request.path in dead else None
    addresses = [keyless.url + path for path in dead]
    monkeypatch.setattr(first_configuration, "FEEDS", addresses)
    outcome = cli("init", "--keyless", check=False)
    assert outcome.status == 1 and "no feed is alive" in outcome.err and not file.exists()
    assert len(keyless.asked("/down")) == 2

    addresses.append(f"{keyless.url}/feed.xml")
    outcome = cli("init", "--keyless")
    assert [source.url for source in load_configuration().sources] == addresses[-1:]
    assert "error" not in outcome.err
    for path, (_, reason) in dead.items():
        assert f"dropped {keyless.url}{path}: {reason}" in outcome.out


@pytest.mark.parametrize(("answer", "feeds"), [(True, 1), (False, 0)])
def test_on_a_terminal_it_asks(file, keyless, cli, monkeypatch, answer, feeds):
    monkeypatch.setattr("newsfactor.cli.init._has_terminal", lambda: True)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: answer)
    cli("init")
    assert len(load_configuration().sources) == feeds


def test_the_sources_for_the_keys_that_are_set(wire, monkeypatch):
    text = first_configuration.configuration_text(first_configuration.sources_with_keys())
    assert tomllib.loads(text)["sources"] == [{"kind": "alpaca"}, {"kind": "massive", "only": "news"}]


def test_one_source_of_earnings_dates_is_added_where_there_can_be_one(wire, monkeypatch):
    def chosen(kind):
        sources = first_configuration.with_earnings([SourceConfig(kind=kind)])
        return [source.kind for source in sources if "earnings" in source.subjects]

    assert chosen("alpaca") == chosen("yfinance") == ["alphavantage"]
    monkeypatch.delenv("ALPHA_VANTAGE_API_KEY")
    assert chosen("alpaca") == []
    monkeypatch.setattr(yahoo, "is_installed", lambda: True)
    assert chosen("alpaca") == chosen("yfinance") == ["yfinance"]


def test_the_commented_settings_are_real_and_the_defaults():
    lines = first_configuration.configuration_text([]).splitlines()
    settings = [
        line.removeprefix("# ") if line.startswith("# [[") or " = " in line.split("`")[0] else line
        for line in lines
    ]
    values = tomllib.loads("\n".join(settings))
    assert values["notifications"] == [{"url": "tgram://TOKEN/CHAT"}]
    found = Configuration(**values)
    assert found.watchlist == ("AAPL", "NVDA")
    assert {source.kind for source in found.sources} == {"alpaca", "feed", "yfinance"}
    defaults = Configuration(schedule={"adapt": True})
    assert (found.schedule, found.retraining) == (defaults.schedule, defaults.retraining)
