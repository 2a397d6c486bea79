from dataclasses import fields
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from newsfactor.model.file import load_model
from newsfactor.news import reading, rules
from newsfactor.news.article import Article, article_frame
from newsfactor.news.patterns import english_rules
from newsfactor.shipped import MODELS

STORIES = [
    ("Apple beats estimates", "Boeing cuts its outlook. Apple shares jump 5% premarket."),
    ("Stock futures fall 1.2% as inflation rises", ""),
    ("", "Will $NVDA miss estimates? Microsoft Corp. is upgraded."),
    ("A quiet day in the garden", ""),
]
ARTICLES = article_frame(Article(date(2024, 3, 8), None, *story) for story in STORIES * 5)


def plain(values):
    return values.toarray() if sparse.issparse(values) else values


@pytest.mark.parametrize("ends", [[0], [1, 2], [7, 7, 13], [20]])
def test_batches_hold_each_row_once_and_are_cut_alike_wherever_parts_end(monkeypatch, ends):
    monkeypatch.setattr(reading, "BATCH_BYTES", 200)
    parts = [ARTICLES[first:last] for first, last in pairwise([0, *ends, len(ARTICLES)])]
    found = list(reading.in_batches(parts))
    assert len(found) > 5
    assert list(map(len, found)) == list(map(len, reading.in_batches([ARTICLES])))
    pd.testing.assert_frame_equal(pd.concat(found, ignore_index=True), ARTICLES)


def test_no_articles_are_one_empty_batch():
    assert list(map(len, reading.in_batches([ARTICLES[:0]]))) == [0]


def test_a_reading_is_the_same_wherever_batches_end(monkeypatch):
    reader = load_model(MODELS["current"]).reader
    whole = reader.read(ARTICLES, "clause")
    monkeypatch.setattr(reading, "BATCH_BYTES", 300)
    pieces = reader.read(ARTICLES, "clause")
    assert len(whole.mentions.stock) and len(whole.reports.kind)
    assert np.array_equal(plain(whole.terms), plain(pieces.terms))
    for one, other in ((whole.mentions, pieces.mentions), (whole.reports, pieces.reports)):
        for each in fields(one):
            assert np.array_equal(plain(getattr(one, each.name)), plain(getattr(other, each.name)))


def test_many_texts_are_rewritten_as_a_few_are(monkeypatch):
    texts = pa.array([text for story in STORIES for text in story], pa.large_string())
    few = rules.rewritten(texts, english_rules().rewrites)
    monkeypatch.setattr(rules, "_MANY_TEXTS", 1)
    assert rules.rewritten(texts, english_rules().rewrites) == few != texts
