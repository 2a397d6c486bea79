"""What vendors' news really looks like: revisions, tags, publishers, clocks and feeds."""

import io
import json
from datetime import UTC, date, datetime

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from newsfactor.errors import InputError
from newsfactor.readers.articles import read_address, without_publisher
from newsfactor.readers.cells.tickers import read_tags
from newsfactor.readers.replies import read_vendor_news
from newsfactor.readers.summary import Summary

NOW = datetime(2024, 6, 3, tzinfo=UTC)
SEVEN_TEN = "2024-03-14T07:10:00-04:00"


def read(document):
    summary = Summary()
    body = json.dumps(document) if isinstance(document, list | dict) else document
    return read_vendor_news(body.encode() if isinstance(body, str) else body, "wire", NOW, summary), summary


def rss(item):
    return f'<rss version="2.0" xmlns:n="http://n.example/"><channel><item>{item}</item></channel></rss>'


@pytest.mark.parametrize(
    ("name", "options", "column", "expected"),
    [
        ("feed-comment-first.xml", [], "published", [SEVEN_TEN]),
        ("feed-junk-before.xml", [], "published", [SEVEN_TEN]),
        ("feed-junk-after.xml", [], "published", [SEVEN_TEN]),
        ("feed-json.json", [], "text", ["Acme cut its outlook.", "Bolt raised its outlook."]),
        ("news-alpha-vantage.json", [], "published", ["2024-03-14T08:15:00-04:00"]),
        ("news-alpha-vantage.json", ["--timezone", "ET"], "published", ["2024-03-14T12:15:00-04:00"]),
        ("news-alpha-vantage.json", [], "tickers", ["ACME"]),
        ("news-midnight-utc.csv", [], "published", ["2023-12-14", "2023-12-15T07:30:00-05:00", "2023-12-17"]),
        ("news-eodhd.json", [], "tickers", ["F"]),
        ("news-marketaux.json", [], "tickers", ["NVDA", "BA"]),
        ("feed-several-symbols.xml", [], "tickers", ["CSCO|DELL|HPE"]),
        ("news-lseg.csv", [], "published", ["2024-03-08T07:10:00-05:00"]),
        ("news-midnight-utc.csv", [], "tickers", ["ACME", "CORE", "BOLT"]),
        ("news-publisher-suffix.json", [], "title", ["Acme shares plunge after profit warning"]),
        ("news-publisher-suffix.json", [], "publisher", ["Yahoo Finance"]),
        ("news-revised-later.json", [], "published", ["2024-03-14T16:30:00-04:00"]),
        ("news-revised-later.json", [], "first_published", [SEVEN_TEN]),
        ("news-revised-later.json", ["--first-times"], "published", [SEVEN_TEN]),
        ("news-revised-later.json", ["--first-times"], "updated", ["2024-03-14T16:30:00-04:00"]),
        ("news-shared-url.json", [], "tickers", ["ACME", "ACME"]),
        (
            "news-time-only-rows.csv",
            [],
            "published",
            ["2024-03-13T17:05:00-04:00", "2024-03-14T07:40:00-04:00", "2024-03-14T08:15:00-04:00"],
        ),
        ("news-tracking-urls.csv", [], "url", ["https://x.example/a"]),
        ("news-yfinance.json", [], "url", ["https://x.example/y"]),
        (
            "news-finnhub-clock.json",
            ["--new-york-clock", "nasdaq"],
            "published",
            ["2024-03-12T11:30:00-04:00", "2024-03-12T16:20:00-04:00"],
        ),
    ],
)
def test_a_sample_is_read_right_and_its_export_imports_back(
    importer, monkeypatch, tmp_path, name, options, column, expected
):
    importer.sample(name, *options)
    articles = importer.articles()
    assert [article[column] for article in articles] == expected
    exported = importer.cli("export", "news").out
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/second.db")
    importer.run("news", exported)
    assert importer.articles() == articles


def test_finnhubs_clock_is_doubted_for_each_publisher_that_is_not_corrected(importer):
    assert "(--new-york-clock PUBLISHER corrects it): 'Nasdaq'" in importer.sample("news-finnhub-clock.json")
    assert "'Nasdaq'" in importer.sample("news-finnhub-clock.json", "--new-york-clock", "Other")
    assert "Finnhub" not in importer.sample("news-finnhub-clock.json", "--new-york-clock", "all")


@pytest.mark.parametrize(
    ("published", "updated", "session", "instant"),
    [
        ("2024-03-14T11:10Z", "2024-03-14T11:20Z", "2024-03-14", "11:20"),
        ("2024-03-14T11:10Z", "2024-03-14T20:30Z", "2024-03-15", "20:30"),
        ("2024-03-14T11:10Z", "2024-03-14T09:00Z", "2024-03-14", "11:10"),
        ("2024-03-14T11:10Z", "0001-01-01T00:00:00Z", "2024-03-14", "11:10"),
        ("2024-03-14T11:10Z", "never", "2024-03-14", "11:10"),
        ("2024-03-14T11:10Z", "2024-03-15", "2024-03-18", None),
        ("2024-03-14", "2024-03-15T11:00Z", "2024-03-15", "11:00"),
        ("2024-03-14", "2024-03-13T11:00Z", "2024-03-15", None),
        (None, "2024-03-14T11:10Z", "2024-03-14", "11:10"),
    ],
)
def test_a_text_counts_from_when_it_existed(published, updated, session, instant):
    (article,), _ = read([{"title": "Oil slips", "published": published, "updated": updated}])
    assert str(article.session) == session
    assert (article.published and f"{article.published:%H:%M}") == instant


def test_an_old_story_that_was_touched_is_not_todays_news():
    articles, summary = read([{"title": "Oil", "created_at": "2021-03-04T11:10Z", "updated_at": SEVEN_TEN}])
    assert (articles, summary.set_aside_count) == ([], 1)


@pytest.mark.parametrize(
    "tags",
    [
        {"symbols": ["ACME", "BRK.B"]},
        {"tickers": ["acme", "brk-b", "acme"]},
        {"stocks": [{"name": "ACME"}, {"name": "BRK.B"}]},
        {"related": "ACME,BRK.B"},
        {"relatedTickers": ["ACME"], "symbol": "BRK-B"},
        {"ticker_sentiment": [{"ticker": each} for each in ("ACME", "CRYPTO:BTC", "BRK-B")]},
    ],
)
def test_tags_are_kept(tags):
    (article,), _ = read([{"title": "Oil slips", "published": SEVEN_TEN} | tags])
    assert sorted(article.tickers) == ["ACME", "BRK-B"]


@pytest.mark.parametrize(
    ("cell", "tags"),
    [
        ("T|C|NA|DAY", ("T", "C", "NA", "DAY")),
        ("['F', 'GM']", ("F", "GM")),
        ("F GM", ("F", "GM")),
        ("BRK B; NASDAQ: ACME; $BOLT; CORE US Equity", ("BRK-B", "ACME", "BOLT", "CORE")),
        ("[{'ticker': 'ACME', 'label': 'Neutral'}]", ("ACME",)),
        ("nan", ()),
        ("[]", ()),
        ("Apple, more on this story, TSX:ABC, 12345", ()),
    ],
)
def test_spellings_of_tags(cell, tags):
    assert read_tags(cell) == tags


def test_news_under_a_ticker_is_tagged_with_it():
    articles, _ = read({ticker: [{"title": "Oil", "published": SEVEN_TEN}] for ticker in ("DOCS", "ACME")})
    assert [article.tickers for article in articles] == [("DOCS",), ("ACME",)]


@pytest.mark.parametrize(
    ("title", "publisher", "left"),
    [
        ("Oil slips | Reuters", "Reuters.com", "Oil slips"),
        ("Oil slips - The Motley Fool", "Motley Fool", "Oil slips"),
        ("Oil slips - Yahoo Finance", "Yahoo Entertainment", "Oil slips"),
        ("Oil slips - sources", "Reuters", "Oil slips - sources"),
        ("Yahoo Finance sold", "Yahoo Finance", "Yahoo Finance sold"),
    ],
)
def test_only_the_publisher_leaves_a_headline(title, publisher, left):
    assert without_publisher(title, publisher, "https://finance.yahoo.com/a") == left


def test_an_address_keeps_what_names_its_page():
    assert read_address("https://x.example/a?utm_medium=m&id=7&fbclid=1#b") == "https://x.example/a?id=7#b"


def test_gdelts_csv_and_sparks_parquet_are_in_utc(importer):
    assert "GDELT" in importer.run("news", "URL,MobileURL,Date,Title\n,,2024-03-14 11:10:00,Oil slips\n")
    file = io.BytesIO()
    table = pa.table({"published": [pd.Timestamp("2024-03-14 11:10")], "title": ["Gold gains"]})
    pq.write_table(table, file, use_deprecated_int96_timestamps=True, store_schema=False)
    importer.run("news", file.getvalue())
    assert [article["published"] for article in importer.articles()] == [SEVEN_TEN] * 2


def test_a_time_alone_never_takes_a_date_from_beyond_an_unreadable_row(importer):
    text = "Date,Title\nMar-05-24 08:15AM,Oil\nToday 08:15AM,Gold\n07:40AM,Corn\n"
    assert "1 added, 0 already there, 2 set aside" in importer.run("news", text)
    assert importer.articles()[0]["published"] == "2024-03-05T08:15:00-05:00"


def test_a_feed_keeps_brackets_tags_and_a_time_with_no_zone():
    (article,), _ = read(
        rss(
            "<title>AT&T &lt;T.N&gt; profit &lt; forecast</title><pubDate>14 Mar 2024 07:10</pubDate>"
            '<category domain="https://w.example/rss/stock">NYSE:T</category><category>OIL</category>'
            '<n:tickers>F,GM</n:tickers><guid isPermaLink="false">7</guid>'
        )
    )
    assert (article.title, article.url) == ("AT&T <T.N> profit < forecast", "")
    assert (article.published, article.tickers) == (datetime.fromisoformat(SEVEN_TEN), ("T", "F", "GM"))


def test_a_search_engines_feed_does_not_name_its_publisher_in_the_text():
    (article,), _ = read(
        rss(
            f"<title>Oil slips - Yahoo Finance</title><pubDate>{SEVEN_TEN}</pubDate>"
            "<description>&lt;a href='x'&gt;Oil slips&lt;/a&gt;&amp;nbsp;Yahoo Finance</description>"
            '<source url="https://y.example">Yahoo Finance</source>'
        )
    )
    assert (article.title, article.text, article.publisher) == ("Oil slips", "", "Yahoo Finance")


@pytest.mark.parametrize(
    "page",
    ['{"news": [], "next_page_token": null}', '{"results": [], "status": "OK"}', "<rss><channel/></rss>"],
)
def test_an_empty_page_is_no_fault(page):
    assert read(page)[0] == []


@pytest.mark.parametrize(
    "reply", ["<html>Try later</html>", "Too many requests", "", '{"message": "forbidden"}', rss("")[:-8]]
)
def test_an_error_page_or_a_cut_feed_is_refused(reply):
    with pytest.raises(InputError):
        read(reply)


@pytest.mark.parametrize("name", ["last_updated_at", "edited_at", "lastmod", "revised", "versionCreated"])
def test_an_update_is_known_by_its_other_names(name):
    (article,), _ = read([{"title": "Oil", "published": "2024-03-07T12:10Z", name: "2024-03-07T22:30Z"}])
    assert article.session == date(2024, 3, 8)


def test_a_story_crawled_after_its_morning_is_reported_with_the_option_that_moves_it(importer, cli):
    summary = importer.sample("news-tiingo-crawl.json")
    assert "--column updated=crawlDate" in summary and "record 1" in summary and "record 2" not in summary
    cli("remove", "news", "--yes")
    assert "first saw" not in importer.sample("news-tiingo-crawl.json", "--column", "updated=crawlDate")
    assert [each["published"][11:16] for each in importer.articles()] == ["07:01", "14:45"]


def test_foreign_listings_and_named_entities_are_no_tags():
    assert read_tags("SHOP.TO,VOD.L,BRK.B,BF-B.US,ACME.O,BTC-USD.CC") == ("BRK-B", "BF-B", "ACME")
    entities = [{"name": "FDA", "type": "ORG"}, {"symbol": "ACME", "type": "equity"}]
    assert read([{"title": "Up", "date": SEVEN_TEN, "entities": entities}])[0][0].tickers == ("ACME",)


def test_entities_leave_a_column_of_tickers_alone():
    tags = [{"name": "ACME", "type": "stock"}]
    story = {"title": "Up", "date": SEVEN_TEN, "tickers": tags, "entities": "[{'name': 'FDA'}]"}
    assert read([story])[0][0].tickers == ("ACME",)


def test_a_vendors_times_that_were_cut_to_dates_count_for_the_next_day(importer):
    rows = [f"Acme closes up {day},2024-03-0{day} 00:00:00,2024-03-0{day} 00:00:00" for day in (5, 6, 7)]
    assert "next trading day" in importer.run("news", "\n".join(["headline,created_at,updated_at", *rows]))
