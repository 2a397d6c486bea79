from datetime import date

import numpy as np
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.renames import TickerChange, TickerHistory
from newsfactor.store.store import open_store

DAYS = trading_calendar().days(date(2024, 1, 2), date(2024, 12, 31))
OURS, THEIRS = (
    level * np.exp(np.random.default_rng(level).normal(0, 0.02, len(DAYS)).cumsum()) for level in (100, 20)
)


def bars(ticker, closes, start, end):
    return "date,ticker,close\n" + "".join(f"{DAYS[at]},{ticker},{closes[at]}\n" for at in range(start, end))


def assert_closes(importer, **expected):
    stored = {}
    for _, ticker, _, close in importer.prices():
        stored.setdefault(ticker, []).append(close)
    assert stored == {ticker: pytest.approx(list(closes)) for ticker, closes in expected.items()}


def story(importer, day, tag):
    importer.run("news", f"published,title,tickers\n{DAYS[day]} 07:00,Story {day},{tag}\n")


def tags(importer):
    return [row[3] for row in importer.exported("news")]


@pytest.fixture
def importer(importer):
    importer.run("stocks", "ticker,name,sector,aliases\nOLD,Acme Corp,Tools,Anvil\n")
    importer.run("prices", bars("OLD", OURS, 0, 20))
    return importer


def test_a_company_stays_whole_and_later_imports_follow_it(database_url, importer, cli):
    story(importer, 5, "OLD")
    with open_store(database_url) as store:
        version = store.version()
        with store.reading() as db:
            stamps = db.news_stamps(DAYS[0], DAYS[-1]), db.price_stamp()
        assert "with its 20 prices" in cli("rename", "old", "new").out
        assert store.version() != version
        with store.reading() as db:
            assert db.renames() == {"OLD": "NEW"} and db.articles(DAYS[5], DAYS[5])["tickers"].tolist() == [
                "NEW"
            ]
            assert db.news_stamps(DAYS[0], DAYS[-1]) != stamps[0] and db.price_stamp() != stamps[1]
    assert "nothing changed" in cli("rename", "OLD", "NEW").out
    assert "OLD as NEW" in importer.run("prices", bars("OLD", OURS, 20, 25))
    importer.run("prices", bars("OLD", OURS, 0, 30))
    importer.run("stocks", "ticker,name\nOLD,Acme Corp\n")
    story(importer, 28, "OLD|NEW")
    assert_closes(importer, NEW=OURS[:30])
    assert importer.exported("stocks") == [("NEW", "Acme Corp", "Tools", "Anvil")]
    assert tags(importer) == ["NEW", "NEW"]


@pytest.mark.parametrize("listed_first", [False, True])
@pytest.mark.parametrize(("start", "end"), [(25, 40), (150, 160), (0, 40)])
def test_another_company_that_takes_the_old_ticker_is_kept_apart(importer, cli, listed_first, start, end):
    story(importer, 5, "OLD")
    cli("rename", "OLD", "NEW")
    importer.run("prices", bars("NEW", OURS, 20, 30))
    steps = [("prices", bars("OLD", THEIRS, start, end)), ("stocks", "ticker,name\nOLD,Bolt Inc\n")]
    said = [importer.run(*step) for step in (steps[::-1] if listed_first else steps)]
    assert "is not NEW" in said[0]
    story(importer, 155, "OLD")
    importer.run("prices", bars("OLD", OURS, 0, 20))
    assert_closes(importer, NEW=OURS[:30], OLD=THEIRS[start:end])
    assert [row[:2] for row in importer.exported("stocks")] == [("NEW", "Acme Corp"), ("OLD", "Bolt Inc")]
    assert tags(importer) == ["NEW", "OLD"]


def test_names_that_only_begin_alike_are_two_companies(importer, cli):
    importer.run("stocks", "ticker,name\nFRC,First Republic Bank\nFSLR,First Solar\n")
    assert "listed as another company" in cli("rename", "FRC", "FSLR", check=False).err
    cli("rename", "FRC", "FRCB")
    assert "FRC as FRCB" in importer.run("stocks", "ticker,name\nFRC,The First Rep. Bk Inc\n")
    assert "is not FRCB" in importer.run("stocks", "ticker,name\nFRC,First Robotics\n")
    names = dict(row[:2] for row in importer.exported("stocks"))
    assert (names["FRC"], names["FRCB"]) == ("First Robotics", "The First Rep. Bk Inc")


def test_a_date_leaves_the_next_holders_prices_where_they_are(database_url, importer, cli):
    importer.run("prices", bars("OLD", THEIRS, 150, 160))
    cli("rename", "OLD", "NEW", "--date", DAYS[20])
    assert "nothing changed" in cli("rename", "OLD", "NEW", "--date", DAYS[20]).out
    assert_closes(importer, NEW=OURS[:20], OLD=THEIRS[150:160])


def test_what_is_already_under_the_new_ticker_is_joined_on_its_basis(database_url, importer, cli):
    importer.run("stocks", "ticker,name\nNEW,Zenith Inc\n")
    importer.run("prices", bars("NEW", OURS / 2, 10, 30))
    cli("rename", "OLD", "NEW")
    assert_closes(importer, NEW=OURS[:30] / 2)
    assert importer.exported("stocks") == [("NEW", "Zenith Inc", "Tools", "Anvil|Acme Corp")]


def test_a_rename_can_be_taken_back(importer, cli):
    story(importer, 5, "OLD")
    cli("rename", "OLD", "NEW")
    cli("rename", "NEW", "OLD")
    importer.run("prices", bars("OLD", OURS, 20, 25))
    assert_closes(importer, OLD=OURS[:25])
    assert tags(importer) == ["OLD"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("OLD", "BOLT", "not one company"),
        ("NOSUCH", "NEW", "no stock, price or tag"),
        ("OLD", "old", "both OLD"),
    ],
)
def test_a_rename_that_cannot_be_right_changes_nothing(importer, cli, old, new, cause):
    importer.run("prices", bars("BOLT", THEIRS, 0, 20))
    assert cause in cli("rename", old, new, check=False).err
    assert_closes(importer, OLD=OURS[:20], BOLT=THEIRS[:20])


def test_tickers_are_followed_through_chains_and_reuse():
    history = TickerHistory(
        [TickerChange("A", "B", DAYS[10]), TickerChange("B", "C", DAYS[20]), TickerChange("X", "A", DAYS[30])]
    )
    assert history.mapping() == {"B": "C", "X": "A"}
    assert history.follow(["A", "X"], DAYS[5]) == ["C", "A"]
    assert history.follow(["A", "C"], DAYS[5]) == history.follow(["A", "C"], DAYS[40]) == ["A", "C"]
