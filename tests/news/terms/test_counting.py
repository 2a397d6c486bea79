import numpy as np
from sklearn.feature_extraction.text import CountVectorizer

from newsfactor.market.records import Stock
from newsfactor.news.terms.counting import TermCounter
from newsfactor.news.terms.vocabulary import choose_vocabulary
from newsfactor.news.text import tokens as tokens_module
from newsfactor.news.text.direction import Lexicon
from newsfactor.news.text.lexicon import THEMES
from newsfactor.news.text.tokens import tokenise

STOCKS = [Stock("BAC", "Bank of America Corp"), Stock("RARE", "Seldom Inc")]
TRAINING = ["The crude oil price rises 25 for Bank of America"] * 20 + ["Seldom oil gas"]


def vocabulary(words=10, pairs=1, themes=THEMES):
    return choose_vocabulary([tokenise(TRAINING)], STOCKS, words, pairs, themes)


def read(title, body="", signs="clause"):
    chosen = vocabulary()
    reading = TermCounter(chosen, Lexicon.english()).read(tokenise([title], [body]), signs)
    return {
        term: value for term, value in zip(chosen.terms, reading.terms.toarray()[0], strict=True) if value
    }


def test_vocabulary_is_frequent_words_and_names_less_stop_words_and_rare_names():
    assert vocabulary(3, 0, {}).terms == ("oil", "america", "bank", "bank of america")


def test_an_article_counts_once_for_each_term_and_any_alias_counts():
    assert read("Oil, oil and crude oil", "BofA", "none") == {
        "oil": 1,
        "crude": 1,
        "crude oil": 1,
        "bank of america": 1,
    }


def test_signs_follow_clauses_and_cancel_within_an_article():
    found = read("Dow falls as gas jumps", "Oil fell. Oil rose. Price was flat.")
    assert found == {"gas": 1, "(the market)": -1}


def test_a_mention_carries_the_terms_and_direction_of_its_own_sentence():
    chosen = vocabulary()
    tokens = tokenise(["Gas rises", "Crude rises"], ["", "Seldom fell on oil. Gas was firm."])
    mentions = TermCounter(chosen, Lexicon.english()).read(tokens, "clause").mentions
    assert (mentions.article.tolist(), mentions.stock.tolist(), mentions.direction.tolist()) == (
        [1],
        [1],
        [-1],
    )
    assert {chosen.terms[term] for term in mentions.terms.indices} == {"seldom", "oil"}


def test_counts_equal_scikit_learns_across_batches(monkeypatch):
    monkeypatch.setattr(tokens_module, "_BATCH", 100)
    random = np.random.default_rng(0)
    texts = [
        " ".join(f"w{word}" for word in random.integers(30, size=random.integers(12))) for _ in range(300)
    ]
    chosen = choose_vocabulary([tokenise(texts)], [], 20, 0, {})
    ours = TermCounter(chosen, Lexicon.english()).read(tokenise(texts), "none").terms
    theirs = CountVectorizer(vocabulary=chosen.terms, binary=True).transform(texts)
    assert np.array_equal(ours.toarray(), theirs.toarray())
