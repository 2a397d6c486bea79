import os
from datetime import date

import pytest

from newsfactor.store.store import open_store
from tests.service import FRIDAY, MONDAY, Clock, activated, at, morning, post, serving

NEWS = """published,title,tickers
2024-03-13 12:00,Acme names a chief,ACME
2024-03-14 11:10,Acme beats,ACME
2024-03-14 11:20,Acme beats,
2024-03-14 22:30,Bolt misses,BOLT
2024-03-15,The Friday paper,
"""


def state():
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as store, store.reading() as db:
        return list(db.news.each()), db.news_stamps(date.min, date.max), db.news_span()


def titles(importer):
    return [row[1] for row in importer.exported("news")]


def test_removing_and_importing_again_equals_a_right_first_import(
    database_url, importer, cli, tmp_path, monkeypatch
):
    importer.run("news", NEWS)
    wrong = state()
    assert "would remove 4 articles" in cli("remove", "news").out and state() == wrong
    assert (
        "removed 4 articles"
        in cli("remove", "news", "--from", "2024-03-13", "--to", "2024-03-15", "--yes").out
    )
    assert state() == ([], {}, None)
    importer.run("news", NEWS, "--timezone", "UTC")
    mended = state()
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/right.db")
    importer.run("news", NEWS, "--timezone", "UTC")
    assert state() == mended != wrong


@pytest.mark.parametrize(
    ("options", "left"),
    [
        (["--from", "2024-03-14", "--to", "2024-03-14"], ["Acme names a chief", "The Friday paper"]),
        (["--from", "2024-03-15"], ["Acme names a chief", "Acme beats", "Bolt misses"]),
        (["--ticker", "acme"], ["Bolt misses", "The Friday paper"]),
    ],
)
def test_news_goes_by_its_new_york_date_or_its_tag(importer, cli, options, left):
    importer.run("news", NEWS)
    assert f"removed {4 - len(left)} article" in cli("remove", "news", *options, "--yes").out
    assert titles(importer) == left


def test_prices_and_stocks(database_url, importer, cli):
    importer.run("stocks", "ticker\nA\nB\n")
    importer.run(
        "prices", "date,ticker,close\n" + "".join(f"2024-03-{d},{t},{d}\n" for d in (13, 14) for t in "AB")
    )
    assert "would remove 4 prices (A, B)" in cli("remove", "prices").out
    cli("remove", "prices", "--ticker", "A", "--from", "2024-03-14", "--yes")
    assert [row[:2] for row in importer.prices()] == [
        ("2024-03-13", "A"),
        ("2024-03-13", "B"),
        ("2024-03-14", "B"),
    ]
    assert "nothing to remove" in cli("remove", "stocks", "--ticker", "C", "--yes").out
    assert "--ticker" in cli("remove", "stocks", "--to", "2024-03-14", "--yes", check=False).err
    assert (
        "is after --to"
        in cli("remove", "prices", "--from", "2024-03-14", "--to", "2024-03-13", check=False).err
    )
    cli("remove", "stocks", "--ticker", "B", "--yes")
    assert [row[0] for row in importer.exported("stocks")] == ["A"] and len(importer.prices()) == 3


def test_a_stored_forecast_explains_itself_whatever_happens_to_its_news(
    database_url, cli, market, model_file
):
    activated(database_url, model_file)
    articles = [each | {"url": f"https://wire.example/{n}"} for n, each in enumerate(morning(market, MONDAY))]
    clock = Clock()
    with serving(clock) as api:
        first = post(api, MONDAY, articles)

        def explained():
            answer = (
                api.get(f"/v1/predictions/{MONDAY}/SYN01?revision=1&limit=1000").raise_for_status().json()
            )
            return {name: answer[name] for name in ("log_return", "terms", "articles", "rest")}

        before = explained()
        assert before["articles"]
        post(api, MONDAY, [each | {"tickers": ["SYN01", "LATER"]} for each in articles])
        assert explained() == before
        corrected = post(
            api, MONDAY, [each | {"title": f"CORRECTED: {each['title']} not"} for each in articles]
        )
        assert corrected["articles"]["used"] == first["articles"]["used"] and explained() == before
        cli("remove", "news", "--from", FRIDAY, "--yes")
        assert state() == ([], {}, None) and explained() == before
        assert post(api, MONDAY, articles)["predictions"] == first["predictions"]
        assert explained() == before
        cli("rename", "SYN01", "LATER")
        clock.now = at(MONDAY, 17)
        assert explained() == before


HEADER = "date,ticker,open,close,adjClose,splitFactor\n"
HISTORY = HEADER + "2024-03-11,A,99,100,100,1\n2024-03-12,A,100,102,102,1\n"


@pytest.mark.parametrize("split", [2, 1.05])
def test_removing_a_split_puts_the_earlier_prices_back(database_url, importer, cli, split):
    update = HEADER + f"2024-03-13,A,{102 / split},{103 / split},{103 / split},{split}\n"
    importer.run("prices", HISTORY)
    before = importer.prices()
    importer.run("prices", update)
    after = importer.prices()
    assert after[0][3] == pytest.approx(100 / split)
    cli("remove", "prices", "--from", "2024-03-13", "--yes")
    assert importer.prices() == before
    importer.run("prices", update)
    cli("rename", "A", "B")
    assert importer.closes() == [row[3] for row in after]
    cli("remove", "prices", "--from", "2024-03-13", "--yes")
    assert importer.closes() == [100, 102]


@pytest.mark.parametrize(("next_close", "left"), [(52, [50, 51, 52]), (104, [100, 102, 104])])
def test_later_prices_that_stay_decide_whether_a_rescaling_is_undone(importer, cli, next_close, left):
    importer.run("prices", HISTORY)
    importer.run("prices", HEADER + "2024-03-13,A,51,51.5,51.5,2\n")
    importer.run("prices", f"date,ticker,close\n2024-03-14,A,{next_close}\n")
    cli("remove", "prices", "--from", "2024-03-13", "--to", "2024-03-13", "--yes")
    assert importer.closes() == left
    cli("remove", "prices", "--from", "2024-03-14", "--yes")
    assert importer.closes() == [100, 102]


def test_earlier_prices_that_came_adjusted_stay_when_the_split_is_removed(importer, cli):
    importer.run("prices", HEADER + "2024-03-13,A,51,51.5,51.5,2\n")
    importer.run("prices", "date,ticker,close\n2024-03-12,A,51\n")
    cli("remove", "prices", "--from", "2024-03-13", "--yes")
    assert importer.closes() == [51]


def test_removing_an_import_restores_what_it_replaced(database_url, importer, cli):
    importer.run("prices", HISTORY + "2024-03-13,A,102,103,103,1\n2024-03-14,A,103,104,104,1\n")
    before, span = importer.prices(), ("--from", "2024-03-12", "--to", "2024-03-15")
    wrong = "date,ticker,open,close\n2024-03-12,A,100,102\n2024-03-13,A,7,8\n2024-03-15,A,8,9\n"
    importer.run("prices", wrong)
    assert "restoring 2" in cli("remove", "prices", *span).out
    cli("remove", "prices", *span, "--yes")
    assert importer.prices() == before
    cli("remove", "prices", *span, "--yes")
    assert importer.prices() == before[:1]
    importer.run("prices", HISTORY.replace("100", "50"))
    cli("remove", "prices", "--yes")
    assert importer.prices() == []
