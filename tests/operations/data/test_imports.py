import os
from datetime import UTC, datetime

import pytest

from newsfactor.operations.data.kinds import import_body
from newsfactor.readers.formats.json_tables import JsonLimits
from newsfactor.store.store import open_store

DAYS = [4, 5, 6, 7, 8, 11, 12]


def prices(start, *closes, gap=0.99):
    """Consecutive trading days from position `start`. None leaves a day out."""
    rows = (
        f"2024-03-{day:02},A,{close * gap:.4f},{close}\n"
        for day, close in zip(DAYS[start:], closes, strict=False)
        if close
    )
    return "date,ticker,open,close\n" + "".join(rows)


@pytest.mark.parametrize(
    ("kind", "good", "bad"),
    [
        ("stocks", "ticker\nA\nB\n", "no,such\n1,2\n"),
        ("prices", prices(0, 100, 101), "date,ticker,close\n03/04/2024,B,5\n"),
        ("news", "published,title\n2024-03-08T07:00Z,Oil\n2024-03-08,Gold\n", '[{"title": '),
    ],
    ids=["stocks", "prices", "news"],
)
def test_many_files_are_one_transaction_that_can_be_repeated(
    importer, database_url, monkeypatch, kind, good, bad
):
    monkeypatch.setattr("newsfactor.operations.data.news._ARTICLES_A_BATCH", 1)
    files = importer.write("good.csv", good), importer.write("bad.csv", bad)
    assert "bad.csv" in importer.cli("import", kind, *files, check=False).err
    assert importer.exported(kind) == []
    assert "2 rows read: 2 added, 0 already there" in importer.run(kind, good)
    stored = importer.exported(kind)
    assert "2 rows read: 0 added, 2 already there" in importer.run(kind, good)
    assert importer.exported(kind) == stored


def test_history_readjusted_after_a_split_leaves_no_false_return(importer, database_url):
    old, recent = prices(0, 100, 102, 104, 106), prices(2, 52, 53, 54)
    importer.run("prices", old)
    assert "A up to 2024-03-05 by 0.5" in importer.run("prices", recent)
    assert importer.closes() == [50, 51, 52, 53, 54]
    assert importer.prices()[0][2] == 49.5
    assert "3 already there" in importer.run("prices", recent)
    assert "5 already there" in importer.run("prices", importer.cli("export", "prices").out)
    for again in (old, recent):
        importer.run("prices", again)
        assert importer.closes() == [50, 51, 52, 53, 54]


@pytest.mark.parametrize(
    ("stored", "start", "new", "expected"),
    [
        pytest.param([90, 96], 1, [32, 33], [30, 32, 33], id="one day in common"),
        pytest.param([1, 1.1], 1, [11, 12], [10, 11, 12], id="reverse split"),
        pytest.param([100, 200, 100], 1, [198, 99, 98], [99, 198, 99, 98], id="dividend"),
        pytest.param([100, 102, 52], 1, [51, 52, 53], [50, 51, 52, 53], id="raw split already stored"),
        pytest.param([100, 102, 104, 106], 1, [51, None, 53], [50, 51, 52, 53], id="a day lacking"),
        pytest.param(
            [None, 51, 52, 53], 0, [100, 102, 104], [50, 51, 52, 53], id="older file on the old basis"
        ),
        pytest.param([100, 102, 52], 0, [50, 51], [50, 51, 52], id="adjusted history before a raw split"),
        pytest.param([50, 51, 5200], 2, [52], [50, 51, 52], id="last day corrected"),
        pytest.param([50, 5100, 52], 1, [51], [50, 51, 52], id="middle day corrected"),
        pytest.param([50, 51, 52], 1, [51.5], [50, 51.5, 52], id="small correction"),
        pytest.param([100], 1, [50], [100, 50], id="a crash with no day in common"),
    ],
)
def test_joining_new_prices_to_stored_ones(importer, stored, start, new, expected):
    importer.run("prices", prices(0, *stored))
    importer.run("prices", prices(start, *new, gap=0.985 if len(new) == 1 else 0.99))
    assert importer.closes() == expected


def test_a_split_stated_on_a_single_new_day_is_carried_back(importer):
    importer.run("prices", prices(0, 100, 102))
    for _ in range(2):
        importer.run("prices", "date,ticker,open,close,split\n2024-03-06,A,51,52,2\n")
        assert importer.closes() == [50, 51, 52]


def test_a_file_without_opens_keeps_the_stored_ones(importer):
    importer.run("prices", prices(0, 100, 200))
    importer.run("prices", "date,ticker,close\n2024-03-04,A,90\n2024-03-05,A,180\n")
    assert [row[2:] for row in importer.prices()] == [(89.1, 90), (178.2, 180)]


def test_a_suspected_split_is_reported_across_imports(importer):
    importer.run("prices", prices(0, 0.019))
    summary = importer.run("prices", prices(1, 2.51, 1.25))
    assert "suspected splits" in summary
    assert summary.rstrip().endswith(": A on 2024-03-05, 0.019 to 2.51")


@pytest.mark.parametrize(
    ("kind", "stored", "new", "shown"),
    [
        (
            "stocks",
            "ticker,name\nA,Acme\n",
            "Symbol,name\nA,Apex\n",
            ["ticker='Symbol'", "A  'Acme' by A  'Apex'"],
        ),
        (
            "prices",
            prices(0, 100, 101),
            prices(1, 102, 103) + "2024-07-04,A,5,5\n",
            ["close='close'", "from 2024-03-05 to 2024-03-06", "close 101 by", "not a trading day"],
        ),
        (
            "news",
            "published,title\n2024-03-07,Gold\n",
            "When,date,title,symbol\nx,2024-03-08 07:10,Oil,ACME\n",
            ["not read: 'When'", "America/New_York", "2024-03-08 07:10 New York  'Oil'  ACME"],
        ),
    ],
    ids=["stocks", "prices", "news"],
)
def test_a_dry_run_shows_the_reading_and_stores_nothing(importer, database_url, kind, stored, new, shown):
    importer.run(kind, stored)
    before = importer.exported(kind)
    tried = importer.run(kind, new, "--dry-run")
    assert [part for part in shown if part not in tried] == []
    assert importer.exported(kind) == before
    assert importer.run(kind, new) in tried


def test_a_dry_run_makes_no_database(importer, tmp_path):
    (tmp_path / "newsfactor.db").unlink()
    assert "1 added" in importer.run("prices", prices(0, 100), "--dry-run")
    assert not (tmp_path / "newsfactor.db").exists()


def test_a_correction_is_counted_as_replacing(importer):
    header, url = "published,title,url\n", "https://x.example/a"
    importer.run("news", f"{header}2024-03-08T07:00,Acme beats,{url}\n")
    summary = importer.run("news", f"{header}2024-03-08T07:30,CORRECTED: Acme misses,{url}\n")
    assert "1 rows read: 0 added, 1 replaced, 0 already there" in summary


def test_a_provisional_bar_is_counted_and_its_small_split_is_carried_back_once(importer):
    importer.run("prices", prices(0, 105))
    body = b"date,ticker,close,split_ratio\n2024-03-05,A,104,1.05\n"
    counts = []
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as store:
        for hour in (16, 17, 22):
            now = datetime(2024, 3, 5, hour, tzinfo=UTC)
            summary = import_body(store, "prices", body, ticker=None, now=now, limits=JsonLimits())
            is_provisional = "day_not_closed" in [caveat.code for caveat in summary.caveats]
            counts.append((summary.added, summary.already_there, is_provisional))
    assert counts == [(1, 0, True), (0, 1, True), (0, 1, False)]
    assert importer.closes() == [100, 104]
