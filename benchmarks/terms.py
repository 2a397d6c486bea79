"""Term counts against scikit-learn's CountVectorizer, both from Python strings and with the same vocabulary.

Ours also finds directions, company names and the sentences around them. The long articles are runs of headlines,
since the data has no bodies.
"""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

from sklearn.feature_extraction.text import CountVectorizer

from benchmarks.data import stored
from benchmarks.measure import Row, median_seconds
from newsfactor.news.counting import TermCounter
from newsfactor.news.direction import Lexicon
from newsfactor.news.lexicon import THEMES
from newsfactor.news.tokens import tokenise
from newsfactor.news.vocabulary import choose_vocabulary
from newsfactor.training import default, paper

ARTICLE_BYTES = 3000


def count(counter: TermCounter, texts: list[str]) -> None:
    counter.read(tokenise(texts), "clause")


def run(data: Path | None) -> Iterator[Row]:
    with stored(data) as store, store.reading() as db:
        first = db.news_span()[0]
        headlines, stocks = db.articles(first, first + timedelta(days=180))["title"].tolist(), db.stocks()
    each = ARTICLE_BYTES * len(headlines) // sum(len(title) + 2 for title in headlines)
    articles = [". ".join(headlines[start : start + each]) for start in range(0, len(headlines), each)]
    pairs = round(default.WORDS * default.PAIRS_PER_WORD)
    for name, sizes in {
        "words": (paper.WORDS, 0, {}),
        "words and pairs": (default.WORDS, pairs, THEMES),
    }.items():
        vocabulary = choose_vocabulary(tokenise(headlines), stocks, *sizes)
        counter = TermCounter(vocabulary, Lexicon.english())
        reference = CountVectorizer(
            vocabulary=vocabulary.terms, binary=True, ngram_range=(1, 2 if sizes[1] else 1)
        )
        for kind, texts in (("headlines", headlines), ("3 kB articles", articles)):
            ours = median_seconds(partial(count, counter, texts))
            theirs = median_seconds(partial(reference.transform, texts))
            work = f"signed counts of {name} in {len(texts):,} {kind}: speed-up over CountVectorizer"
            yield Row(work, f"{ours:.2f} s", f"{theirs:.2f} s", theirs / ours, 2)
