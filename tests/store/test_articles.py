from datetime import date, datetime, timedelta
from itertools import permutations

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.news.article import Article, article_frame
from newsfactor.store.copies import SessionKeys
from newsfactor.store.preview import Preview
from newsfactor.store.store import open_store

MONDAY, TUESDAY = date(2024, 3, 4), date(2024, 3, 5)
MIDNIGHT = datetime(2024, 3, 4, tzinfo=EXCHANGE_ZONE)


def at(hour, title, text="", url=""):
    return Article(MONDAY, None if hour is None else MIDNIGHT + timedelta(hours=hour), title, text, url)


@pytest.fixture
def store(database_url):
    with open_store(database_url) as store:
        yield store


def counting(batches):
    keys, rows, hidden = SessionKeys(MONDAY, []), [], set()
    for batch in batches:
        change = keys.merge(batch)
        rows += change.rows
        hidden |= change.hidden.keys()
    kept = [row for row in rows if row.hidden_by is None and row.position not in hidden]
    return {(row.title, row.url, row.published) for row in kept}, keys.summary()["stamp"]


@pytest.mark.parametrize(
    ("kept", "copies"),
    [
        ([at(6, "Oil rises")], [at(7, "OIL  rises"), at(11, "", "oil rises")]),
        ([at(6, "Oil rsies", url="u")], [at(7, "Oil rises", url="u"), at(8, "Oil rises", url="v")]),
        ([at(6, "Oil rises"), at(6, "Gas rises"), at(7, "Oil rises", "again")], []),
        ([at(-1, "Oil rises"), at(1, "Oil rises")], [at(None, "Oil rises")]),
        ([at(None, "Oil rises")], [at(11, "Oil rises")]),
        ([at(-1, "Oil rises")], [at(None, "Oil rises"), at(11, "Oil rises")]),
    ],
)
def test_earliest_copy_counts_in_any_order(kept, copies):
    expected = counting([kept])
    assert len(expected[0]) == len(kept)
    for order in permutations(kept + copies):
        assert counting([order]) == counting([[each] for each in order]) == expected


def test_edit_under_the_same_time_and_url_does_not_replace_the_original():
    original, edit = at(6, "Stocks to open higher", url="u"), at(6, "Acme finishes the day lower", url="u")
    assert counting([[original], [edit]]) == counting([[original]])
    assert counting([[edit], [original]]) == counting([[edit]])


@given(
    st.lists(
        st.builds(
            at, st.integers(-30, 15) | st.none(), st.sampled_from("abc"), url=st.sampled_from(["", "u", "v"])
        ),
        unique_by=lambda article: article.published,
    ),
    st.integers(1, 4),
)
def test_merge_agrees_with_the_rule_applied_to_every_pair(articles, size):
    def rank(article):
        return article.published or MIDNIGHT + timedelta(hours=9, minutes=25)

    def match(one, other):
        same_day = None in (one.published, other.published) or one.published.date() == other.published.date()
        return (one.url and one.url == other.url) or (one.title == other.title and same_day)

    kept = [a for a in articles if not any(rank(b) < rank(a) and match(a, b) for b in articles)]
    batches = [articles[start : start + size] for start in range(0, len(articles), size)]
    found, stamp = counting(batches)
    assert len(found) == len(kept)
    assert (found, stamp) == counting([kept])


def test_articles_come_back_as_they_went_in(store):
    articles = [
        at(None, "=1+1", "tab\tand\nline \\N", "https://example.com/?a=%s"),
        at(6.5, "石油 rises"),
        Article(TUESDAY, None, "=1+1"),
    ]
    with store.writing() as db:
        assert db.add_articles(articles[::-1] + articles) == 3
        assert db.add_articles(articles) == 0
    with store.writing() as db:
        assert db.add_articles(articles) == 0
        assert list(db.iter_articles()) == articles
        pd.testing.assert_frame_equal(db.articles(MONDAY, TUESDAY), article_frame(articles))
        assert db.article_counts() == {MONDAY: 2, TUESDAY: 1}
        assert db.has_urls()
        assert db.news_span() == (MONDAY, TUESDAY)
        assert db.articles(date(2020, 1, 2), date(2020, 1, 3)).empty


def test_past_state_survives_an_earlier_copy(store):
    with store.writing() as db:
        db.add_articles([at(8, "Oil rises", url="u"), at(9, "Gas falls")])
        state, before = db.news_state(MONDAY, MONDAY), db.articles(MONDAY, MONDAY)
        stamps = db.news_stamps(MONDAY, TUESDAY)
    with store.writing() as db:
        assert db.add_articles([at(6, "Oil up", url="u")]) == 0
    with store.reading() as db:
        assert db.articles(MONDAY, MONDAY)["title"].tolist() == ["Oil up", "Gas falls"]
        assert db.news_stamps(MONDAY, TUESDAY).keys() == stamps.keys()
        assert db.news_stamps(MONDAY, TUESDAY) != stamps
        pd.testing.assert_frame_equal(db.articles_as_of(state), before)


def test_preview_shows_what_a_write_would_give(store):
    more = [at(6, "Oil up", url="u"), at(9, "Gas falls"), at(7, "New"), Article(TUESDAY, None, "Next")]
    with store.writing() as db:
        db.add_articles([at(8, "Oil rises", url="u"), at(9, "Gas falls")])
    with store.reading() as db:
        preview = Preview(db, more)
        frame, stamps = preview.articles(MONDAY, TUESDAY), preview.news_stamps(MONDAY, TUESDAY)
    with store.writing() as db:
        assert db.add_articles(more) == preview.added == 2
        assert db.news_stamps(MONDAY, TUESDAY) == stamps
        pd.testing.assert_frame_equal(db.articles(MONDAY, TUESDAY), frame)
