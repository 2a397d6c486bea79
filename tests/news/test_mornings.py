from datetime import date

import pytest

from newsfactor.market.calendar import Window
from newsfactor.news.article import Article, article_frame
from newsfactor.news.mornings import in_window
from tests.memory_source import timed

MONDAY = date(2024, 12, 2)  # after a half day


@pytest.mark.parametrize(
    ("published", "default", "paper"),
    [
        ("2024-11-29T09:24:59-05:00", False, False),
        ("2024-11-29T09:25:00-05:00", False, True),
        ("2024-11-29T12:59:59-05:00", False, True),
        ("2024-11-29T13:00:00-05:00", True, True),
        ("2024-11-30T12:00:00-05:00", True, True),
        ("2024-12-02T09:24:59.999-05:00", True, True),
        ("2024-12-02T09:25:00-05:00", False, False),
    ],
)
def test_window_edges(published, default, paper):
    articles = article_frame([timed(published, "x")])
    assert in_window(articles, MONDAY, Window())[0] == default
    assert in_window(articles, MONDAY, Window("previous_cutoff"))[0] == paper


def test_an_untimed_article_counts_for_its_own_session_alone():
    articles = article_frame([Article(MONDAY, None, "x"), Article(date(2024, 11, 29), None, "y")])
    assert in_window(articles, MONDAY, Window("previous_cutoff")).tolist() == [True, False]
