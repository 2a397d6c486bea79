"""Checking whole columns gives what reading row by row does."""

from dataclasses import replace
from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.readers import articles
from newsfactor.readers.articles import are_clean_titles, clean_times
from newsfactor.readers.frames import frame_table
from newsfactor.readers.layouts import NEWS
from newsfactor.readers.options import ReadOptions
from newsfactor.store.copies import normalised_text, normalised_texts

OPTIONS = ReadOptions(now=datetime(2024, 6, 3, tzinfo=UTC))
CLEAN_TIMES = ["2024-03-14T15:59:59.999999-04:00", "2024-03-14 20:00:00Z", "2001-09-10T23:00:00+01:00"]
ODD_TIMES = ["2024-03-14T00:00:00Z", "2024-03-14", "2024-03-14 07:00:00", "08:15", "", "\ud83d"]
UNUSABLE_TIMES = ["2024-02-30T07:00:00Z", "2030-01-02T07:00:00Z", "1900-01-02T07:00:00Z"]
ODD_TITLES = st.lists(st.sampled_from("aB '=<;&]\\\n\té\ud83d"), max_size=4).map("".join)
TITLES = ODD_TITLES | st.sampled_from(["Oil rises", "[Removed]", "'=A1", "&lt;"])
TIMES = st.sampled_from(CLEAN_TIMES * 6 + ODD_TIMES + UNUSABLE_TIMES)


def read(frame, fewest_rows, patch):
    patch.setattr(articles, "_FEWEST_ROWS_CHECKED_WHOLE", fewest_rows)
    table = replace(frame_table(frame, NEWS, OPTIONS), delimiter=",")
    return list(articles.ArticleReader(table)), table.summary


@given(st.lists(st.tuples(TIMES, TITLES), min_size=1, max_size=12), st.sampled_from([{}, {"tickers": "A"}]))
def test_articles_and_summary_are_the_same_either_way(rows, more):
    frame = pd.DataFrame(rows, columns=["published", "title"], dtype=object).assign(**more)
    with pytest.MonkeyPatch.context() as patch:
        assert read(frame, 1, patch) == read(frame, 100, patch)
    titles = [title for _, title in rows]
    assert normalised_texts(titles, [""] * len(rows)) == [normalised_text(title, "") for title in titles]


def test_ordinary_cells_pass():
    assert clean_times(CLEAN_TIMES + ODD_TIMES, OPTIONS.now).is_clean.tolist() == [True] * 3 + [False] * 6
    assert are_clean_titles(["S&P 500's [gain > 2%", "a < b"]).tolist() == [True, False]
