import pytest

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
