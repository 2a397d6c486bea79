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
        return db.stocks(), list(db.iter_prices()), list(db.iter_articles())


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
