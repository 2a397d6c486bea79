from datetime import date, datetime, timedelta
from itertools import permutations

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.news.article import Article, article_frame
from newsfactor.store.session_log import counting_articles
from newsfactor.store.store import open_store
from newsfactor.store.transactions import Preview

MONDAY, TUESDAY = date(2024, 3, 4), date(2024, 3, 5)
MIDNIGHT = datetime(2024, 3, 4, tzinfo=EXCHANGE_ZONE)
STORY, QUOTE_PAGE = "https://wire.example/news/1", "https://wire.example/quote/ACME"


def time(hour):
    return None if hour is None else MIDNIGHT + timedelta(hours=hour)


def at(hour, title, text="", url="", tags="", updated=None, first=None):
    return Article(MONDAY, time(hour), title, text, url, tuple(tags), time(updated), time(first))


@pytest.fixture
def sqlite(tmp_path, migrated):
    with open_store(f"sqlite:///{tmp_path}/newsfactor.db") as store:
        yield store


def stored(store, batches):
    """What counts after these batches, and the stamp. Each state on the way must stay readable."""
    with store.writing() as db:
        trial, states = db.connection.begin_nested(), []
        for batch in batches:
            db.news.add(batch)
            states.append((db.news.state(MONDAY, MONDAY), list(db.news.each())))
        for state, articles in states:
            assert list(db.news.each(state)) == articles
        assert sum(db.news.counts().values()) == len(articles)
        stamps = db.news_stamps(MONDAY, MONDAY)
        trial.rollback()
    return set(articles), stamps


def assert_counts(store, arrivals, kept):
    expected = stored(store, [kept])
    assert expected[0] == set(kept) == set(counting_articles(arrivals))
    for order in permutations(arrivals):
        assert stored(store, [order]) == stored(store, [[each] for each in order]) == expected


@pytest.mark.parametrize(
    ("kept", "copies"),
    [
        ([at(6, "Oil rises")], [at(7, "OIL  rises"), at(11, "", "oil rises")]),
        ([at(6, "Oil rises", url=STORY)], [at(7, "Oil rises.", url=STORY), at(8, "Oil rises", url="v")]),
        ([at(-1, "Oil rises", url=STORY)], [at(1, "Oil rises", url=STORY)]),
        ([at(6, "Oil rises", url=STORY)], [at(6, "Oil rises")]),
        ([at(6, "Oil rises"), at(6, "Gas rises"), at(7, "Oil rises", "again")], []),
        ([at(-1, "Oil rises"), at(1, "Oil rises")], [at(None, "Oil rises")]),
        ([at(None, "Oil rises")], [at(11, "Oil rises")]),
        ([at(-1, "Oil rises")], [at(None, "Oil rises"), at(11, "Oil rises")]),
    ],
)
def test_the_earliest_copy_counts(sqlite, kept, copies):
    assert_counts(sqlite, kept + copies, kept)


@pytest.mark.parametrize("url", [STORY, QUOTE_PAGE])
@pytest.mark.parametrize("hours", [(6, 7), (6, 6), (None, None)])
@pytest.mark.parametrize("second", ["Acme Q4 Sales Beat Estimates", "Correction looms for Acme"])
def test_different_headlines_at_one_url_both_count(sqlite, url, hours, second):
    both = [at(hours[0], "Acme Q4 EPS Beats Estimates", url=url), at(hours[1], second, url=url)]
    assert_counts(sqlite, both, both)


@pytest.mark.parametrize(
    "revision",
    [
        at(7, "CORRECTED: Shares plunge", url=STORY),
        at(6, "CORRECTED-UPDATE 2-Acme misses", url=STORY),
        at(None, "Acme misses (corrected)", url=STORY),
        at(7, "Acme misses", url=STORY, updated=7, first=6),
        at(6, "Acme misses", url=STORY, updated=7),
        at(7, "Acme beast", url=STORY),
        at(7, "Acme beats", "Now with a body", url=STORY),
    ],
)
def test_a_revision_replaces_the_story_and_its_copies(sqlite, revision):
    elsewhere = at(8, "Acme beats", url="v")
    assert_counts(sqlite, [at(6, "Acme beats", url=STORY), elsewhere, revision], [revision])


def test_a_correction_on_a_quote_page_replaces_only_its_own_story(sqlite):
    titles = ["Acme Q4 EPS Beats", "Acme Names New Chief", "CORRECTION: Acme Q4 EPS Misses"]
    wrong, other, right = (at(6 + hour, title, url=QUOTE_PAGE) for hour, title in enumerate(titles))
    assert_counts(sqlite, [wrong, other, right], [other, right])


def test_a_revision_after_the_cutoff_leaves_the_morning_alone(sqlite):
    original, revision = at(6, "Acme beats", url=STORY), at(10, "CORRECTED: Acme misses", url=STORY, tags="A")
    backdated = at(6, "Acme ends the day lower", url=STORY, updated=15)
    assert_counts(sqlite, [original, revision, backdated], [original, revision])


def test_an_edit_that_keeps_its_time_but_arrives_after_the_cutoff_does_not_count(store):
    original = at(6, "Stocks to open higher", url=STORY)
    with store.writing() as db:
        db.news.add([original], received=time(7))
    with store.writing() as db:
        assert db.news.add([at(6, "Stocks end lower", url=STORY)], received=time(17)) == 0
        assert list(db.news.each()) == [original]


def test_copies_pool_their_tags_up_to_the_cutoff(sqlite):
    copies = [at(hour, "Oil rises", tags=tags) for hour, tags in [(6, "B"), (6, "C"), (8, "A"), (10, "D")]]
    assert_counts(sqlite, copies, [at(6, "Oil rises", tags="ABC")])
    assert stored(sqlite, [copies])[1] != stored(sqlite, [copies[:2]])[1]


ARTICLES = st.builds(
    at,
    st.sampled_from([None, -2, 6, 7, 8, 10, 11]),
    st.sampled_from(["a up", "A up.", "a down", "b up", "CORRECTED: a down", "UPDATE 1-b up"]),
    url=st.sampled_from(["", STORY, QUOTE_PAGE]),
    tags=st.sampled_from(["", "A", "BA"]),
    updated=st.sampled_from([None, None, 8, 12]),
    first=st.sampled_from([None, None, 6]),
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(ARTICLES, min_size=1, max_size=12), st.integers(1, 4), st.randoms())
def test_order_and_batches_do_not_matter_and_the_afternoon_never_changes_the_morning(
    sqlite, articles, size, random
):
    def morning(some):
        return {each for each in some if each.published is None or each.published < time(9)}

    expected = stored(sqlite, [articles])
    assert expected[0] == set(counting_articles(articles))
    assert morning(expected[0]) == set(counting_articles(morning(articles)))
    twice = random.sample(articles * 2, 2 * len(articles))
    assert stored(sqlite, [twice[start : start + size] for start in range(0, len(twice), size)]) == expected


def test_articles_come_back_as_they_went_in(store):
    articles = [
        at(None, "=1+1", "tab\tand\nline \\N", "https://example.com/?a=%s"),
        at(6.5, "石油 rises", tags="AB", updated=6.5, first=5)._replace(publisher="Wire"),
        Article(TUESDAY, None, "=1+1"),
    ]
    with store.writing() as db:
        assert db.news.add(articles[::-1] + articles) == 3
        assert db.news.add(articles) == 0
    with store.writing() as db:
        assert db.news.add(articles) == 0
        assert list(db.news.each()) == articles
        pd.testing.assert_frame_equal(db.articles(MONDAY, TUESDAY), article_frame(articles))
        assert db.news.counts() == db.news.state(MONDAY, TUESDAY) == {MONDAY: 2, TUESDAY: 1}
        assert db.news_span() == (MONDAY, TUESDAY)
        assert db.articles(date(2020, 1, 2), date(2020, 1, 3)).empty


def test_preview_shows_what_a_write_would_give_and_the_past_state_survives_it(store):
    more = [
        at(8.5, "CORRECTED: Oil falls", url=STORY),
        at(9, "Gas falls", tags="G"),
        at(7, "New"),
        Article(TUESDAY, None, "Next"),
    ]
    with store.writing() as db:
        db.news.add([at(8, "Oil rises", url=STORY), at(9, "Gas falls")])
    with store.reading() as db:
        state, before = db.news.state(MONDAY, MONDAY), db.articles(MONDAY, MONDAY)
        preview = Preview(db, more)
        frame, stamps = preview.articles(MONDAY, TUESDAY), preview.news_stamps(MONDAY, TUESDAY)
    with store.writing() as db:
        assert (db.news.add(more), preview.added, db.news.replaced) == (3, 3, 1)
        assert db.news_stamps(MONDAY, TUESDAY) == stamps
        assert frame["title"].tolist() == ["New", "CORRECTED: Oil falls", "Gas falls", "Next"]
        pd.testing.assert_frame_equal(db.articles(MONDAY, TUESDAY), frame)
        pd.testing.assert_frame_equal(db.news.as_of(state), before)


@pytest.mark.parametrize("url", ["http://wire.example/news/1", "https://www.wire.example/news/1"])
def test_a_correction_finds_its_story_by_either_scheme_and_whatever_key_is_stored(sqlite, url):
    wrong, right = at(6, "Acme beats", url=url), at(7, "CORRECTED: Acme misses", url=STORY)
    assert_counts(sqlite, [wrong, right], [right])
    with sqlite.writing() as db:
        db.news.add([wrong])
        db.connection.exec_driver_sql("UPDATE articles SET url_key = 1")
    with sqlite.writing() as db:
        db.news.add([right])
        assert list(db.news.each()) == [right]


def test_a_story_sent_again_unchanged_after_the_close_counts_once(sqlite):
    original, yesterday = at(8, "Acme beats"), at(-60, "Oil rises")._replace(session=date(2024, 3, 1))
    touched, rewritten = (
        at(17, title, updated=17, first=8)._replace(session=TUESDAY) for title in ("Acme beats", "Oil rises")
    )
    assert counting_articles([touched, original, yesterday, rewritten]) == [yesterday, original, rewritten]
    with sqlite.writing() as db:
        db.news.add([yesterday, original])
        assert Preview(db, [touched]).added == db.news.add([touched]) == 0
        assert db.news.add([touched, rewritten]) == 1
