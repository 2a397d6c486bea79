"""All that a model knows of language: its terms, its word lists and its patterns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from newsfactor.news.companies.names import Alias, Spelling
from newsfactor.news.reading import NewsReader, StoryReader, WordReader
from newsfactor.news.rules import Cue, Event, ReadingRules, Report
from newsfactor.news.terms.vocabulary import Vocabulary
from newsfactor.news.text.direction import Lexicon

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Wording:
    """Without `rules`, as in the paper preset and in format 1, a model only counts words.

    `publishers` are those whose habits it has learned.
    """

    vocabulary: Vocabulary
    lexicon: Lexicon
    rules: ReadingRules | None = None
    publishers: tuple[str, ...] = ()

    @property
    def events(self) -> tuple[Event, ...]:
        return self.rules.events if self.rules else ()

    @property
    def cues(self) -> tuple[Cue, ...]:
        return self.rules.cues if self.rules else ()

    @property
    def reports(self) -> tuple[Report, ...]:
        return self.rules.reports if self.rules else ()

    @property
    def mention_terms(self) -> list[tuple[str, str]]:
        """The columns of `Mentions.terms`: a term, and the side of the company's name that it stands on."""
        plain = self.vocabulary.terms[: self.vocabulary.plain_terms]
        return [
            (term, side) for side in (("after", "before") if self.rules else ("after",)) for term in plain
        ]

    def reader(self, tickers: Mapping[str, int]) -> NewsReader:
        if self.rules is None:
            return WordReader(self.vocabulary, self.lexicon)
        return StoryReader(self.vocabulary, self.lexicon, self.rules, tickers)

    @classmethod
    def load(cls, arrays: Arrays, words: int, pairs: int) -> "Wording":
        aliases = zip(
            arrays["aliases"].tolist(), arrays["alias_stock"], arrays["alias_spelling"], strict=True
        )
        vocabulary = Vocabulary(
            tuple(arrays["terms"].tolist()),
            words,
            pairs,
            tuple(Alias(phrase, int(stock), Spelling(spelling)) for phrase, stock, spelling in aliases),
            arrays["company_term"],
            dict(zip(arrays["theme_words"].tolist(), arrays["theme_term"].tolist(), strict=True)),
        )
        lexicon = Lexicon(
            tuple(arrays["lexicon"].tolist()), arrays["polarity"], arrays["reverses"], arrays["opens_clause"]
        )
        rules = ReadingRules.model_validate_json(arrays["rules"].item()) if "rules" in arrays else None
        publishers = tuple(arrays["publishers"].tolist()) if "publishers" in arrays else ()
        return cls(vocabulary, lexicon, rules, publishers)

    def arrays(self) -> Arrays:
        vocabulary, lexicon = self.vocabulary, self.lexicon
        return {
            "terms": np.array(vocabulary.terms, str),
            "aliases": np.array([alias.phrase for alias in vocabulary.aliases], str),
            "alias_stock": np.array([alias.stock for alias in vocabulary.aliases], np.int64),
            "alias_spelling": np.array([alias.spelling for alias in vocabulary.aliases], np.int64),
            "company_term": vocabulary.company_term,
            "theme_words": np.array(list(vocabulary.theme_term), str),
            "theme_term": np.array(list(vocabulary.theme_term.values()), np.int64),
            "publishers": np.array(self.publishers, str),
            "lexicon": np.array(lexicon.words, str),
            "polarity": lexicon.polarity,
            "reverses": lexicon.reverses,
            "opens_clause": lexicon.opens_clause,
            **({"rules": np.array(self.rules.model_dump_json())} if self.rules else {}),
        }
