import os
import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from newsfactor.client import Client
from newsfactor.model.file import load_model
from newsfactor.model.model import Model
from newsfactor.operations.models.registry import register
from newsfactor.store.store import open_store
from tests.live import listening
from tests.memory_source import timed
from tests.service import FIRST_MEMBERS, FRIDAY, MONDAY, NEW_MEMBERS, TUESDAY, at, morning, store_revision

ANY = re.compile(".")
MARKUP = "<img id=injected src=x onerror=alert(1)>"


def column(page, number):
    return page.locator(f"#stocks tbody td:nth-child({number})")


def test_the_forecast_can_be_sorted_searched_grouped_and_explained(page, model, clock, articles):
    with listening(clock) as url, Client(url) as client:
        forecast = client.post_morning(MONDAY, articles)
        rows = forecast.predictions
        page.goto(url)
        expect(page.locator("#heading")).to_have_text("Forecast for Monday 2024-09-09")
        expect(page.locator("#provenance")).to_contain_text("cut off Sep 9, 09:25")
        expect(page.locator("#warnings li")).to_have_text(list(forecast.warnings.values()))
        expect(column(page, 1)).to_have_text(list(rows.sort_values("log_return", ascending=False).index))
        page.get_by_role("button", name="Open to close").click()
        page.get_by_role("button", name="Open to close").click()
        expect(column(page, 1)).to_have_text(list(rows.sort_values("open_to_close_log_return").index))

        page.fill("#search", model.names[6].upper())
        expect(column(page, 1)).to_have_text(["SYN07"])
        assert (
            column(page, 6).inner_text().replace("−", "-") == f"{rows.at['SYN07', 'log_return'] * 1e4:+.1f}"
        )
        column(page, 2).click()
        expect(page.locator("#why h2")).to_contain_text("SYN07")
        behind = client.explain(forecast, "SYN07")
        expect(page.locator("#why")).to_contain_text(behind["terms"][0]["term"])
        expect(page.locator("#why")).to_contain_text(behind["articles"][0]["title"])

        page.fill("#search", "")
        page.check("#by-sector")
        means = rows["open_to_close_log_return"].groupby(np.array(model.sectors)).mean().sort_values()
        expect(column(page, 1)).to_have_text(list(means.index))
        column(page, 1).first.click()
        expect(column(page, 3)).to_have_text([means.index[0]] * 10)

        page.set_viewport_size({"width": 380, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_an_empty_service_takes_a_dry_run_and_the_page_follows_what_is_posted(page, model, clock, articles):
    with listening(clock) as url, Client(url) as client:
        page.goto(url)
        expect(page.locator("#status")).to_contain_text("No forecast has been made yet")
        expect(page.locator("#record")).to_contain_text("0 days scored")
        page.fill("#articles", "\n\n".join(article["title"] for article in articles[:3]))
        page.fill("#trial-date", "2024-09-07")
        page.click("#run")
        expect(page.locator("#trial-error")).to_contain_text("next trading day is 2024-09-09")
        page.fill("#trial-date", "")
        page.click("#run")
        expect(page.locator("#badges")).to_contain_text("dry run")
        expect(page.locator("#provenance")).to_contain_text("3 articles")
        page.click("#back")

        assert client.post_morning(MONDAY, articles).revision == 1
        page.clock.run_for(5000)
        expect(page.locator("#provenance")).to_contain_text(f"Revision 1 · {len(articles)} articles")
        clock.now = at(TUESDAY, 8)
        expect(page.locator("#badges")).to_contain_text("stale")
    page.clock.run_for(5000)
    expect(page.locator("#status")).to_contain_text("may be out of date")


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
        expect(column(page, 1)).to_have_count(40)
        page.reload()
        expect(page.locator("#record polyline")).to_have_count(4)
        for horizon in client.performance()["accuracy"]["model"].values():
            expect(page.locator("#record")).to_contain_text(f"Right {horizon['value']:.1%}")

        page.fill("#articles", "Some news")
        page.click("#run")
        expect(page.locator("#trial-error")).to_contain_text("read key")
        expect(page.locator("#key")).to_be_visible()


def test_names_sectors_titles_and_links_stay_text(page, model_file, clock, articles):
    plain = load_model(model_file)
    marked = {name: np.array([MARKUP] * len(plain.tickers)) for name in ("names", "sectors")}
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as store:
        register(store, Model({**plain.arrays, **marked}), activate=True)
        # Stored directly, since the readers would take the tags out.
        rows = [timed(article["published"], f"{article['title']} {MARKUP}") for article in articles]
        with store.writing() as db:
            db.add_articles(
                [row._replace(url=f"javascript:alert({number})") for number, row in enumerate(rows)]
            )
    with listening(clock) as url, Client(url) as client:
        client.post_morning(MONDAY, [])
        page.goto(url)
        expect(page.locator("#why table").last).to_contain_text(MARKUP)
        for place in (
            column(page, 2).first,
            column(page, 3).first,
            page.locator("#why h2"),
            page.locator("#sector"),
        ):
            expect(place).to_contain_text(MARKUP)
        assert page.locator("#injected, #why a").count() == 0


def test_no_open_to_close_call_is_shown_as_none_and_not_scored(page, model, clock, articles, market):
    with listening(clock) as url, Client(url) as client:
        client.post_morning(MONDAY, articles)
        store_revision(MONDAY, lambda row: row | NEW_MEMBERS | {"open_to_close_log_return": 0.0})
        clock.now = at(MONDAY, 17)
        client.post_prices(pd.read_csv(market / "prices.csv"))
        page.goto(url)
        page.select_option("#view", "tradable")
        for call_or_probability in (3, 4):
            expect(column(page, call_or_probability)).to_have_text(["–"] * 40)
        expect(page.locator("#why dl")).to_contain_text("no call, move ±150 bp")
        expect(page.locator("#record")).to_contain_text("No open-to-close forecast. Always up")


def test_any_day_can_be_chosen_and_every_member_read_on_a_phone(page, model, clock, articles):
    def revised(row):
        cheap = {"buy_below": 0.1234} if row["ticker"] == "SYN09" else {"buy_below": None, "flags": []}
        return row | NEW_MEMBERS | ({} if row["ticker"] == "SYN05" else cheap)

    page.set_viewport_size({"width": 380, "height": 800})
    with listening(clock) as url, Client(url) as client:
        for day in (FRIDAY, MONDAY):
            client.post_morning(day, [article["title"] for article in articles])
        store_revision(FRIDAY, lambda row: {name: row[name] for name in FIRST_MEMBERS})
        store_revision(MONDAY, revised)
        client.wait_for_forecast(MONDAY, timeout=60, after_revision=1)
        page.goto(url)
        expect(page.locator("#day option")).to_have_text(["Latest", str(MONDAY), str(FRIDAY)])
        for view, cells in [
            ("size", ["±200", "−240", "+270", "3"]),
            ("tradable", ["down", "0.48", ANY, "±150"]),
            ("limits", ["50.10", "49.25", "–"]),
        ]:
            page.select_option("#view", view)
            row = page.locator("#stocks tbody tr", has_text="SYN05")
            expect(row.locator("td:visible")).to_have_text(["SYN05", *cells])
            assert page.evaluate("document.querySelector('#stocks').offsetWidth") < 380
        for first_two in (["SYN05", "SYN09"], ["SYN09", "SYN05"]):
            page.get_by_role("button", name="Buy below").click()
            assert column(page, 1).all_inner_texts()[:2] == first_two
        page.locator("#stocks .flagged", has_text="SYN05").click()
        expect(page.locator("#why dd").last).to_have_text("one, two")
        expect(page.locator("#why dl")).to_contain_text("buy below 49.25")

        page.select_option("#day", str(FRIDAY))
        expect(page.locator("#heading")).to_have_text("Forecast for Friday 2024-09-06")
        expect(page.locator("#why dt")).to_have_text(["Close to close"])
        expect(column(page, 3)).to_have_text(["–"] * 40)
        page.select_option("#day", "latest")
        expect(page.locator("#heading")).to_contain_text("Monday")
