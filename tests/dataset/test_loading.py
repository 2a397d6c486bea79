from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from newsfactor.dataset.loading import load_dataset


def load(source, cache):
    """The corpus, and the months that had to be read."""
    months, watched = [], replace(source)
    watched.articles = lambda first, last: months.append(first.month) or source.articles(first, last)
    watched.news_stamps = source.news_stamps
    return load_dataset(watched, date(2022, 9, 1), date(2022, 10, 15), cache).corpus, months


def assert_same(ours, theirs):
    pd.testing.assert_frame_equal(ours.times, theirs.times)
    assert ours.tokens.words.take(ours.tokens.ids).equals(theirs.tokens.words.take(theirs.tokens.ids))
    assert np.array_equal(ours.tokens.flags, theirs.tokens.flags)


def test_only_changed_months_are_tokenised_again(source, tmp_path):
    first, months = load(source, tmp_path)
    assert months == [8, 9, 10]
    second, months = load(source, tmp_path)
    assert months == []
    assert_same(first, second)
    changed = replace(source, news=source.news[source.news["session"] != "2022-09-14"])
    third, months = load(changed, tmp_path)
    assert months == [9]
    assert_same(third, load(changed, None)[0])


def test_a_damaged_or_unwritable_cache_changes_nothing(source, tmp_path):
    expected, _ = load(source, tmp_path)
    for path in tmp_path.glob("*.tokens"):
        path.write_bytes(path.read_bytes()[:500])
    assert_same(load(source, tmp_path)[0], expected)
    assert_same(load(source, path / "not a folder")[0], expected)
