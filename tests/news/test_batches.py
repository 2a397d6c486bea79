from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from newsfactor.model.file import load_model
from newsfactor.news import batches, rules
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


def test_batches_hold_each_wanted_row_once(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_BYTES", 100)
    wanted = np.arange(len(ARTICLES)) % 3 > 0
    parts = list(batches.in_batches(ARTICLES, wanted))
    assert len(parts) > 5
    pd.testing.assert_frame_equal(pd.concat(parts), ARTICLES[wanted])
    assert [len(part) for part in batches.in_batches(ARTICLES, ~np.ones_like(wanted))] == [0]


def test_a_reading_is_the_same_wherever_batches_end(monkeypatch):
    reader = load_model(MODELS["current"]).reader
    whole = reader.read(ARTICLES, "clause")
    monkeypatch.setattr(batches, "BATCH_BYTES", 300)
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
