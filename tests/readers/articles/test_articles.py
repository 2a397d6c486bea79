import gzip
import json
import os

import pandas as pd
import pytest

from newsfactor.store.store import open_store
from tests.readers.articles.replies import REPLIES, ROW, TEXT, TITLE, URL

FRAME = pd.DataFrame([ROW], columns=["published", "title", "text", "url"])
FORMATS = {
    "a.csv": FRAME.to_csv(index=False),
    "a.txt": FRAME.to_csv(index=False, sep="\t"),
    "a.json": FRAME.to_json(orient="records", indent=2),
    "a.jsonl.gz": gzip.compress((FRAME.to_json(orient="records", lines=True) * 2).encode()),
    "a.parquet": FRAME.assign(published=pd.to_datetime(FRAME["published"], utc=True)).to_parquet(),
    "a.rss": f"""<?xml version="1.0"?><rss version="2.0"><channel><title>Q&A wire&nbsp;</title><item>
        <title>{TITLE}</title><link>{URL}</link><pubDate>Fri, 08 Mar 2024 07:10:00 EST</pubDate>
        <description><![CDATA[<p>{TEXT}</p>]]></description></item></channel></rss>""",
    "a.atom": f"""<feed xmlns="http://www.w3.org/2005/Atom"><entry><title>{TITLE}</title>
        <link rel="enclosure" href="https://example.com/i.png"/><link href="{URL}"/>
        <updated>2024-03-08T12:10:00Z</updated><published>2024-03-08T12:10:00Z</published>
        <content type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml">Orders for <b>rockets</b> doubled.</div>
        </content></entry></feed>""",
    "story.txt": f"{TITLE}\nDate: March 8, 2024 7:10 a.m. ET\nURL: {URL}\n\n{TEXT}\n",
    "archive.csv": f",news_date,title,news_time,body,link\r\n0,2024-03-08 00:00:00,{TITLE},7:10 AM ET,{TEXT},{URL}",
    **{f"{vendor}.json": json.dumps(reply) for vendor, reply in REPLIES.items()},
    "pages.jsonl": "\n".join([json.dumps(REPLIES["alpaca"])] * 2),
}


def placed():
    """Each stored article's session, and whether it has a time."""
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as store, store.reading() as db:
        return [(str(article.session), article.published is not None) for article in db.news.each()]


def stamped(*times):
    return "published,title\n" + "".join(f'"{time}",Story {number}\n' for number, time in enumerate(times))


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_article(importer, name):
    importer.run("news", FORMATS[name], name=name)
    assert [row[:4] for row in importer.exported("news")] == [ROW]


def test_folder_of_text_files_dated_by_their_paths(importer):
    importer.write("texts/2024-03-08T0710-acme.txt", f"{TITLE}\n{TEXT}")
    importer.write(
        "texts/2024/03/11/oil.html", "<html><head><title>x</title></head><h1>Oil slips</h1>On supply."
    )
    importer.write("texts/undated.md", "# Gold gains")
    assert "undated.md" in importer.cli("import", "news", importer.folder / "texts").out
    assert importer.exported("news") == [ROW[:3], ("2024-03-11", "Oil slips", "On supply.")]


def test_a_zone_abbreviation_is_not_read_as_utc(importer):
    importer.run("news", stamped("Mon, 21 Apr 2025 10:00:00 EDT"))
    assert importer.exported("news")[0][0] == "2025-04-21T10:00:00-04:00"


def test_no_zone_means_new_york_and_is_said_once(importer):
    files = [
        importer.write(name, stamped("20240115T160000", "2024-07-15 16:00")) for name in ("a.csv", "b.csv")
    ]
    assert importer.cli("import", "news", *files).out.count("New York time") == 1
    assert [row[0] for row in importer.exported("news")] == [
        "2024-01-15T16:00:00-05:00",
        "2024-07-15T16:00:00-04:00",
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (stamped("2024-03-08 12:10"), ["--timezone", "UTC"]),
        (stamped("2024-03-08 13:10"), ["--timezone", "Europe/Paris"]),
        (stamped("2024-03-08T07:10-05:00"), ["--timezone", "Asia/Tokyo"]),
        ("published_utc,title\n2024-03-08 12:10,Story", []),
        ("Date,Time (PT),Title\n2024-03-08,4:10,Story", []),
        ("date,timezone,title\n2024-03-08 12:10,GMT,Story", []),
    ],
)
def test_a_zone_from_the_option_the_header_or_a_column(importer, text, options):
    assert "New York" not in importer.run("news", text, *options)
    assert importer.exported("news")[0][0] == ROW[0]


def test_an_unknown_zone_is_refused(importer):
    assert "--timezone 'Mars/Base'" in importer.refusal("news", stamped(ROW[0]), "--timezone", "Mars/Base")


@pytest.mark.parametrize("suffix", ["", " 00:00:00", "T00:00:00Z"])
def test_a_date_without_a_time_counts_for_the_next_trading_day(importer, suffix):
    summary = importer.run(
        "news", stamped(*(day + suffix for day in ("2024-03-07", "2024-03-08", "2024-03-09")))
    )
    assert "--morning-edition" in summary
    assert placed() == [("2024-03-08", False), ("2024-03-11", False), ("2024-03-11", False)]


def test_a_morning_edition_counts_for_its_own_day(importer):
    importer.run("news", stamped("20240307", "20240309"), "--morning-edition")
    assert placed() == [("2024-03-07", False), ("2024-03-11", False)]


@pytest.mark.parametrize("zone", ["", "Z", " UTC", "-05:00"])
def test_midnight_is_a_date_whatever_the_other_rows_say(importer, zone):
    summary = importer.run("news", stamped(f"2024-03-07 00:00:00{zone}", "2024-03-07 07:00"))
    assert "--exact-midnight" in summary
    assert placed() == [("2024-03-07", True), ("2024-03-08", False)]


def test_midnight_can_be_taken_at_its_word(importer):
    importer.run("news", stamped("2024-03-07 00:00"), "--exact-midnight")
    assert placed() == [("2024-03-07", True)]


def test_after_a_half_days_close_counts_for_the_next_trading_day(importer):
    importer.run("news", stamped("2024-11-29T12:59:00-05:00", "2024-11-29T14:30:00-05:00"))
    assert placed() == [("2024-11-29", True), ("2024-12-02", True)]


def test_an_absent_unreadable_or_future_time_is_never_placed(importer):
    times = [
        "",
        "N/A",
        "yesterday",
        "07:10",
        "March 2024",
        "2024-03-08 07:10 IST",
        "2099-01-05T07:00Z",
        "1960-01-04",
    ]
    summary = importer.run("news", stamped(*times, ROW[0]))
    assert "9 rows read: 1 added, 0 already there, 8 set aside" in summary
    assert all(f"upload.csv line {line}" in summary for line in range(2, 10))
    assert len(placed()) == 1


def test_undated_articles_need_the_option(importer):
    text = "headline\nOil slips, gold gains\n"
    assert "--date" in importer.refusal("news", text)
    assert "next trading day is 2024-03-11" in importer.refusal("news", text, "--date", "2024-03-09")
    importer.run("news", text, "--date", "2024-03-08")
    assert placed() == [("2024-03-08", False)]
    assert importer.exported("news")[0][1] == "Oil slips, gold gains"


def test_what_counts_as_the_same_article(importer):
    summary = importer.run(
        "news",
        "published,title,url\n"
        "2024-03-07T07:00,Oil slips,\n2024-03-07T07:00,Oil slips,\n2024-03-08T07:00,Oil slips,\n"
        f"2024-03-07T07:00,Gold gains!,{URL}\n2024-03-07T07:05,Gold gains,{URL}\n"
        "2024-03-07T07:00,Corn falls,N/A\n2024-03-07T07:00,Wheat rises,N/A\n",
    )
    assert "7 rows read: 5 added, 2 already there" in summary


def test_nul_surrogates_and_other_scripts_are_stored(importer, database_url):
    article = {
        "published": ROW[0],
        "title": "Oil\x00slips \ud83d",
        "text": "股市上涨 Рынок",
        "url": "u\x00\udc00",
    }
    importer.run("news", json.dumps([article]), name="a.json")
    assert importer.exported("news") == [(ROW[0], "Oil slips", "股市上涨 Рынок", "u")]


def test_a_vendors_error_is_not_taken_for_no_news(importer):
    assert "rate limit" in importer.refusal("news", '{"Information": "rate limit reached"}', name="a.json")


def test_a_stray_quote_does_not_swallow_rows(importer):
    text = f'published,title\n{ROW[0]},Fine\n{ROW[0]},"Open quote\n{ROW[0]},Lost\n{ROW[0]},"Quoted, too"\n'
    assert "line 3 opens a quote" in importer.refusal("news", text)
