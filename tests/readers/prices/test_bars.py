import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

DAYS = ["2024-03-08", "2024-03-11", "2024-03-13"]
EXPECTED = [
    (DAYS[0], "ACME", 1200.5, 1210.25),
    (DAYS[1], "ACME", 1211.75, 1198.5),
    (DAYS[2], "ACME", 1199, 1205),
]
FRAME = pd.DataFrame(EXPECTED, columns=["date", "ticker", "open", "close"])
CLEAN = FRAME.to_csv(index=False)


def lines(header, row):
    """The three days, newest first, in a vendor's layout."""
    rows = (
        row.format(d=datetime.fromisoformat(day), o=opening, c=close) for day, _, opening, close in EXPECTED
    )
    return "\n".join([*filter(None, [header]), *reversed(list(rows))]) + "\n"


LAYOUTS = {
    "yahoo": lines("Date,Open,High,Low,Close,Adj Close,Volume", "{d:%Y-%m-%d},{o},9,8,{c},{c},7"),
    "datareader": lines("Date,High,Low,Open,Close,Volume,Adj Close", "{d:%Y-%m-%d},9,8,{o},{c},7,{c}"),
    "yfinance download": lines(
        "Price,Close,High,Low,Open,Volume\nTicker,ACME,ACME,ACME,ACME,ACME\nDate,,,,,",
        "{d:%Y-%m-%d},{c},9,8,{o},7",
    ),
    "yfinance history": lines(
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits",
        "{d:%Y-%m-%d} 00:00:00-05:00,{o},9,8,{c},7,0.0,0.0",
    ),
    "stooq": lines("Date,Open,High,Low,Close,Volume,OpenInt", "{d:%Y-%m-%d},{o},9,8,{c},7,0"),
    "stooq bulk": lines("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "ACME.US,D,{d:%Y%m%d},000000,{o},{c}"),
    "quantquote": lines("", "{d:%Y%m%d},0,{o},9,8,{c},7"),
    "wiki": lines(
        "Date,Open,Close,Ex-Dividend,Split Ratio,Adj. Open,Adj. Close", "{d:%Y-%m-%d},{o},{c},0.0,1.0,{o},{c}"
    ),
    "alpha vantage": lines(
        "timestamp,open,high,low,close,adjusted_close,split_coefficient", "{d:%Y-%m-%d},{o},9,8,{c},{c},1.0"
    ),
    "nasdaq": lines("Date, Close/Last, Volume, Open", "{d:%m/%d/%Y}, ${c}, 7, ${o}").replace("\n", "\r\n"),
    "nasdaq quoted": lines('"date","close","volume","open"', '"{d:%Y/%m/%d}","{c:.4f}","7.0000","{o:.4f}"'),
    "investing": lines(
        '\ufeff"Date","Price","Open","Change %"', '"{d:%m/%d/%Y}","{c:,.2f}","{o:,.2f}","-0.4%"'
    ),
    "wsj": lines("Date, Open, High, Low, Close", "{d:%m/%d/%y}, {o}, 9, 8, {c}"),
    "marketwatch": lines("Date,Open,Close,Volume", '{d:%m/%d/%Y},"{o:,.2f}","{c:,.2f}","40,019,422"'),
    "european": lines("Date;Open;Close", "{d:%d-%m-%Y};{o:_.2f} €;{c:_.2f} €")
    .replace(".", ",")
    .replace("_", "."),
    "titled": lines("Daily prices\nTicker:,ACME\n\n DATE ,OPEN,close,", "{d:%d %b %Y},{o},{c},\n,,,"),
    "excel hint": lines("sep=|\ndate|open|close", "{d:%b %d, %Y}|{o}|{c}").replace("\n", "\r"),
    "utf-16 tabs": lines("date\topen\tclose", "{d:%Y-%m-%d}\t{o}\t{c}").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "json": json.dumps({"prices": FRAME.to_dict("records")}),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json by column": FRAME.to_json(),
    "json split": FRAME.to_json(orient="split"),
    "polygon": json.dumps(
        {
            "ticker": "ACME",
            "results": [
                {"t": pd.Timestamp(day, tz="America/New_York").value // 10**6, "o": opening, "c": close}
                for day, _, opening, close in EXPECTED
            ],
        }
    ),
    "alpaca": json.dumps(
        {
            "bars": {"ACME": [{"t": f"{day}T05:00:00Z", "o": o, "c": c} for day, _, o, c in EXPECTED]},
            "next": None,
        }
    ),
    "alpha vantage json": json.dumps(
        {
            "Meta Data": {"2. Symbol": "ACME"},
            "Time Series (Daily)": {
                day: {"1. open": str(o), "4. close": str(c)} for day, _, o, c in EXPECTED
            },
        }
    ),
    "parquet": FRAME.assign(date=pd.to_datetime(FRAME["date"])).set_index("date").to_parquet(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_prices(importer, layout):
    summary = importer.run("prices", LAYOUTS[layout], "--ticker", "acme")
    assert importer.prices() == EXPECTED
    assert summary.startswith("3 rows read: 3 added, 0 already there, 0 set aside")


def test_workbook_with_an_offset_table_and_a_sheet_for_each_ticker(importer):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"Notes": ["made up"]}).to_excel(writer, sheet_name="About")
        for ticker in ("ACME", "BOLT"):
            sheet = FRAME.drop(columns="ticker").assign(date=pd.to_datetime(FRAME["date"]))
            sheet.to_excel(writer, sheet_name=ticker, index=False, startrow=2, startcol=1)
    assert "sheet 'About'" in importer.run("prices", book.getvalue(), name="book.xlsx")
    assert importer.prices() == sorted(EXPECTED + [(day, "BOLT", *rest) for day, _, *rest in EXPECTED])


@pytest.mark.parametrize("levels", [["Price", "Ticker"], ["Ticker", "Price"]])
def test_wide_download_of_several_tickers(importer, levels):
    long = pd.concat([FRAME, FRAME[1:].assign(ticker="LATE")]).rename(columns=str.title)
    wide = long.pivot(index="Date", columns="Ticker").rename_axis(columns=["Price", "Ticker"])
    assert "0 set aside" in importer.run("prices", wide.reorder_levels(levels, axis=1).to_csv())
    assert importer.prices() == sorted(map(tuple, long.to_numpy()))


def test_folder_and_archive_with_a_file_for_each_ticker(importer):
    one = "date,open,close\n2024-03-08,1.5,2.5\n"
    for name in (
        "AAA.csv",
        "sub/bbb.us.txt",
        "table_ccc.csv",
        "^GSPC.csv",
        "BRK.B.csv",
        "README.md",
        ".hidden",
    ):
        importer.write(f"folder/{name}", one)
    importer.write("folder/DDD.csv.gz", gzip.compress(one.encode()))
    importer.write("folder/empty.csv", "")
    with zipfile.ZipFile(importer.folder / "folder/more.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("daily/EEE.csv", one)
    importer.cli("import", "prices", importer.folder / "folder")
    assert [row[1] for row in importer.prices()] == ["AAA", "BBB", "BRK-B", "CCC", "DDD", "EEE", "^GSPC"]


@pytest.mark.parametrize("name", ["prices.csv", "data.csv", "HistoricalQuotes.csv"])
def test_a_file_name_that_is_no_ticker_asks_for_one(importer, name):
    assert "--ticker" in importer.refusal("prices", LAYOUTS["yahoo"], name=name)


def test_a_ticker_column_outranks_the_option(importer):
    assert "--ticker was not used" in importer.run("prices", CLEAN, "--ticker", "OTHER")
    assert importer.prices() == EXPECTED


def test_tickers_stay_strings_and_have_one_spelling(importer):
    tickers = ["NA", "NULL", "TRUE", "BRK.B", "brk-b", "BRK/B", "NAN.", "Total", "N/A"]
    summary = importer.run("prices", "date,ticker,close\n" + "".join(f"2024-03-08,{t},5\n" for t in tickers))
    assert [row[1] for row in importer.prices()] == ["BRK-B", "NA", "NAN", "NULL", "TRUE"]
    assert "9 rows read: 5 added, 2 already there, 2 set aside" in summary


@pytest.mark.parametrize(("step", "period"), [("W-SUN", "weekly"), ("W-FRI", "weekly"), ("BME", "monthly")])
def test_prices_that_are_not_daily_are_refused(importer, step, period):
    rows = "".join(f"{day:%Y/%m/%d},ACME,5\n" for day in pd.date_range("2024-01-01", periods=6, freq=step))
    assert f"{period} prices, not daily" in importer.refusal("prices", "Date,Symbol,Price\n" + rows)


def test_intraday_prices_are_refused(importer):
    rows = "".join(f"2024-03-08 {hour}:00,ACME,{hour}\n" for hour in range(10, 16))
    assert "not daily" in importer.refusal("prices", "datetime,ticker,close\n" + rows)


def test_crsp_midpoints_factors_and_changed_tickers(importer):
    importer.run(
        "prices",
        "PERMNO,date,TICKER,PRC,OPENPRC,CFACPR\n"
        "1,20240308,OLD,100,98,2\n1,20240311,,-51,,1\n1,20240312,NEW,52,51.5,1\n1,20240313,NEW,0,,1\n"
        "2,20240308,NEW,7,7,1\n",
    )
    assert importer.prices() == [
        ("2024-03-08", "NEW", 49, 50),
        ("2024-03-08", "NEW-2", 7, 7),
        ("2024-03-11", "NEW", None, 51),
        ("2024-03-12", "NEW", 51.5, 52),
    ]


def test_open_follows_the_adjusted_close(importer):
    importer.run("prices", "Date,Open,Close,Adj Close\n2024-03-08,100,100,90\n", name="ACME.csv")
    assert importer.prices() == [("2024-03-08", "ACME", 90, 90)]


@pytest.mark.parametrize(
    ("column", "before", "on_the_day", "raw"),
    [
        ("Adj Close", 50, 51, 100),
        ("Split Ratio", 1, 2, 100),
        ("split_coefficient", "", "2:1", 100),
        ("Stock Splits", 0, 2, 50),
    ],
)
def test_a_stated_split_gives_no_false_return(importer, column, before, on_the_day, raw):
    text = f"Date,Open,Close,{column}\n2024-03-11,50.5,51,{on_the_day}\n2024-03-08,{raw},{raw},{before}\n"
    importer.run("prices", text, name="ACME.csv")
    assert importer.prices() == [("2024-03-08", "ACME", 50, 50), ("2024-03-11", "ACME", 50.5, 51)]


def test_dates_with_changing_offsets_keep_their_dates(importer):
    rows = "2024-03-08 00:00:00-05:00,5\n2024-03-11 00:00:00-04:00,5\n2024-03-12 00:00:00+09:00,5\n1710288000,5\n"
    importer.run("prices", "Date,Close\n" + rows, name="ACME.csv")
    assert [row[0] for row in importer.prices()] == ["2024-03-08", "2024-03-11", "2024-03-12", "2024-03-13"]


@pytest.mark.parametrize(("order", "day"), [("mdy", "2024-03-04"), ("dmy", "2024-04-03")])
def test_ambiguous_date_order_names_the_option_that_settles_it(importer, order, day):
    text = "date,ticker,close\n03/04/2024,ACME,5\n"
    message = importer.refusal("prices", text)
    assert all(part in message for part in ("upload.csv line 2", "'03/04/2024'", f"--date-order {order}"))
    importer.run("prices", text, "--date-order", order)
    assert importer.prices()[0][0] == day


@pytest.mark.parametrize(
    "dates", [("03/04/2024", "13/03/2024", "03/14/2024"), ("24/03/11", "24/03/12", "24/03/13")]
)
def test_mixed_orders_and_a_year_that_may_come_first_are_refused(importer, dates):
    assert "--date-order" in importer.refusal(
        "prices", "date,close\n" + ",5\n".join(dates) + ",5", name="A.csv"
    )


def test_ambiguous_decimal_mark_names_the_option_that_settles_it(importer):
    text = "date;ticker;close\n2024-03-08;ACME;1,234\n"
    assert "--decimal comma" in importer.refusal("prices", text)
    importer.run("prices", text, "--decimal", "point")
    assert importer.closes() == [1234]
    importer.run("prices", text + "2024-03-11;ACME;1,25\n")
    assert importer.closes() == [1.234, 1.25]


def test_bad_rows_are_counted_and_reported_by_row(importer):
    bad = [
        f"2024-03-11,B{n},5,{close}" for n, close in enumerate(["0", "-5", "null", "N/A", "inf", "", "1e999"])
    ]
    other = ["2024-07-04,A,5,5", "soon,A,5,5", "2099-01-05,A,5,5", "2024-03-12,A,5", "2024-03-12,A,1,234.5,5"]
    twice = ["2024-03-13,A,5,5", "2024-03-13,A,5,6"]
    good = ["2024-03-08,A,0,5", "2024-03-14,A,5,5"]
    summary = importer.run("prices", "\n".join(["date,ticker,open,close", *bad, *other, *twice, *good]))
    assert "16 rows read: 2 added, 0 already there, 14 set aside" in summary
    assert all(f"upload.csv line {line}" in summary for line in range(2, 17))
    assert "not a trading day (a weekend or a holiday): 1" in summary
    assert importer.prices() == [("2024-03-08", "A", None, 5), ("2024-03-14", "A", 5, 5)]


def test_a_date_far_ahead_is_set_aside(importer):
    day = datetime.now(UTC).date() + timedelta(days=60)
    assert "in the future" in importer.refusal("prices", f"date,ticker,close\n{day},A,5\n")


def test_unusual_columns_are_mapped_by_name_or_number(importer):
    text = "Tag,Eröffnung,Schluss\n2024-03-08,1.5,2.5\n"
    assert "--column date=NAME" in importer.refusal("prices", text, name="A.csv")
    assert "no column 'Typo'" in importer.refusal("prices", text, "--column", "close=Typo", name="A.csv")
    assert "the roles for prices are" in importer.refusal("prices", text, "--column", "high=3", name="A.csv")
    names = ["--column", "date=tag", "--column", "open=Eröffnung", "--column", "close=Schluss"]
    importer.run("prices", text, *names, name="A.csv")
    importer.run("prices", "2024-03-08,1.5,2.5\n", "--column", "date=1", "--column", "close=3", name="B.csv")
    assert importer.prices() == [("2024-03-08", "A", 1.5, 2.5), ("2024-03-08", "B", None, 2.5)]
