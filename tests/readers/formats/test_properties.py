"""However a table is saved it reads the same, and whatever the input, a reader answers or names a cause."""

import csv
import io
import json
from contextlib import suppress
from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.data.kinds import KINDS
from newsfactor.readers.bodies import read_posted_articles
from newsfactor.readers.files import read_tables
from newsfactor.readers.formats.input_files import InputFile
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import guard, unguard
from tests.readers.articles.replies import REPLIES

NOW = datetime(2024, 6, 3, tzinfo=UTC)
DAYS = trading_calendar().days(date(2024, 3, 11), date(2024, 3, 15))


READ_KINDS = ("prices", "news", "stocks")


def read(content, kind):
    summary, options = Summary(), ReadOptions(ticker="A", now=NOW)
    tables = read_tables(InputFile.of_bytes("upload.csv", content), KINDS[kind].layout, options, summary)
    return list(KINDS[kind].read(tables)), summary


@given(
    cents=st.lists(st.integers(1, 10**9), min_size=10, max_size=10),
    columns=st.permutations(range(3)),
    rows=st.permutations(range(5)),
    dates=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y", "%d-%b-%y"]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]),
    case=st.sampled_from([str.lower, str.upper, " {} ".format]),
    dialect=st.fixed_dictionaries(
        {
            "delimiter": st.sampled_from(",;\t|"),
            "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
            "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
    ),
    top=st.sampled_from([[], [["Prices, daily"], []]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_prices_read_the_same_however_they_are_saved(
    cents, columns, rows, dates, marks, case, dialect, top, encoding
):
    prices = np.array(cents).reshape(5, 2) / 100
    style = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = [
        [DAYS[row].strftime(dates), *(f"{p:,.2f}".translate(style) for p in prices[row])] for row in rows
    ]
    text = io.StringIO()
    table = [list(map(case, ["Date", "Open", "Close"])), *cells]
    csv.writer(text, **dialect).writerows(top + [[row[column] for column in columns] for row in table])
    (series,), _ = read(text.getvalue().encode(encoding), "prices")
    assert series.days.tolist() == DAYS
    assert np.array_equal(np.column_stack([series.opens, series.closes]), prices)


SAMPLES = [
    b"PERMNO,date,TICKER,PRC,OPENPRC,CFACPR\n1,03/11/2024,A,-5.5,5,2\n1,03/13/2024,A,6,5,1\n",
    b"Price,Close,Open,Split\nTicker,A,B,B\nDate,,,\n2024-03-11,1.5,2,2:1\n2024-03-12,1.5,2,0\n",
    b'date;time;title;text\nMar 8, 2024;7:10 AM ET;"Oil; <b>up</b>";A&amp;B\n20240308;;Gold;\n',
    b"<rss><item><title>Oil</title><pubDate>Fri, 08 Mar 2024 07:10:00 -0500</pubDate></item></rss>",
    json.dumps(REPLIES["newsapi"]).encode(),
]
SCRAPS = st.binary(max_size=3) | st.sampled_from(
    [b'"', b",", b"\n", b"\x00", b"9" * 12, b"-", b":", b"e999", b"/"]
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=400)
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 4), SCRAPS), max_size=4)
)
def test_a_damaged_file_is_read_or_refused_and_every_row_is_accounted_for(content, edits):
    for start, length, scrap in edits:
        start %= len(content)
        content = content[:start] + scrap + content[start + length :]
    for kind in READ_KINDS:
        with suppress(InputError):
            records, summary = read(content, kind)
            kept = sum(len(record.days) for record in records) if kind == "prices" else len(records)
            assert kept + summary.already_there + summary.set_aside_count == summary.read


KEYS = st.sampled_from(
    [
        "articles",
        "news",
        "feed",
        "data",
        "columns",
        "date",
        "title",
        "text",
        "published",
        "updated",
        "source",
        "symbols",
        "C",
        "x",
    ]
)
TEXTS = st.text(st.characters() | st.sampled_from("\x00\ud800")) | st.just("2024-03-08")
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=8,
)


@settings(max_examples=300)
@given(DOCUMENTS)
def test_any_json_gives_storable_articles_or_a_refusal(document):
    with suppress(InputError):
        posted = read_posted_articles(
            json.dumps(document).encode(),
            default_day=DAYS[0],
            now=NOW,
            max_articles=9,
            max_characters=999,
            max_depth=9,
        )
        for article in posted.articles:
            assert article.title or article.text
            assert b"\x00" not in "".join([*article[2:5], *article.tickers, article.publisher]).encode()


@given(st.text("'=+-@\t a"))
def test_guarding_a_cell_can_be_undone(text):
    assert guard(text)[:1] not in set("=+-@\t")
    assert unguard(guard(text)) == text


PRICE_KEYS = st.sampled_from(
    [
        "bars",
        "data",
        "columns",
        "index",
        "meta",
        "timestamp",
        "indicators",
        "error",
        "date",
        "close",
        "T",
        "C",
        "t",
        "c",
        "symbol",
        "name",
        "0",
        "2024-03-11",
        "('Close', 'T')",
    ]
)
PRICE_DOCUMENTS = st.recursive(
    st.sampled_from([None, True, 0, 1.5, 1710374400000, "", "T", "date", "close", "2024-03-11"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(PRICE_KEYS, inner, max_size=4),
    max_leaves=10,
)


@settings(max_examples=300)
@given(PRICE_DOCUMENTS)
@example([{}, {}])
def test_any_json_gives_prices_and_stocks_or_a_refusal(document):
    for kind in READ_KINDS:
        with suppress(InputError):
            records, summary = read(json.dumps(document).encode(), kind)
            kept = sum(len(record.days) for record in records) if kind == "prices" else len(records)
            assert kept + summary.already_there + summary.set_aside_count == summary.read
