import pytest

from tests.importing import SAMPLES

ROWS = [("ACME", "Acme Rockets, Inc.", "Industrials"), ("NA", "Société O’Neill", "")]
TEXT = 'Symbol,Security,GICS Sector\nacme,"Acme Rockets, Inc.",Industrials\nNA,Société O’Neill\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "cp1252"])
def test_encodings_give_the_same_stocks(importer, encoding):
    summary = importer.run("stocks", TEXT.encode(encoding))
    assert importer.exported("stocks") == ROWS
    assert ("Windows-1252" in summary) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Газпром", "cp1251"), ("任天堂", "shift_jis"), ("Société", "mac_roman")]
)
def test_other_code_pages_need_the_option(importer, name, encoding):
    content = f"ticker,name\nAAA,Plain\nBBB,{name}\n".encode(encoding)
    message = importer.refusal("stocks", content)
    assert "line 3" in message
    assert "--encoding" in message
    importer.run("stocks", content, "--encoding", encoding)
    assert importer.exported("stocks")[1][1] == name


@pytest.mark.parametrize("encoding", ["klingon", "base64"])
def test_an_unknown_encoding_is_refused(importer, encoding):
    assert "unknown encoding" in importer.refusal("stocks", TEXT, "--encoding", encoding)


def test_aliases_are_added_without_losing_names(importer):
    importer.run("stocks", TEXT)
    summary = importer.run(
        "stocks", "ticker,aliases\nACME,Acme; A&amp;R | Acme\nNA,\nSource: a made-up list\n"
    )
    assert "3 rows read: 0 added, 1 replaced, 1 already there, 1 set aside" in summary
    assert importer.exported("stocks") == [(*ROWS[0], "Acme|A&R"), (*ROWS[1], "")]


def test_an_unrecognised_name_column_is_announced(importer):
    assert "--column name=NAME" in importer.run("stocks", "ticker,Firma\nA,Acme\n")
    assert "note" not in importer.run("stocks", "ticker,Firma\nA,Acme\n", "--column", "name=Firma")
    assert importer.exported("stocks") == [("A", "Acme", "")]


def test_json_with_a_list_of_aliases_or_bare_tickers(importer):
    importer.run(
        "stocks", '{"stocks": ["BOLT", {"ticker": "T", "aliases": ["AT&T", "Ma Bell"]}]}', name="a.json"
    )
    assert importer.exported("stocks") == [("BOLT", "", "", ""), ("T", "", "", "AT&T|Ma Bell")]


def test_a_funds_holdings_and_the_secs_list(importer):
    assert "cash or another holding that is no stock: 1" in importer.sample("stocks-fund-holdings.csv")
    importer.sample("stocks-sec-tickers.json")
    importer.run("stocks", "ticker,name\nCASH,Pathward Financial\nCASH_USD,U.S. Dollar\n")
    assert [row[:2] for row in importer.exported("stocks")] == [
        ("ACME", "Acme Inc."),
        ("BOLT", "Bolt Corp"),
        ("BRK-B", "BERKSHIRE HATHAWAY INC CLASS B"),
        ("CASH", "Pathward Financial"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        '{"DATA": "Acme", "CODE": "Bolt"}',
        '{"DATA": {"name": "Acme"}, "CODE": {"name": "Bolt"}}',
        '{"name": {"DATA": "Acme", "CODE": "Bolt"}}',
        '{"fields": ["name", "ticker"], "data": [["Acme", "DATA"], ["Bolt", "CODE"]]}',
    ],
)
def test_json_keyed_by_tickers_that_are_also_words(importer, text):
    importer.run("stocks", text, name="a.json")
    assert importer.exported("stocks") == [("CODE", "Bolt", ""), ("DATA", "Acme", "")]


SPANS = "ticker,from,until\nACME,2017-03-20,\nACME,1996-01-02,2013-09-23\nOLD,,2017-06-19\n"


def test_spans_are_added_to_a_list_and_export_imports_back(importer, monkeypatch, tmp_path):
    importer.run("stocks", TEXT)
    assert "3 rows read: 1 added, 2 replaced" in importer.run("stocks", SPANS)
    assert "3 rows read: 0 added, 3 already there" in importer.run("stocks", SPANS)
    importer.run("stocks", TEXT)
    expected = [
        (*ROWS[0], "1996-01-02", "2013-09-23"),
        (*ROWS[0], "2017-03-20", ""),
        (*ROWS[1], "", ""),
        ("OLD", "", "", "", "2017-06-19"),
    ]
    assert importer.exported("stocks") == expected
    exported = importer.cli("export", "stocks").out
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/second.db")
    assert "4 added" in importer.run("stocks", exported)
    assert importer.exported("stocks") == expected


def test_new_spans_replace_the_stored_ones_and_bad_ones_are_set_aside(importer):
    importer.run("stocks", SPANS)
    text = "ticker,start date,end date\nACME,2017-03-20,2024-01-02\nB,2020-01-02,2019-01-02\nC,soon,\n"
    assert "1 replaced, 0 already there, 2 set aside" in importer.run("stocks", text)
    assert [row[3:] for row in importer.exported("stocks")] == [
        ("2017-03-20", "2024-01-02"),
        ("", "2017-06-19"),
    ]


@pytest.mark.parametrize(
    "content",
    [
        (SAMPLES / "stocks-sp500-history.csv").read_text(),
        '{"2020-06-22": ["ACME", "BRK.B", "CRUX"], "2019-01-02": ["ACME", "BOLT", "BRK-B"]}',
        "date,ticker\n"
        + "".join(f"2019-01-02,{each}\n" for each in ("ACME", "BOLT", "BRK.B"))
        + "".join(f"2020-06-22,{each}\n" for each in ("ACME", "CRUX", "BRK.B")),
    ],
)
def test_the_members_on_each_date_become_spans(importer, content):
    importer.run("stocks", content)
    assert [(row[0], *row[-2:]) for row in importer.exported("stocks")] == [
        ("ACME", "2019-01-02", ""),
        ("BOLT", "2019-01-02", "2020-06-21"),
        ("BRK-B", "2019-01-02", ""),
        ("CRUX", "2020-06-22", ""),
    ]


def test_a_date_beside_each_stock_is_no_history_and_a_bad_date_refuses_one(importer):
    importer.run("stocks", "date,ticker\n2019-01-02,ACME\n2020-06-22,BOLT\n")
    assert importer.exported("stocks") == [("ACME", "", ""), ("BOLT", "", "")]
    assert "line 3: 'soon'" in importer.refusal("stocks", 'date,tickers\n2019-01-02,"A,B"\nsoon,"A,C"\n')


def test_a_log_of_additions_and_removals_is_no_history(importer):
    log = "date,ticker,action\n2020-01-02,ACME,added\n2021-01-04,BOLT,added\n2022-01-03,ACME,removed\n"
    importer.run("stocks", log)
    assert importer.exported("stocks") == [("ACME", "", ""), ("BOLT", "", "")]


def test_a_watchlist_on_one_line(importer):
    importer.run("stocks", "###Tools,NASDAQ:ACME,NYSE:BOLT,###Other,NYSE:BRK.B")
    assert [row[0] for row in importer.exported("stocks")] == ["ACME", "BOLT", "BRK-B"]
