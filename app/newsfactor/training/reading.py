"""Chooses a model's wording from the training articles, and reads all articles with it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.errors import InputError
from newsfactor.market.records import Stock
from newsfactor.model.metadata import Plan
from newsfactor.model.model import Model
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Mentions, Reading, Reports, joined
from newsfactor.news.patterns import english_rules
from newsfactor.news.reading import StoryReader
from newsfactor.news.terms.counting import Signs, TermCounter
from newsfactor.news.terms.vocabulary import Vocabulary, choose_vocabulary
from newsfactor.news.text.direction import Lexicon, Scope
from newsfactor.news.text.lexicon import THEMES
from newsfactor.news.text.passages import Passages, passages_of
from newsfactor.news.text.tokens import Tokens, tokenise
from newsfactor.training.memory import Packed

# Batches of articles, each with which of them are from training days.
Marked = Iterator[tuple[pd.DataFrame, NDArray[np.bool_]]]

PAPER_WORDS = 1000
WORDS = 2000
PAIRS_PER_WORD = 0.75
# A publisher with fewer mentions of companies in training shows no habits of its own.
_FEWEST_MENTIONS = 20


@dataclass(frozen=True)
class Readings:
    """`terms` has batches of `Reading.terms` for each way of signing terms that the run may choose."""

    terms: dict[Signs, Packed[sparse.csr_array]]
    mentions: Mentions
    reports: Reports
    is_filler: NDArray[np.bool_]

    @classmethod
    def of(cls, batches: Iterable[Mapping[Signs, Reading]]) -> "Readings":
        terms: defaultdict[Signs, Packed[sparse.csr_array]] = defaultdict(Packed)
        mentions, reports, filler = [], [], []
        for ways in batches:
            for signs, reading in ways.items():
                terms[signs].append(reading.terms)
            # All ways have these in common.
            mentions.append(reading.mentions)
            reports.append(reading.reports)
            filler.append(reading.is_filler)
        sizes = [len(marks) for marks in filler]
        return cls(dict(terms), joined(mentions, sizes), joined(reports, sizes), np.concatenate(filler))

    def keep_only(self, chosen: set[Signs]) -> None:
        """Lets go of the terms that were signed in other ways."""
        for signs in self.terms.keys() - chosen:
            del self.terms[signs]


def read_for_training(
    batches: Iterable[pd.DataFrame],
    in_training: NDArray[np.bool_],
    stocks: Sequence[Stock],
    plan: Plan,
    prior: Model | None,
) -> tuple[Wording, Readings]:
    """`in_training` has an entry for each article of all the `batches`."""
    marked = _with_marks(batches, in_training)
    if plan.preset == "paper":
        return _count_words(marked, stocks, plan)
    return _read_stories(marked, stocks, plan, prior)


def with_publishers(
    wording: Wording, mentions: Mentions, fitted: NDArray[np.bool_], prior: Model | None
) -> Wording:
    """Those that the `fitted` articles show enough of, and the prior's."""
    counts = Counter(mentions.publisher[fitted[mentions.article]])
    frequent = {name for name, count in counts.items() if name and count >= _FEWEST_MENTIONS}
    return replace(
        wording, publishers=tuple(sorted(frequent.union(prior.wording.publishers if prior else ())))
    )


def _count_words(batches: Marked, stocks: Sequence[Stock], plan: Plan) -> tuple[Wording, Readings]:
    every, training = Packed[Tokens](), Packed[Tokens]()
    for articles, in_training in batches:
        tokens = tokenise(articles["title"], articles["text"])
        every.append(tokens)
        training.append(tokens.select(in_training))
    vocabulary = choose_vocabulary(training, stocks, plan.words or PAPER_WORDS, 0, {})
    _require_words(vocabulary, plan)
    lexicon = Lexicon.english()
    counter = TermCounter(vocabulary, lexicon)
    return Wording(vocabulary, lexicon), Readings.of(
        {"none": counter.read(tokens, "none")} for tokens in every
    )


def _read_stories(
    batches: Marked, stocks: Sequence[Stock], plan: Plan, prior: Model | None
) -> tuple[Wording, Readings]:
    lexicon, rules, words = Lexicon.english(), english_rules(), plan.words or WORDS
    every, training = Packed[Passages](), Packed[Tokens]()
    for articles, in_training in batches:
        passages = passages_of(articles, rules)
        every.append(passages)
        training.append(passages.tokens.select(in_training[passages.article]))
    vocabulary = choose_vocabulary(
        training,
        stocks,
        words,
        round(words * PAIRS_PER_WORD),
        THEMES,
        company_terms=False,
        kept=prior.vocabulary if prior else None,
    )
    del training
    _require_words(vocabulary, plan)
    reader = StoryReader(vocabulary, lexicon, rules, {stock.ticker: row for row, stock in enumerate(stocks)})
    ways: list[Signs] = [prior.features.signs] if prior else [*get_args(Scope), "none"]
    return Wording(vocabulary, lexicon, rules), Readings.of(
        reader.read_passages(each, ways) for each in every
    )


def _with_marks(batches: Iterable[pd.DataFrame], marks: NDArray[np.bool_]) -> Marked:
    first = 0
    for batch in batches:
        yield batch, marks[first : first + len(batch)]
        first += len(batch)


def _require_words(vocabulary: Vocabulary, plan: Plan) -> None:
    if not vocabulary.words:
        raise InputError(
            f"too little data: the news of {plan.train} holds nothing but stop words and numbers"
        )
