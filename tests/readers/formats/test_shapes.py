"""The same prices read back the same from every shape, whatever their tickers are."""

import io
import json
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from newsfactor.readers.files import read_tables
from newsfactor.readers.formats.input_files import InputFile
from newsfactor.readers.frames import frame_table
from newsfactor.readers.layouts import PRICES
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.summary import Summary

TICKERS = ["T", "C", "O", "DAY", "DOCS", "DATA", "META", "OPEN", "LOW", "TIME", "NA", "TRUE", "BRK-B", "ACME"]
DAYS = pd.to_datetime([date(2024, 3, 8), date(2024, 3, 11), date(2024, 3, 12)])
OPTIONS = ReadOptions(now=datetime(2024, 6, 3, tzinfo=UTC))


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def two_levels(long):
    return long.pivot(index="Date", columns="Ticker").rename_axis(columns=["Price", "Ticker"])


def by_ticker(long):
    return two_levels(long).swaplevel(axis=1).sort_index(axis=1)


def joined(long, pattern):
    wide = two_levels(long)
    return wide.set_axis([pattern.format(*names) for names in wide.columns], axis=1)


def closes(long):
    return two_levels(long)["Close"]


def bars(long, spell=str):
    return {
        spell(ticker): [{"t": f"{day:%F}T05:00:00Z", "o": o, "c": c} for day, _, o, c in rows.to_numpy()]
        for ticker, rows in long.groupby("Ticker")
    }


def grouped(long):
    rows = [
        {"T": ticker, "t": int(day.timestamp() + 72_000) * 1000, "o": o, "c": c}
        for day, ticker, o, c in long.to_numpy()
    ]
    return {"status": "OK", "results": rows}


def charts(long):
    results = [
        {
            "meta": {"symbol": ticker},
            "timestamp": [int(day.timestamp()) + 52_200 for day in rows["Date"]],
            "indicators": {"quote": [{"open": list(rows["Open"]), "close": list(rows["Close"])}]},
        }
        for ticker, rows in long.groupby("Ticker")
    ]
    return {"chart": {"result": results, "error": None}}


def nested(long, outer, inner):
    document = {}
    for row in long.astype({"Date": str}).to_dict("records"):
        document.setdefault(row[outer], {})[row[inner]] = {"open": row["Open"], "close": row["Close"]}
    return document


WITH_OPENS = {
    "long csv": lambda long: long.to_csv(index=False),
    "long csv in capitals": lambda long: long.rename(columns=str.upper).to_csv(),
    "long parquet": lambda long: long.set_index(["Ticker", "Date"]).to_parquet(),
    "long frame": lambda long: long.set_index(["Date", "Ticker"]),
    **{
        f"long json, {orient}": lambda long, orient=orient: long.to_json(orient=orient, date_format="iso")
        for orient in ("records", "columns", "index", "split", "table")
    },
    "two levels csv": lambda long: two_levels(long).to_csv(),
    "two levels, tickers first": lambda long: by_ticker(long).to_csv(),
    "two levels, unnamed": lambda long: by_ticker(long).rename_axis(index=None, columns=[None] * 2).to_csv(),
    "two levels, dates as a column": lambda long: two_levels(long).reset_index().to_csv(index=False),
    "two levels, numbered rows": lambda long: two_levels(long).reset_index().to_csv(),
    "two levels xlsx": lambda long: saved(two_levels(long).to_excel),
    "two levels xlsx, tickers first": lambda long: saved(by_ticker(long).to_excel),
    "two levels parquet": lambda long: two_levels(long).to_parquet(),
    "two levels json": lambda long: two_levels(long).to_json(date_format="iso"),
    "two levels frame": two_levels,
    "Close_T": lambda long: joined(long, "{0}_{1}").to_csv(),
    "T.Close": lambda long: joined(long, "{1}.{0}").to_csv(),
    "alpaca": lambda long: {"bars": bars(long), "next_page_token": None},
    "keyed by ticker": bars,
    "keyed in lower case": lambda long: (
        bars(long, str.lower) | {"zinc": []} if "ACME" in set(long["Ticker"]) else bars(long)
    ),
    "keyed by ticker and date": lambda long: nested(long, "Ticker", "Date"),
    "keyed by date and ticker": lambda long: nested(long, "Date", "Ticker"),
    "pages": lambda long: [{"symbol": ticker, "candles": rows} for ticker, rows in bars(long).items()],
    "polygon": grouped,
    "yahoo": charts,
}
CLOSES_ONLY = {
    "closes csv": lambda long: closes(long).to_csv(),
    "closes csv, unnamed": lambda long: closes(long).rename_axis(index=None).to_csv(),
    "closes xlsx": lambda long: saved(closes(long).to_excel),
    "closes parquet": lambda long: closes(long).rename_axis(index=None).to_parquet(),
    "closes frame": lambda long: closes(long).rename_axis(index=None),
    "closes as arrays": lambda long: closes(long).reset_index().astype({"Date": str}).to_dict("list"),
    "closes json, records": lambda long: (
        closes(long).reset_index().to_json(orient="records", date_format="iso")
    ),
    **{
        f"closes json, {orient}": lambda long, orient=orient: closes(long).to_json(
            orient=orient, date_format="iso"
        )
        for orient in ("columns", "index", "split")
    },
}
SHAPES = WITH_OPENS | CLOSES_ONLY


def read(content, summary):
    if isinstance(content, pd.DataFrame):
        return list(read_prices([frame_table(content, PRICES, OPTIONS).read_with(OPTIONS, summary)]))
    if isinstance(content, dict | list):
        content = json.dumps(content)
    source = InputFile.of_bytes("upload", content.encode() if isinstance(content, str) else content)
    return list(read_prices(read_tables(source, PRICES, OPTIONS, summary)))


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=8)
@given(st.lists(st.sampled_from(TICKERS), min_size=1, max_size=4, unique=True), st.integers(100, 10**6))
@example(TICKERS, 100)
@example(["C", "O", "T"], 100)
@example(["C"], 100)
@example(["DAY", "OPEN"], 100)
def test_every_shape_gives_the_same_prices(shape, tickers, cents):
    rows = [(day, ticker) for day in DAYS for ticker in tickers]
    rows = [(*row, (cents + 2 * n) / 100, (cents + 2 * n + 1) / 100) for n, row in enumerate(rows)]
    summary = Summary()
    series = read(SHAPES[shape](pd.DataFrame(rows, columns=["Date", "Ticker", "Open", "Close"])), summary)
    found = {
        (pd.Timestamp(day), each.ticker, None if pd.isna(opening) else opening, close)
        for each in series
        for day, opening, close in zip(each.days, each.opens, each.closes, strict=True)
    }
    assert found == {(day, ticker, o if shape in WITH_OPENS else None, c) for day, ticker, o, c in rows}
    assert (summary.read, summary.set_aside_count) == (len(rows), 0)
