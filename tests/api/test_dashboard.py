import math
import os
import re
from datetime import date

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from newsfactor.client import Client
from newsfactor.model.model import Model
from newsfactor.operations.brief import remark
from newsfactor.operations.models.registry import register, shipped_model
from newsfactor.report import brief_text
from newsfactor.store.store import open_store
from tests.live import listening
from tests.memory_source import timed
from tests.service import FIRST_MEMBERS, FRIDAY, MONDAY, NEW_MEMBERS, TUESDAY, at, morning, store_revision

PHONE = {"width": 390, "height": 664}
MARKUP = "<img id=injected src=x onerror=alert(1)>"
THURSDAY = date(2026, 10, 8)
OUTAGE = "CrowdStrike shares plunge 18% premarket after a faulty update knocks out airports"


def column(page, key):
    return page.locator(f"#stocks td.{key}")


def percent(log_return, digits=1):
    return f"{math.expm1(log_return):+.{digits}%}".replace("-", "−")


def view(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def fits_its_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_phone_opens_on_the_first_mover_and_its_reason_however_many_the_warnings(page, clock):
    clock.now = at(THURSDAY, 9)
    warnings = [{"code": f"doubt_{number}", "message": "Something is amiss. " * 20} for number in range(5)]
    note = {"code": "short_history", "message": "A lasting fact."}
    page.set_viewport_size(PHONE)
    with listening(clock) as url, Client(url) as client:
        told = {"title": OUTAGE, "url": "https://example.com/outage", "published": at(THURSDAY, 6, 12)}
        client.post_morning(THURSDAY, [told, "Nike stock jumps 7% premarket"])
        store_revision(THURSDAY, warnings=[note, *warnings])
        client.wait_for_forecast(THURSDAY, timeout=60, after_revision=1)
        page.goto(url)

        first, crowdstrike = page.locator("#movers li").first, client.brief()["movers"][0]
        expect(first).to_contain_text(f"{percent(crowdstrike['log_return'])}CRWD CrowdStrike")
        expect(first.locator(".reason")).to_have_text(f"{OUTAGE} Thu 06:12 ET")
        expect(first).to_be_in_viewport(ratio=1)
        assert fits_its_width(page)
        expect(first.get_by_role("link", name=OUTAGE)).to_have_attribute("href", told["url"])

        expect(page.locator("#warnings li:visible")).to_have_count(2)
        page.get_by_role("button", name="5 warnings in full").click()
        expect(page.locator("#warnings li:visible")).to_have_count(5)
        expect(page.locator("#notes li")).to_have_text([note["message"]])
        expect(page.locator("#notes li")).to_be_hidden()


def test_reasons_are_worded_as_in_a_terminal(page, model, clock, articles):
    with listening(clock) as url, Client(url) as client:
        client.post_morning(MONDAY, articles)
        brief = client.brief(tickers=["SYN01"])
        plain = brief["watchlist"][0] | {"log_return": 0.02, "reason": None, "own_news": 0}
        peer = {"title": "A rival is sold", "url": "", "published": None, "about": "SYN02"}
        kinds = [
            {"reason": peer},
            {"earnings": "overnight"},
            {"own_news": 2},
            {"previous_day_log_return": 0.1},
        ]
        brief["movers"] = [
            *(plain | {"sector": ""} | kind for kind in kinds),
            *[plain | {"sector": "Energy"}] * 4,
        ]
        brief["movers"] = [row | {"remark": remark(row, brief["movers"])} for row in brief["movers"]]
        page.route("**/v1/briefs/*", lambda route: route.fulfill(json=brief))
        page.goto(url)
        expect(page.locator("#movers .reason")).to_have_count(8)
        shown = {words.strip() for words in page.locator("#movers .reason").all_inner_texts()}
    in_a_terminal = brief_text.as_text(brief | {"date": MONDAY}).splitlines()
    assert len(shown) == 5 and shown <= {line.strip() for line in in_a_terminal}


def test_the_market_line_claims_no_quotes_that_the_model_left_unused(page, model, clock, articles):
    unused = {"code": "quotes_not_used", "message": "This model forecasts from news alone."}
    with listening(clock) as url, Client(url) as client:
        for day, warnings, words in [
            (FRIDAY, [], "prices of 40 stocks"),
            (MONDAY, [unused], "no pre-market"),
        ]:
            client.post_morning(day, [article["title"] for article in articles])
            store_revision(day, lambda row: row | {"pre_market_move": 0.01}, warnings=warnings)
            client.wait_for_forecast(day, timeout=60, after_revision=1)
            page.goto(f"{url}/#day={day}")
            expect(page.locator("#market")).to_contain_text(words)


def test_headlines_names_and_sectors_stay_text_and_only_web_addresses_are_links(page, clock):
    clock.now, plain = at(THURSDAY, 9), shipped_model("current")
    marked = {name: np.array([MARKUP] * len(plain.tickers)) for name in ("names", "sectors")}
    addresses = ["javascript:alert(1)", " JavaScript:alert(2)//https://", "data:text/html,x", "//example.com"]
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as store:
        register(store, Model({**plain.arrays, **marked}), activate=True)
        # Stored directly, since the readers would take the tags out.
        rows = [
            timed(at(THURSDAY, 6, number).isoformat(), f"{OUTAGE} {MARKUP} {number}")._replace(url=address)
            for number, address in enumerate(addresses)
        ]
        with store.writing() as db:
            db.news.add(rows)
    with listening(clock) as url, Client(url) as client:
        client.post_morning(THURSDAY, [])
        page.goto(url)
        page.locator("#movers .stock").first.click()
        for place in ("#movers .reason", "#movers .name", "#panel-title", "#panel .reason", "#panel .behind"):
            expect(page.locator(place).first).to_contain_text(MARKUP)
        expect(page.locator("#panel .behind time")).to_have_count(len(addresses))
        assert page.locator("#injected, .reason a, #panel a").count() == 0
        for name, place in [("Map", "#sectors h3"), ("Table", "#stocks td.name")]:
            view(page, name)
            expect(page.locator(place).first).to_contain_text(MARKUP)
        page.goto(f"{url}/#stock={MARKUP}&day=../models&view=constructor")
        expect(page.locator("#panel")).to_contain_text(MARKUP.upper())
        expect(page.locator("#movers")).to_be_visible()
        assert page.locator("img").count() == 1


def test_day_view_and_stock_are_in_the_address_and_a_past_day_shows_what_happened(page, model, clock, market):
    prices = pd.read_csv(market / "prices.csv").query("'2024-08-01' <= date <= '2024-09-06'")
    thursday, friday = prices[prices["ticker"] == "SYN07"].tail(2).itertuples()
    was, from_the_open = (percent(math.log(friday.close / start)) for start in (thursday.close, friday.open))
    with listening(clock) as url, Client(url) as client:
        client.post_prices(prices)
        for day in (FRIDAY, MONDAY):
            client.post_morning(day, morning(market, day))
        page.goto(url)
        heading, panel = page.locator("#heading"), page.locator("#panel")
        expect(heading).to_have_text("Monday 9 September 2024")
        expect(page.locator("#outcome")).to_be_hidden()
        page.select_option("#day", str(FRIDAY))
        expect(page.locator("#outcome")).to_contain_text(re.compile("Market said .*, was .*; open to close"))
        view(page, "Map")
        page.locator(".tile", has_text="SYN07").click()
        expect(page).to_have_url(f"{url}/#view=map&day={FRIDAY}&stock=SYN07")

        page.reload()
        expect(panel.locator(".happened")).to_have_text(f"Was {was} · open to close {from_the_open}")
        expect(panel.locator("rect.day")).to_have_count(20)
        expect(panel.locator("rect.day").last).to_contain_text("2024-09-05")
        page.select_option("#colour", "was")
        expect(page.locator(".tile[aria-current]")).to_have_text(f"SYN07{was}")

        page.go_back()
        page.go_back()
        expect(panel).to_be_hidden()
        page.go_back()
        expect(page.locator("#brief")).to_be_visible()
        page.go_back()
        expect(heading).to_contain_text("Monday")
        page.go_forward()
        expect(heading).to_contain_text("Friday")
        page.goto(f"{url}/#day=2024-09-05")
        expect(page.locator("#status")).to_contain_text("2024-09-05")
        expect(heading).to_be_hidden()


def test_a_visitor_keeps_a_watchlist_and_needs_no_mouse(page, model, clock, articles, monkeypatch):
    monkeypatch.setenv("NEWSFACTOR_WATCHLIST", "SYN01")
    with listening(clock) as url, Client(url) as client:
        client.post_morning(MONDAY, articles)
        page.goto(url)
        watched = page.locator("#watched .stock")
        expect(watched).to_contain_text(["SYN01"])
        for ticker in ("syn02", "nosuch"):
            page.fill("#watch-ticker", ticker)
            page.press("#watch-ticker", "Enter")
        expect(page.locator("#watch-error")).to_have_text("NOSUCH is not in this forecast.")

        view(page, "Map")
        tiles = page.locator(".tile")
        expect(tiles).to_have_count(40)
        page.focus("#day")
        for key in ("Tab", "ArrowRight", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        # Each sector's ten stocks are one line.
        chosen = tiles.nth(11).locator("b").inner_text()
        expect(page.locator("#panel-title")).to_contain_text(chosen)
        for key in ("Tab", "Enter", "Escape"):
            page.keyboard.press(key)
        expect(page.locator(".tile.watched")).to_have_count(3)
        expect(tiles.nth(11)).to_be_focused()
        page.keyboard.press("Tab")
        expect(page.locator("footer :focus")).to_have_count(1)

        view(page, "Brief")
        page.reload()
        expect(watched).to_contain_text(["SYN01", "SYN02", chosen])
        for ticker in ("SYN01", "SYN02", chosen):
            page.get_by_role("button", name=f"Stop watching {ticker}").click()
        expect(watched).to_have_count(0)
        page.click("#watch-reset")
        expect(watched).to_contain_text(["SYN01"])


def test_the_table_sorts_searches_and_groups_and_leaves_out_what_is_empty(
    page, model, clock, articles, market
):
    def revised(row):
        cheap = {"buy_below": 0.1234} if row["ticker"] == "SYN09" else {"buy_below": None, "flags": []}
        no_call = {"open_to_close_log_return": 0.0}
        return row | NEW_MEMBERS | no_call | ({} if row["ticker"] == "SYN05" else cheap)

    with listening(clock) as url, Client(url) as client:
        for day in (FRIDAY, MONDAY):
            forecast = client.post_morning(day, [article["title"] for article in articles])
        forecasts = forecast.predictions["log_return"]
        store_revision(FRIDAY, lambda row: {name: row[name] for name in FIRST_MEMBERS})
        store_revision(MONDAY, revised)
        client.wait_for_forecast(MONDAY, timeout=60, after_revision=1)
        page.goto(url)
        view(page, "Table")
        tickers = column(page, "ticker")
        expect(tickers).to_have_text(list(np.expm1(forecasts).abs().sort_values(ascending=False).index))
        page.get_by_role("button", name="Forecast").dblclick()
        expect(tickers).to_have_text(list(forecasts.sort_values().index))

        page.fill("#search", model.names[6].upper())
        expect(column(page, "log_return")).to_have_text([percent(forecasts["SYN07"], 2)])
        column(page, "name").click()
        behind = client.explain(forecast, "SYN07")
        for words in (
            behind["terms"][0]["term"],
            behind["articles"][0]["title"],
            "no forecast, give or take 1.5%",
        ):
            expect(page.locator("#panel")).to_contain_text(words)
        page.click("#close")
        page.fill("#search", "")
        page.check("#by-sector")
        means = forecasts.groupby(np.array(model.sectors)).mean().sort_values()
        expect(column(page, "sector")).to_have_text(list(means.index))
        column(page, "sector").first.click()
        expect(column(page, "sector")).to_have_text([means.index[0]] * 10)
        page.select_option("#sector", "")

        page.set_viewport_size(PHONE)
        row = page.locator("#stocks tbody tr", has_text="SYN05")
        for columns, cells in [
            ("range", [percent(forecasts["SYN05"], 2), "±2.0%", "−2.37%", "+2.74%"]),
            ("tradable", ["±1.5%"]),
            ("limits", ["50.10", "49.25"]),
        ]:
            page.select_option("#columns", columns)
            expect(row.locator("td:visible")).to_have_text(["SYN05", *cells])
            assert fits_its_width(page)
        for first_two in (["SYN05", "SYN09"], ["SYN09", "SYN05"]):
            page.get_by_role("button", name="Buy below").click()
            assert tickers.all_inner_texts()[:2] == first_two
        row.locator(".flagged").click()
        expect(page.locator("#panel dd").last).to_have_text("one, two")

        page.goto(f"{url}/#view=table&columns=limits&day={FRIDAY}&stock=syn05")
        expect(page.locator("#panel dt")).to_have_text(["Open to close"])
        expect(page.locator("#columns option")).to_have_text(["Overview", "Open to close"])

        clock.now = at(MONDAY, 17)
        client.post_prices(pd.read_csv(market / "prices.csv").query("'2024-09-06' <= date <= '2024-09-09'"))
        page.goto(f"{url}/#view=record")
        expect(page.locator("#record")).to_contain_text("No open-to-close forecast. Always up")


def test_an_empty_service_takes_a_dry_run_and_the_page_follows_what_is_posted(page, model, clock, articles):
    with listening(clock) as url, Client(url) as client:
        page.goto(url)
        expect(page.locator("#status")).to_contain_text("No forecast has been made yet")
        view(page, "Record")
        expect(page.locator("#record")).to_contain_text("0 days scored")
        view(page, "Try news")
        page.fill("#articles", "\n\n".join(article["title"] for article in articles[:3]))
        page.fill("#trial-date", "2024-09-07")
        page.click("#run")
        expect(page.locator("#trial-error")).to_contain_text("next trading day is 2024-09-09")
        page.fill("#trial-date", "")
        page.click("#run")
        expect(page.locator("#badges")).to_contain_text("dry run")
        expect(page.locator("#market")).to_contain_text("3 articles")
        page.locator("#movers .stock").first.click()
        expect(page.locator("#panel")).to_contain_text("Strongest terms")
        page.click("#back")

        assert client.post_morning(MONDAY, articles).revision == 1
        page.clock.run_for(5000)
        expect(page.locator("#market")).to_contain_text(f"From {len(articles)} articles")
        clock.now = at(TUESDAY, 8)
        page.clock.run_for(5000)
        expect(page.locator("#warnings")).to_contain_text("stale")
    page.clock.run_for(5000)
    expect(page.locator("#status")).to_contain_text("may be out of date")


def test_a_request_that_hangs_is_given_up_and_the_page_says_so(page, model, clock, articles):
    with listening(clock) as url, Client(url) as client:
        client.post_morning(MONDAY, articles)
        with page.expect_response("**/v1/status"):
            page.goto(url)
        expect(page.locator("#market")).to_contain_text(f"From {len(articles)} articles")
        page.route("**/v1/predictions/latest", lambda _: None, times=1)
        # The page asks again by itself, five seconds after its last answer.
        page.wait_for_event("request", lambda request: request.url.endswith("/predictions/latest"))
        page.clock.run_for(30_000)
        expect(page.locator("#status")).to_contain_text("did not answer in time. The forecast below may be")
        page.clock.run_for(5000)
        expect(page.locator("#status")).to_be_hidden()


def test_with_keys_it_asks_for_one_and_plots_the_track_record(page, model, clock, market):
    with listening(clock, read_keys="reader", write_keys="writer") as url, Client(url, "writer") as client:
        for day in (FRIDAY, MONDAY):
            clock.now = at(day, 9)
            client.post_morning(day, morning(market, day))
        clock.now = at(MONDAY, 17)
        client.post_prices(pd.read_csv(market / "prices.csv").query("'2024-09-05' <= date <= '2024-09-09'"))

        page.goto(url)
        for key, message in [("wrong", "needs an API key"), ("reader", "key is not known")]:
            expect(page.locator("#status")).to_contain_text(message)
            page.fill("#key", key)
            page.press("#key", "Enter")
        expect(page.locator("#market")).to_be_visible()
        view(page, "Record")
        page.reload()
        expect(page.locator("#record polyline")).to_have_count(4)
        for horizon in client.performance()["accuracy"]["model"].values():
            expect(page.locator("#record")).to_contain_text(f"Right {horizon['value']:.1%}")

        view(page, "Try news")
        page.fill("#articles", "Some news")
        page.click("#run")
        expect(page.locator("#trial-error")).to_contain_text("read key")
        expect(page.locator("#key")).to_be_visible()
