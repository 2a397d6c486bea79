from dataclasses import replace
from datetime import date

import pandas as pd

from newsfactor.dataset.loading import load_dataset


def load(source, cache):
    """The articles, and the months that had to be read."""
    months, watched = [], replace(source)
    watched.articles = lambda first, last: months.append(first.month) or source.articles(first, last)
    watched.news_stamps = source.news_stamps
    return load_dataset(watched, date(2022, 9, 1), date(2022, 10, 15), cache).articles, months


def test_only_changed_months_are_read_again(source, tmp_path):
    first, months = load(source, tmp_path)
    assert months == [8, 9, 10]
    second, months = load(source, tmp_path)
    assert months == []
    pd.testing.assert_frame_equal(first, second)
    changed = replace(source, news=source.news[source.news["session"] != "2022-09-14"])
    third, months = load(changed, tmp_path)
    assert months == [9]
    pd.testing.assert_frame_equal(third, load(changed, None)[0])


def test_a_damaged_or_unwritable_cache_changes_nothing(source, tmp_path):
    expected, _ = load(source, tmp_path)
    for path in tmp_path.rglob("*.arrow"):
        path.write_bytes(path.read_bytes()[:500])
    pd.testing.assert_frame_equal(load(source, tmp_path)[0], expected)
    pd.testing.assert_frame_equal(load(source, path / "not a folder")[0], expected)
