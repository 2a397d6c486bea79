"""Chooses a model's wording from the training articles, and reads all articles with it."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.records import Stock
from newsfactor.model.model import Model
from newsfactor.model.plan import Plan
from newsfactor.model.wording import Wording
from newsfactor.news.counting import Reading, Signs, TermCounter
from newsfactor.news.direction import Lexicon, Scope
from newsfactor.news.lexicon import THEMES
from newsfactor.news.passages import passages_of
from newsfactor.news.patterns import english_rules
from newsfactor.news.reading import StoryReader
from newsfactor.news.tokens import tokenise
from newsfactor.news.vocabulary import Vocabulary, choose_vocabulary

PAPER_WORDS = 1000
WORDS = 2000
PAIRS_PER_WORD = 0.75


def read_for_training(
    articles: pd.DataFrame,
    in_training: NDArray[np.bool_],
    stocks: Sequence[Stock],
    plan: Plan,
    prior: Model | None,
) -> tuple[Wording, dict[Signs, Reading]]:
    """The readings are one for each way of signing terms that the run may choose."""
    lexicon = Lexicon.english()
    if plan.preset == "paper":
        tokens = tokenise(articles["title"], articles["text"])
        vocabulary = choose_vocabulary(tokens.select(in_training), stocks, plan.words or PAPER_WORDS, 0, {})
        _require_words(vocabulary, plan)
        return Wording(vocabulary, lexicon), {"none": TermCounter(vocabulary, lexicon).read(tokens, "none")}

    rules, words = english_rules(), plan.words or WORDS
    passages = passages_of(articles, rules)
    vocabulary = choose_vocabulary(
        passages.tokens.select(in_training[passages.article]),
        stocks,
        words,
        round(words * PAIRS_PER_WORD),
        THEMES,
        company_terms=False,
        kept=prior.vocabulary if prior else None,
    )
    _require_words(vocabulary, plan)
    reader = StoryReader(vocabulary, lexicon, rules, {stock.ticker: row for row, stock in enumerate(stocks)})
    ways: list[Signs] = [prior.features.signs] if prior else [*get_args(Scope), "none"]
    return Wording(vocabulary, lexicon, rules), reader.read_passages(passages, ways)


def _require_words(vocabulary: Vocabulary, plan: Plan) -> None:
    if not vocabulary.words:
        raise InputError(
            f"too little data: the news of {plan.train} holds nothing but stop words and numbers"
        )
