"""What vendors' prices really look like: their splits, identifiers, zones and containers."""

import io
from itertools import permutations

import openpyxl
import pandas as pd
import pytest

from newsfactor.readers.cells.tickers import read_ticker

MARCH_14_AND_15 = {"ACME": [("03-14", 10.5), ("03-15", 10.4)]}


def closes(importer):
    found = {}
    for day, ticker, _, close in importer.prices():
        found.setdefault(ticker, []).append((day[5:], close))
    return found


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pandas-json.json", MARCH_14_AND_15),
        ("yahoo-chart.json", MARCH_14_AND_15),
        ("wide-closes.csv", MARCH_14_AND_15 | {"BOLT": [("03-14", 20), ("03-15", 21)]}),
        ("shifted-zone.csv", {"ACME": [("03-12", 10.5), ("03-13", 10.4)]}),
        ("vendor-suffixes.csv", {ticker: [("03-14", 10.5)] for ticker in ("ACME", "BOLT", "CORE", "DYNE")}),
        ("quandl", {"ACME": [("03-13", 10.5), ("03-14", 11.5)], "BOLT": [("03-13", 50.5), ("03-14", 51.5)]}),
        ("crsp-ciz-split.csv", {"ACME": [("03-11", 60), ("03-12", 60.6), ("03-13", 61)]}),
        ("yahoo-small-split.csv", {"ACME": [("03-11", 100), ("03-12", 100), ("03-13", 97)]}),
        (
            "crsp-by-year",
            {
                "BOLT": [("12-29", 100), ("12-30", 101), ("01-03", 102), ("01-04", 103)],
                "BOLT-90002": [("12-29", 60), ("12-30", 61)],
            },
        ),
    ],
)
def test_a_sample_gives_the_right_closes(importer, name, expected):
    importer.sample(f"prices-{name}", "--ticker", "ACME")
    assert closes(importer) == expected


@pytest.mark.parametrize(
    ("name", "last_closes"),
    [
        ("preferred-shares.json", {"ACME": 10.5, "BC-PC": 25.1, "BCPC": 151, "T-PC": 19.1}),
        ("crsp-classes.csv", {"ACM-90001": 5.1, "ACM": 200.4, "BLT": 50.4, "BLT-B": 45.4, "CRK-B": 30.4}),
        ("ticker-named-t.csv", {"ACME": 12.4, "BOLT": 22.4, "T": 32.4}),
    ],
)
def test_a_sample_keeps_its_securities_apart(importer, name, last_closes):
    importer.sample(f"prices-{name}")
    assert {ticker: days[-1][1] for ticker, days in closes(importer).items()} == last_closes


def test_no_bar_is_lost_under_a_ticker_that_is_also_a_word(importer):
    assert "16 rows read: 16 added" in importer.sample("prices-tickers-as-keys.jsonl")


@pytest.mark.parametrize(
    ("written", "ticker"),
    [
        *[
            (each, "ACME")
            for each in ("ACME.N", "ACME.OQ", "ACME.K", "ACME UW Equity", "ACME-US", "XNAS:ACME")
        ],
        *[(each, "BRK-B") for each in ("BRKB", "BRKb.N", "BRK/B US Equity", "NYSE: BRK.B", "Brk.b")],
        *[("BACpL", "BAC-PL"), ("BAC-PL", "BAC-PL"), ("ACMEw", "ACME-W"), ("Aapl", "AAPL"), ("ABNB", "ABNB")],
        *[("BF.A", "BF-A"), ("BP.L", "BP-L"), ("O", "O"), ("US", "US")],
    ],
)
def test_spellings_of_tickers(written, ticker):
    assert read_ticker(written) == ticker


def test_a_days_update_with_a_split_halves_the_stored_history_once(importer):
    for name in ("1", "2", "2", "1"):
        importer.sample(f"prices-tiingo-{name}.csv")
    assert importer.closes() == [50, 51, 51.5]


@pytest.mark.parametrize(("column", "ratio"), [("split_coefficient", 1.05), ("FACPR", 0.05)])
@pytest.mark.parametrize("files", [1, 2])
def test_a_small_split_in_raw_prices_is_applied_though_the_stock_rose(importer, column, ratio, files):
    header, rows = f"date,close,{column}\n", ["2024-03-11,105,\n", f"2024-03-12,104,{ratio}\n"]
    for part in ["".join(rows)] if files == 1 else rows:
        importer.run("prices", header + part, name="ACME.csv")
    assert importer.closes() == [100, 104]


def test_prices_that_flatly_contradict_their_vendor_are_believed(importer):
    text = "Date,Close,Stock Splits\n2024-03-11,100,0\n2024-03-12,25.1,4\n"
    assert "against their vendor's convention" in importer.run("prices", text, name="ACME.csv")
    assert importer.closes() == [25, 25.1]


def test_a_reused_ticker_is_reported_within_a_file_and_across_imports(importer):
    assert "ACME from 2022-06-09" in importer.sample("prices-reused-ticker.json")
    assert "ACME from 2024-03-11" in importer.run("prices", "date,ticker,close\n2024-03-11,ACME,300\n")
    assert "reused ticker" not in importer.run("prices", "date,ticker,close\n2024-09-11,ACME,310\n")


def test_opens_that_repeat_the_previous_close_are_reported(importer):
    rows = "".join(f"2024-03-{day},ACME,{day - 1},{day}\n" for day in range(11, 16))
    assert "only repeat a close" in importer.run("prices", "date,ticker,open,close\n" + rows)


@pytest.mark.parametrize(("zone", "day"), [("UTC", "2024-03-12"), ("America/New_York", "2024-03-11")])
def test_an_evening_that_may_be_a_midnight_elsewhere_needs_a_zone(importer, zone, day):
    text = "date,ticker,close\n2024-03-11 20:00:00-04:00,ACME,5\n"
    assert all(part in importer.refusal("prices", text) for part in ("line 2", "--timezone UTC"))
    importer.run("prices", text, "--timezone", zone)
    assert importer.prices()[0][0] == day


def test_a_close_written_in_tokyo_keeps_its_new_york_day(importer):
    importer.run("prices", "date,ticker,close\n2024-03-12 05:00:00+09:00,ACME,5\n")
    assert importer.prices()[0][0] == "2024-03-11"


def test_tickers_in_the_names_of_folders(importer):
    frame = pd.DataFrame({"date": "2024-03-11", "ticker": ["ACME", "BRK/B"], "close": [5, 6]})
    frame.to_parquet(importer.folder / "set", partition_cols=["ticker"])
    importer.write("set/symbol=T/part-0.csv", "date,close\n2024-03-11,7\n")
    importer.cli("import", "prices", importer.folder / "set")
    assert closes(importer) == {"ACME": [("03-11", 5)], "BRK-B": [("03-11", 6)], "T": [("03-11", 7)]}


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def test_a_formula_with_no_saved_value_is_refused_only_where_it_is_needed(importer):
    row = ["2024-03-11", 10, "=B2/2"]
    message = importer.refusal("prices", workbook(["Date", "Close", "Adj Close"], row), name="ACME.xlsx")
    assert "row 2: 'Adj Close' is a formula with no saved value" in message
    importer.run("prices", workbook(["Date", "Close", "Half"], row), name="ACME.xlsx")
    assert importer.closes() == [10]


def test_unadjusted_closes_are_never_used_unannounced(importer):
    header = "Date,Close,Adj Close\n"
    assert "--column close=NAME" in importer.refusal("prices", header + "2024-03-11,10,0\n", name="A.csv")
    assert "unadjusted ones were used" in importer.run("prices", header + "2024-03-11,10,\n", name="A.csv")


@pytest.mark.parametrize(
    "header",
    [
        "DATE,OPEN,CLOSE",
        "Date,O,H,L,C",
        "T,O,C",
        "date,o,c",
        "DATE,PRC",
        "Date,PX_OPEN,PX_LAST",
        "DATE,PRICE",
    ],
)
def test_fields_in_capitals_are_not_tickers(importer, header):
    importer.run("prices", f"{header}\n2024-03-11{',5' * header.count(',')}\n", name="ACME.csv")
    assert closes(importer) == {"ACME": [("03-11", 5)]}


def test_a_wide_row_that_is_shifted_or_empty_is_counted(importer):
    text = "Date,ACME,BOLT\n2024-03-11,5,\n2024-03-12,1,234.5,6\n2024-03-13,,\n2024-03-14,5,6\n"
    assert "5 rows read: 3 added, 0 already there, 2 set aside" in importer.run("prices", text)


@pytest.mark.parametrize(
    "text",
    [
        "date,acme,c\n2024-03-11,5,6\n",
        "Date,ACME,C,Remark\n2024-03-11,5,6,calm day\n",
        "Date,ACME,C\n,USD,EUR\n2024-03-11,5,6\n2024-03-12,,\n",
    ],
)
def test_c_among_other_tickers_is_a_stock(importer, text):
    importer.run("prices", text, name="BOLT.csv")
    assert closes(importer) == {"ACME": [("03-11", 5)], "C": [("03-11", 6)]}


def test_c_in_a_table_of_doubtful_shape_is_not_taken_for_the_close(importer):
    text = "Date,ACME,C,Portfolio value\n2024-03-11,5,6,11\n"
    assert "--column close=C" in importer.refusal("prices", text, name="BOLT.csv")
    assert "no close column" in importer.refusal("prices", "date,bid,ask\n2024-03-11,5,6\n", name="BOLT.csv")


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_daily_updates_around_a_split_may_come_in_any_order_and_again(importer, order):
    days = ["2024-03-11,A,99,100,100,1", "2024-03-12,A,100,102,102,1", "2024-03-13,A,51,52,52,2"]
    for day in order * 2:
        importer.run("prices", f"date,ticker,open,close,adjClose,splitFactor\n{days[day]}\n")
        assert day != order[-1] or importer.closes() == [50, 51, 52]


@pytest.mark.parametrize("years", [(2022, 2023), (2023, 2022), (2022, 2023, 2022)])
def test_crsps_years_may_come_in_separate_commands(database_url, importer, cli, years):
    importer.sample("prices-crsp-by-year")
    together = importer.prices()
    cli("remove", "prices", "--yes")
    importer.sample("prices-crsp-by-year/dsf2022.csv")
    assert {row[1] for row in importer.prices()} == {"ACME", "BOLT"}
    cli("remove", "prices", "--yes")
    for year in years:
        importer.sample(f"prices-crsp-by-year/dsf{year}.csv")
    assert importer.prices() == together


def test_two_permnos_may_swap_tickers_between_imports(importer):
    importer.run("prices", "PERMNO,date,TICKER,PRC\n1,2024-03-11,A,10\n2,2024-03-11,B,50\n")
    summary = importer.run("prices", "PERMNO,date,TICKER,PRC\n1,2024-03-12,B,11\n2,2024-03-12,A,51\n")
    assert importer.closes() == [50, 10, 51, 11] and "A to B" in summary


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tvdatafeed-evening.csv", [50.5, 51.5, 52.5, 53.5, 54.5]),
        ("marketstack.json", [50.5, 51, 51.5, 52]),
        ("crsp-special-dividend.csv", [80, 80, 80, 81]),
        ("databento-raw.csv", [50.5, 51.5, 52.5, 53.5]),
        ("qlib-normalized.csv", [50.5, 51.5, 52.5, 53.5]),
    ],
)
def test_odd_stamps_units_and_actions_give_dollars_from_march_11(importer, name, expected):
    importer.sample(f"prices-{name}")
    days, found = zip(*closes(importer)["ACME"], strict=True)
    assert (days[0], found) == ("03-11", pytest.approx(expected, rel=1e-5))


@pytest.mark.parametrize(
    ("columns", "first", "second", "expected"),
    [
        ("close,dividend", "100,0", "80,20", 80),
        ("close,adj_close,dividend", "100,100,0", "80,80,20", 80),
        ("close,adj_close,dividend", "100,80,0", "80,80,20", 80),
        ("close,dividend", "80,0", "79,20", 80),
        ("close,dividend", "100,0", "99,1", 100),
        ("close,dividend", "100,6", "94,6", 100),
        ("close,factor", "50,0.8", "51,0.25", 50),
        ("PRC,RET", "100,C", "50,0.0", 50),
        ("PRC,RET", "100,0.01", "50,-66", 100),
        ("close,adj_close,split_factor", "100,100,1", "80,80,1.25", 80),
        ("close,adj_close,split_factor", "100,50,1", "26,26,2", 50),
    ],
)
def test_a_stated_action_is_applied_once(importer, columns, first, second, expected):
    importer.run("prices", f"date,ticker,{columns}\n2024-03-11,A,{first}\n2024-03-12,A,{second}\n")
    assert importer.closes()[0] == expected


def test_stamps_with_no_zone_go_by_the_trading_days_or_are_refused(importer):
    evenings = "date,ticker,close\n2024-03-12 21:00,A,10\n2024-03-13 21:00,A,11\n"
    assert "line 2: 2024-03-12 21:00:00 is an evening" in importer.refusal("prices", evenings)
    importer.run("prices", evenings, "--timezone", "America/New_York")
    importer.run("prices", "date,ticker,close\n2024-03-15 05:00,B,10\n2024-03-16 05:00,B,11\n")
    importer.run("prices", "date,ticker,close\n2024-03-12 20:00,C,10\n")
    assert closes(importer) == {
        "A": [("03-12", 10), ("03-13", 11)],
        "B": [("03-14", 10), ("03-15", 11)],
        "C": [("03-12", 10)],
    }


def test_one_day_stamped_on_a_holiday_is_not_moved_to_the_next(importer):
    assert "not a trading day" in importer.refusal("prices", "date,ticker,close\n2024-07-04 16:00,A,10\n")


def test_closes_in_an_unknown_unit_are_refused(importer):
    assert "not dollars" in importer.refusal("prices", "date,ticker,close\n2024-03-12,A,50500000000\n")
