import json
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from newsfactor.dataset.loading import load_dataset
from newsfactor.market.quotes import Quote
from newsfactor.research.frames import FrameData
from newsfactor.store.transactions import Preview

FRIDAY, MONDAY = date(2024, 3, 8), date(2024, 3, 11)
QUOTES = """time,ticker,price
2024-03-08T09:05:00-05:00,ACME,10.0
2024-03-08T16:00:00-05:00,BOLT,20.0
2024-03-11T08:00:00-04:00,ACME,11.0
"""
EARNINGS = "date,ticker,when\n2021-01-28,ACME,\n2024-03-08,BOLT,after_close\n2024-03-14,ACME,before_open\n"


@pytest.fixture
def filled(store, importer):
    importer.run("quotes", QUOTES)
    importer.run("earnings", EARNINGS)


def test_they_export_as_they_came_and_repeats_and_dry_runs_change_nothing(filled, importer, cli):
    for kind, content, change in (("quotes", QUOTES, ("11.0", "12")), ("earnings", EARNINGS, ("-14", "-21"))):
        assert "0 added, 3 already there" in importer.run(kind, content)
        assert "0 added, 1 replaced" in importer.run(kind, content.replace(*change), "--dry-run")
        changed, broken = (
            importer.write("a.csv", content.replace(*change)),
            importer.write("b.csv", "x,y\n1,2\n"),
        )
        assert "column" in cli("import", kind, changed, broken, check=False).err
        assert cli("export", kind).out == content
    assert "2024-03-08 to 2024-03-11: 3 quotes of 2 stocks" in cli("status").out
    assert json.loads(cli("status", "--format", "json").out)["earnings"]["rows"] == 3


def test_the_store_a_preview_and_frames_give_the_same(filled, store, importer):
    quotes, earnings = (pd.read_csv(importer.write("a.csv", text)) for text in (QUOTES, EARNINGS))
    frames = FrameData.read(None, None, None, quotes, earnings)
    with store.reading() as db:
        dataset = load_dataset(db, MONDAY, MONDAY)
        assert list(dataset.quotes["price"]) == [20, 11]
        # The report of 2021 is too old to size a move by.
        assert list(dataset.earnings["date"].dt.day) == [8, 14]
        for source in (frames, Preview(db, [])):
            for span in ((FRIDAY, FRIDAY), (FRIDAY, MONDAY), (MONDAY, MONDAY), (date(2024, 3, 9),) * 2):
                pd.testing.assert_frame_equal(source.quotes(*span).iloc[:, :3], db.quotes(*span).iloc[:, :3])
                pd.testing.assert_frame_equal(source.earnings(*span), db.earnings(*span))
        posted = [Quote(datetime(2024, 3, 11, hour, tzinfo=UTC), "ACME", hour) for hour in (12, 13)]
        previewed = Preview(db, [], quotes=posted).quotes(MONDAY, MONDAY)
    with store.writing() as db:
        db.quote_records.add(posted)
        pd.testing.assert_frame_equal(previewed, db.quotes(MONDAY, MONDAY))
    assert list(previewed["price"]) == [20, 12, 13]


def test_remove_and_rename(filled, store, importer, cli):
    def stamp():
        with store.reading() as db:
            return db.earnings_stamp()

    stamps = [stamp()]
    assert "would remove 2 quotes" in cli("remove", "quotes", "--from", MONDAY).out
    assert "removed 1 quote " in cli("remove", "quotes", "--from", MONDAY, "--ticker", "BOLT", "--yes").out
    assert "removed 1 earnings date" in cli("remove", "earnings", "--ticker", "BOLT", "--yes").out
    stamps.append(stamp())
    importer.run("stocks", "ticker\nACME\n")
    cli("rename", "ACME", "APEX", "--date", MONDAY)
    assert len({*stamps, stamp()}) == 3
    assert "1 added, 2 already there" in importer.run("quotes", QUOTES)
    assert [row[1] for row in importer.exported("quotes")] == ["APEX", "BOLT", "APEX"]
    assert [row[1] for row in importer.exported("earnings")] == ["APEX", "APEX"]


def bars(closes):
    return "date,ticker,open,close\n" + "".join(
        f"2024-03-0{day},ACME,{close * 0.99},{close}\n" for day, close in closes.items()
    )


def quoted(importer, prices=None):
    """The stored prices, after an import of these."""
    if prices:
        rows = (f"2024-03-0{day} 09:00,ACME,{price}\n" for day, price in prices.items())
        importer.run("quotes", "time,ticker,price\n" + "".join(rows))
    return [round(float(row[2]), 6) for row in importer.exported("quotes")]


def test_quotes_follow_a_split_and_its_undoing(database_url, importer, cli):
    importer.run("prices", bars({4: 100, 5: 102, 6: 104}))
    # The 7th has no close yet, and the split is on the 8th.
    traded = {4: 100, 5: 102, 6: 104, 7: 106, 8: 54}
    as_traded = quoted(importer, traded)
    for _ in range(2):
        importer.run("prices", bars({5: 51, 6: 52, 7: 53, 8: 54}))
        assert quoted(importer) == quoted(importer, traded) == [50, 51, 52, 53, 54]
    assert "5 already there" in importer.run("quotes", cli("export", "quotes").out)
    cli("remove", "prices", "--from", "2024-03-05", "--yes")
    assert (importer.closes(), quoted(importer)) == ([100, 102, 104], as_traded)


def test_quotes_follow_a_dividend_but_not_a_corrected_close(importer):
    importer.run("prices", bars({4: 100, 5: 100, 6: 100, 7: 100}))
    quoted(importer, dict.fromkeys(range(4, 9), 100))
    importer.run("prices", bars({5: 99, 7: 99, 8: 100}))
    assert quoted(importer) == [99] * 5
    importer.run("prices", "date,ticker,close\n2024-03-06,ACME,97\n")
    assert quoted(importer) == [99] * 5


@pytest.mark.parametrize("given", [102, 51])
@pytest.mark.parametrize("own_close", [52, 25, 110])
def test_a_past_quote_may_be_on_either_side_of_a_split_whatever_its_own_close(importer, given, own_close):
    importer.run("prices", bars({4: 100}))
    importer.run("prices", bars({4: 50, 5: own_close}))
    assert quoted(importer, {5: given}) == [51]
