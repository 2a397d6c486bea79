import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import first_open_day


def status(cli):
    return json.loads(cli("status", "--format", "json").out)


def codes(found):
    return {warning["code"] for warning in found["warnings"]}


def test_an_empty_database_can_serve_but_not_train(cli):
    found = status(cli)
    assert (found["train"]["ready"], found["serve"]["ready"], found["model"]["bundled"]) == (
        False,
        True,
        False,
    )
    assert "no_open_to_close_skill" in codes(found)
    assert "import prices" in cli("status").out and "(current)" in cli("status").out


def test_a_market_that_can_be_trained_on(cli, stored_market, model_file):
    cli("models", "activate", model_file)
    found = status(cli)
    assert found["train"]["ready"]
    assert not found["model"]["bundled"]
    # The planted news does foretell the day's trading, which is no fault of its clock.
    assert codes(found) - {"stale_model", "stale_stocks"} == {"synthetic_model"}


def test_spans_gaps_splits_and_mornings(importer, cli, database_url):
    importer.run("stocks", "ticker\nA\nB\nNONE\n")
    closes = {"A": {4: 0.019, 5: 2.51, 8: 2.5}, "B": {4: 100, 5: 50}, "EXTRA": {5: 1, 8: 1}}
    rows = (f"2024-03-0{day},{ticker},{c},{c}\n" for ticker in closes for day, c in closes[ticker].items())
    importer.run("prices", "date,ticker,open,close\n" + "".join(rows))
    times = ["04T07:00", "04T08:00", "05T12:00", "05"]
    importer.run("news", "published,title\n" + "".join(f"2024-03-{time},Story {time}\n" for time in times))
    found = status(cli)
    prices, news = found["prices"], found["news"]
    assert prices["gaps"] == [{"first": "2024-03-06", "last": "2024-03-07", "days": 2}]
    assert (prices["missing_closes"], prices["start_late"], prices["end_early"]) == (4, 1, 1)
    assert [[jump["ticker"] for jump in prices[key]] for key in ("suspected_splits", "possible_splits")] == [
        ["A"],
        ["B"],
    ]
    assert (news["articles"], news["in_a_window"], news["untimed"]) == (4, 3, 1)
    assert news["gaps"] == [{"first": "2024-03-05", "last": "2024-03-05", "days": 1}]
    assert codes(found) >= {"unlisted_tickers", "unpriced_stocks"}
    assert "3 trading days have both" in found["train"]["detail"]
    text = " ".join(cli("status").out.split())
    assert "suspected splits, kept out of training: A 2024-03-05 (0.019 to 2.51)" in text
    assert found["grade"]["grade"] == "poor" and f"source {found['grade']['text']}" in text
    assert "trading days missing: 2 (2024-03-06 to 2024-03-07)" in text


def wire(importer, hours_off, *, dates_only=False, options=()):
    """A market, and a wire that truthfully reports its opening gap, its midday and its close."""
    calendar, random = trading_calendar(), np.random.default_rng(1)
    prices, news, close = ["date,ticker,open,close"], ["published,title"], 100.0
    for day in calendar.days(date(2024, 1, 2), date(2024, 12, 31)):
        gap, early, late = random.normal(0, 0.006, 3)
        opening = close * np.exp(gap)
        close = opening * np.exp(early + late)
        prices.append(f"{day},A,{opening},{close}")
        reports = [
            (-2.5, gap, "Stocks point {} before the bell"),
            (2.5, gap + early, "Wall St trades {} at midday"),
            (6.7, gap + early + late, "Wall St ends {}"),
        ]
        for hours, move, headline in reports:
            stamp = day if dates_only else calendar.open(day) + timedelta(hours=hours + hours_off)
            news.append(f"{stamp},{headline.format('higher' if move > 0 else 'lower')} on {day}")
    importer.run("prices", "\n".join(prices))
    importer.run("news", "\n".join(news), *options)
    return codes(status(importer.cli)) & {"news_leak", "late_clock"}


@pytest.mark.parametrize(
    ("hours_off", "expected"), [(0, set()), (-4, {"news_leak"}), (-12, {"news_leak"}), (5, {"late_clock"})]
)
def test_a_mislabelled_zone_is_noticed(importer, hours_off, expected):
    assert wire(importer, hours_off) == expected


@pytest.mark.parametrize(("options", "expected"), [((), set()), (["--morning-edition"], {"news_leak"})])
def test_an_evening_archive_taken_for_a_morning_edition_is_noticed(importer, options, expected):
    assert wire(importer, 0, dates_only=True, options=options) == expected


def test_the_one_publisher_with_a_wrong_clock_is_named(importer, cli):
    calendar, random = trading_calendar(), np.random.default_rng(2)
    prices, news = ["date,ticker,open,close"], ["published,title,tickers,publisher"]
    for day in calendar.days(date(2024, 1, 2), date(2024, 3, 28)):
        for ticker in ("ACME", "BOLT", "CRANE"):
            opening, close = 100 * np.exp(random.normal(0, 0.01, 2))
            prices.append(f"{day},{ticker},{opening},{close}")
            for publisher, hours in (("Punctual", 2), ("Early", -2)):
                headline = f"{ticker} {'rises' if close > opening else 'falls'} says {publisher}"
                news.append(f"{calendar.open(day) + timedelta(hours=hours)},{headline},{ticker},{publisher}")
    importer.run("prices", "\n".join(prices))
    importer.run("news", "\n".join(news))
    (message,) = [each["message"] for each in status(cli)["warnings"] if each["code"] == "news_leak"]
    assert "--new-york-clock Early" in message


def test_serving_is_judged_by_what_is_stored(importer, cli, model_file):
    calendar = trading_calendar()
    closed = calendar.previous_day(first_open_day(datetime.now(UTC)))
    days = calendar.days(calendar.previous_day(closed, 19), closed)

    def add_prices(tickers, some_days):
        importer.run(
            "prices", "date,ticker,close\n" + "".join(f"{d},{t},5\n" for d in some_days for t in tickers)
        )
        return status(cli)

    cli("models", "activate", model_file)
    assert "none of the 1 stored stocks" in add_prices(["OTHER"], days)["serve"]["detail"]
    found = add_prices(["SYN01", "SYN02"], days[:10])
    assert not found["serve"]["ready"] and "import recent prices" in found["serve"]["detail"]
    found = add_prices(["SYN01"], days[10:])
    assert found["serve"]["ready"] and "39 of the model's 40 stocks lack" in found["serve"]["limits"][0]
    (message,) = [each["message"] for each in found["warnings"] if each["code"] == "no_recent_close"]
    assert f"SYN02 (last {days[9]})" in message and "SYN01" not in message


def test_the_cache_never_changes_the_answer(importer, cli, tmp_path):
    for hour in (7, 8):
        importer.run("news", f"published,title\n2024-03-04 0{hour}:00,Stocks rise at {hour}\n")
        importer.run("prices", f"date,ticker,close\n2024-03-0{hour},A,5\n")
        found = status(cli)
        assert (found["news"]["in_a_window"], found["prices"]["last"]) == (hour - 6, f"2024-03-0{hour}")
        assert status(cli) == found
    cached = list((tmp_path / "cache").rglob("*.arrow"))
    assert len(cached) == 4
    for path in cached:
        path.write_bytes(path.read_bytes()[:100])
    assert status(cli) == found
