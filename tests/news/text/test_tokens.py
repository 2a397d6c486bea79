import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.news.text import tokens as module
from newsfactor.news.text.tokens import CLAUSE, SENTENCE, phrases_of, tokenise


def flagged(text, flag, body=""):
    tokens = tokenise([text], [body])
    return tokens.words.take(tokens.ids[tokens.flags & flag > 0]).to_pylist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("OIL Oil oil", "oil oil oil"),
        ("Moody’s and Moody's", "moody s and moody s"),
        ("Nestlé, Nestle\u0301 and ＮＥＳＴＬＥ", "nestle nestle and nestle"),
        ("AT&T, S&P 500", "at&t s&p 500"),
        ("U.S. and U.S.A. exports", "us and usa exports"),
        ("Amazon.com rose 3.5%", "amazon com rose 3 5"),
        ("Kindle™ soft\u00adware oil\u00a0price", "kindle software oil price"),
        ("Нефть дорожает", "нефть дорожает"),
        ("a\x00b", "a b"),
        ("...", ""),
    ],
)
def test_words_take_one_normal_form(text, words):
    assert phrases_of([text]) == [words]


def test_sentences_end_at_stops_and_titles_but_not_at_abbreviations():
    body = "the U.S. Treasury and Acme Inc. sold 1,000.5 tons\nof gold. Oil fell; gas rose\nBanks led"
    assert flagged("Gold slips", SENTENCE, body) == ["gold", "the", "oil", "banks"]
    assert flagged("Gold slips", CLAUSE, body) == ["gold", "the", "oil", "gas", "banks"]


def test_no_texts_and_empty_texts():
    assert len(tokenise([])) == 0
    assert tokenise(["", "oil", ""]).offsets.tolist() == [0, 0, 1, 1]


@given(st.lists(st.text("abAB1& ,;-'\n", max_size=30), max_size=8))
def test_agrees_with_a_regular_expression(texts):
    assert phrases_of(texts) == [" ".join(re.findall(r"[a-z0-9&]+", text.lower())) for text in texts]


@given(st.lists(st.text(max_size=20) | st.text("aB. ", max_size=12), min_size=1, max_size=6))
def test_a_text_is_read_the_same_alone_and_in_batches_of_any_size(texts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_BATCH", 7)
        together, phrases = tokenise(texts), phrases_of(texts)
    assert phrases == [phrases_of([text])[0] for text in texts]
    assert np.array_equal(together.flags, np.concatenate([tokenise([text]).flags for text in texts]))
