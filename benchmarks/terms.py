"""Term counts against scikit-learn's CountVectorizer, from the same column of texts and with the same vocabulary.

A whole reading does more: the paper preset also finds company names, and the default preset subjects, events and
market reports. The default preset reads only an article's title and lead.
The long articles are runs of headlines, since the data has no bodies.
"""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import CountVectorizer

from benchmarks.measure import Row, in_turns, speed_up
from newsfactor.model.metadata import Plan
from newsfactor.news.rules import ReadingRules
from newsfactor.news.terms.counting import TermCounter
from newsfactor.news.text.passages import passages_of
from newsfactor.training.reading import read_for_training
from reproduce.datasets import spans, stored

ARTICLE_BYTES = 3000
SIGNS = {"paper": "none", "default": "clause"}


def run(data: Path | None) -> Iterator[Row]:
    with stored(data) as store, store.reading() as db:
        first, (train, validation) = db.news_span()[0], spans(db)
        headlines, stocks = db.articles(first, first + timedelta(days=180)), db.stocks()
    kinds = {"headlines": headlines, "articles of 3 kB": _as_long_articles(headlines)}
    for preset, signs in SIGNS.items():
        plan = Plan(preset=preset, train=train, validation=validation)
        wording, _ = read_for_training([headlines], np.ones(len(headlines), bool), stocks, plan, None)
        reader = wording.reader({stock.ticker: row for row, stock in enumerate(stocks)})
        vocabulary = wording.vocabulary
        reference = CountVectorizer(
            vocabulary=vocabulary.terms, binary=True, ngram_range=(1, 2 if vocabulary.pairs else 1)
        )
        works = {f"the {preset} preset's whole reading": partial(reader.read, signs=signs)}
        if wording.rules:
            counter = TermCounter(vocabulary, wording.lexicon)
            works = {
                f"the {preset} preset's term counts": partial(_count_terms, counter, wording.rules),
                **works,
            }
        for kind, articles in kinds.items():
            texts = (articles["title"] + "\n" + articles["text"]).tolist()
            ours = [partial(work, articles) for work in works.values()]
            baseline, *times = in_turns(partial(reference.transform, texts), *ours)
            for name, seconds in zip(works, times, strict=True):
                yield speed_up(f"{name} of {len(texts):,} {kind}, against CountVectorizer", seconds, baseline)


def _count_terms(counter: TermCounter, rules: ReadingRules, articles: pd.DataFrame) -> None:
    counter.terms(passages_of(articles, rules).tokens, SIGNS["default"])


def _as_long_articles(headlines: pd.DataFrame) -> pd.DataFrame:
    titles = headlines["title"].tolist()
    each = ARTICLE_BYTES * len(titles) // sum(len(title) + 2 for title in titles)
    starts = range(0, len(titles), each)
    bodies = [". ".join(titles[start + 1 : start + each]) for start in starts]
    return headlines.iloc[::each].assign(text=bodies).reset_index(drop=True)
