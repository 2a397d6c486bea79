import io
import json
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from newsfactor.errors import InputError
from newsfactor.market.records import Stock
from newsfactor.messages import NewsfactorWarning
from newsfactor.news.article import Article
from newsfactor.operations.data.kinds import read_frame
from newsfactor.readers.options import ReadOptions
from newsfactor.research.frames import Quotes, Stocks, holds_quotes
from newsfactor.research.mornings import all_articles, morning_data
from tests.importing import SAMPLES

NEWS = pd.DataFrame(
    {
        "published": pd.to_datetime(["2024-03-14 07:10", "2024-03-14 00:00", None]).tz_localize("US/Eastern"),
        "title": ["Oil &amp; gas", "Gold", "Corn"],
        "text": [None, "<p>Up.</p>", pd.NA],
        "tickers": [np.array(["T", "brk.b"]), None, ["C"]],
    }
)


def read(kind, frame, **options):
    return read_frame(kind, frame, ReadOptions(**options))[0]


@pytest.mark.parametrize("frame", [NEWS, NEWS.set_index("published").rename_axis(None)])
def test_news_is_cleaned_and_placed_as_in_a_file(frame):
    articles, summary = read_frame("news", frame, ReadOptions())
    assert articles == [
        Article(
            date(2024, 3, 14), datetime(2024, 3, 14, 11, 10, tzinfo=UTC), "Oil & gas", tickers=("T", "BRK-B")
        ),
        Article(date(2024, 3, 15), None, "Gold", "Up."),
    ]
    assert (summary.read, summary.set_aside_count) == (3, 1)


def test_single_precision_prices_keep_their_digits():
    frame = pd.DataFrame({"Close": np.float32([10.1, np.nan])}, pd.to_datetime(["2024-03-14", "2024-03-15"]))
    (series,) = read("prices", frame, ticker="T")
    assert (series.ticker, series.closes.tolist()) == ("T", [10.1])


def test_stocks_gather_their_spans():
    text = "ticker,name,from,until\nA,Acme,2020-01-02,\nA,,2001-01-02,2005-01-03\nB,Bolt,,\n"
    frame = pd.read_csv(io.StringIO(text), parse_dates=["from", "until"], index_col="ticker")
    spans = ((date(2001, 1, 2), date(2005, 1, 3)), (date(2020, 1, 2), None))
    assert [Stock(*row) for row in Stocks(frame).table.itertuples()] == [
        Stock("A", "Acme", spans=spans),
        Stock("B", "Bolt"),
    ]


@pytest.mark.parametrize(("frame", "cause"), [(NEWS, "no close column"), ([1], "must be a pandas DataFrame")])
def test_what_is_no_frame_of_prices_is_named(frame, cause):
    frame = frame.rename(columns={"published": "date"}) if isinstance(frame, pd.DataFrame) else frame
    with pytest.raises(InputError, match=cause):
        read("prices", frame)


class ArrowOnly:
    """Offers what a Polars frame does."""

    def __init__(self, frame):
        self.__arrow_c_stream__ = pa.table(frame).__arrow_c_stream__


def with_arrow_types(frame):
    return pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("convert", [with_arrow_types, pa.table, ArrowOnly])
def test_arrow_frames_are_read_as_pandas_ones(convert):
    nested = pd.DataFrame(json.loads((SAMPLES / "news-yfinance.json").read_text()))
    for frame in (NEWS, NEWS.set_index("published"), nested):
        expected = read("news", frame)
        assert expected[0].title and expected[0].published
        assert read("news", convert(frame)) == expected
    prices = pd.DataFrame(
        {"date": [date(2024, 3, 14)], "ticker": pd.Categorical(["T"]), "close": np.float32([10.1])}
    )
    (series,) = read("prices", convert(prices))
    assert (series.ticker, series.days.tolist(), series.closes.tolist()) == ("T", [date(2024, 3, 14)], [10.1])


@pytest.mark.parametrize("with_field", [False, True])
def test_bloombergs_indices_are_indices_and_its_other_instruments_are_set_aside(with_field):
    names = ["ACME US Equity", "SPX Index", "EURUSD Curncy", "VOD LN Equity"]
    columns = pd.MultiIndex.from_product([names, ["PX_LAST"]]) if with_field else names
    frame = pd.DataFrame([[10.0, 5000, 1.1, 70]], [date(2024, 3, 14)], columns)
    series, summary = read_frame("prices", frame, ReadOptions())
    assert [each.ticker for each in series] == ["ACME", "^SPX"]
    assert summary.set_aside_count == 2


def test_a_missing_title_in_a_list_is_set_aside():
    with pytest.warns(NewsfactorWarning, match="3 set aside"):
        articles = all_articles(["Oil rises", np.nan, None, pd.NA])
    assert articles["title"].tolist() == ["Oil rises"]


def test_a_stream_is_still_whole_after_it_has_been_told_from_quotes():
    stream = pa.table({"time": ["2024-03-14 08:00"], "ticker": ["T"], "price": [10.0]}).to_reader()
    assert holds_quotes(stream) and not holds_quotes(pa.table({"ticker": ["T"]}))
    with pytest.warns(NewsfactorWarning, match="New York"):
        assert Quotes(stream).table["price"].tolist() == [10]


@pytest.mark.filterwarnings("ignore::newsfactor.messages.NewsfactorWarning")
def test_a_models_methods_take_arrow_frames_and_columns():
    day, frame = date(2024, 3, 14), NEWS.iloc[:1]
    for given, same in ((ArrowOnly(frame), frame), (pa.array(["Oil rises"]), ["Oil rises"])):
        read, expected = (morning_data(day, each, None, None, None, None)[0] for each in (given, same))
        assert len(expected.articles(day, day)) == 1
        pd.testing.assert_frame_equal(read.articles(day, day), expected.articles(day, day))
    assert all_articles(ArrowOnly(frame))["is_dated"].all()
