import json
import os

from newsfactor.store.store import open_store
from tests.importing import Importer

TITLES = [
    '=HYPERLINK("x")',
    "+1",
    "-5% day",
    "@home",
    "'=quoted",
    "'Tis",
    "<script>a</script>",
    "A&amp;amp;B, «é»",
]
FILES = {
    "stocks": [
        {"ticker": "NA", "name": "=1+1", "aliases": ["@x", "y, z"]},
        {"ticker": "brk.b", "sector": "-"},
    ],
    "prices": [
        {"date": "2024-03-08", "ticker": "NA", "open": 1 / 3, "close": 1e-7},
        {"date": "2024-03-08", "ticker": "^GSPC", "close": 5123.456},
    ],
    "news": [
        *(
            {"published": "2024-03-08T12:10:00.25Z", "title": title, "text": f"{title}\nMore"}
            for title in TITLES
        ),
        {"published": "2024-03-08", "title": "Friday's paper", "url": "=https://example.com/?a=1&amp;b"},
        {"published": "2024-11-03T06:30:00Z", "text": "In the hour that occurs twice"},
    ],
}


def stored():
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as store, store.reading() as db:
        return db.stocks(), list(db.bars.each()), list(db.news.each())


def test_an_export_is_safe_in_a_spreadsheet_and_imports_back(cli, tmp_path, monkeypatch, database_url):
    importer = Importer(cli, tmp_path)
    for kind, records in FILES.items():
        importer.run(kind, json.dumps(records), name="a.json")
    original = stored()
    assert list(map(len, original)) == [2, 2, 10]
    assert set(TITLES[:-1]) < {article.title for article in original[2]}
    cells = [cell for kind in FILES for row in importer.exported(kind) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]

    exports = {kind: cli("export", kind).out for kind in FILES}
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/copy.db")
    for kind, text in exports.items():
        importer.run(kind, text)
    assert stored() == original


def test_optional_columns_appear_only_when_used(cli, tmp_path):
    importer = Importer(cli, tmp_path)
    importer.run("stocks", "ticker,aliases\nA,\n")
    importer.run("news", "published,title,url\n2024-03-07,Oil,\n")
    assert cli("export", "stocks").out == "ticker,name,sector\nA,,\n"
    assert cli("export", "prices").out == "date,ticker,open,close\n"
    assert cli("export", "news").out == "published,title,text\n2024-03-07,Oil,\n"


def test_tags_times_and_spans_import_back(cli, tmp_path, monkeypatch):
    importer = Importer(cli, tmp_path)
    importer.run("stocks", "ticker,from,until\nA,,2020-01-02\nA,2022-01-03,\nB,,\n")
    importer.run(
        "news",
        "published,updated,title,tickers,publisher\n2024-03-07T07:10,2024-03-07T16:30,Revised,B|A,=Wire\n"
        "2024-03-07T07:10,,Plain,,\n2024-03-08T05:00:00Z,,At midnight in New York,A,\n",
    )
    importer.run(
        "news", "published,updated,title\n2024-03-07T07:10,2024-03-07T16:30,Trusted\n", "--first-times"
    )
    original, exports = stored(), {kind: cli("export", kind).out for kind in ("stocks", "news")}
    assert exports["stocks"] == "ticker,name,sector,from,until\nA,,,,2020-01-02\nA,,,2022-01-03,\nB,,,,\n"
    assert exports["news"].startswith("published,title,text,tickers,updated,first_published,publisher\n")
    assert ",Revised,,A|B,2024-03-07T16:30:00-05:00,2024-03-07T07:10:00-05:00,'=Wire\n" in exports["news"]
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/copy.db")
    for kind, text in exports.items():
        importer.run(kind, text)
    assert stored() == original
