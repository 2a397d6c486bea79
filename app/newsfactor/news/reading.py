"""From articles to what a model's parts forecast from. There are two ways to read, and a model has one of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.companies.subjects import SubjectFinder, Subjects
from newsfactor.news.events import find_cues, find_events, find_reports
from newsfactor.news.findings import Mentions, Reading, joined
from newsfactor.news.rules import ReadingRules, matches
from newsfactor.news.terms.counting import Signs, TermCounter, balance
from newsfactor.news.terms.vocabulary import Vocabulary
from newsfactor.news.text.direction import Lexicon
from newsfactor.news.text.passages import Passages, passages_of
from newsfactor.news.text.tokens import Tokens, spans, tokenise, word_array

Indices = NDArray[np.int64]

# What may stand between the names of a joint subject: "Acme Inc and Bolt fall".
_LINKS = word_array(["and", "&", "inc", "corp", "co"])
_TITLE_FROM_TEXT = 200

# Every batch compiles the patterns anew, which this much text makes up for.
BATCH_BYTES = 16_000_000
_BYTES_AN_ARTICLE = 40


def titles_of(articles: pd.DataFrame) -> pd.Series:
    """To show each article by. One without a title goes by the start of its text."""
    return articles["title"].where(articles["title"] != "", articles["text"].str[:_TITLE_FROM_TEXT])


class NewsReader(Protocol):
    def read(self, articles: pd.DataFrame, signs: Signs) -> Reading: ...


class WordReader:
    """Counts every word of title and body alike, and takes each name as a subject: the paper's way, and format 1's."""

    def __init__(self, vocabulary: Vocabulary, lexicon: Lexicon) -> None:
        self._counter = TermCounter(vocabulary, lexicon)

    def read(self, articles: pd.DataFrame, signs: Signs) -> Reading:
        return self._counter.read(tokenise(articles["title"], articles["text"]), signs)


class StoryReader:
    """Reads title and lead for who the story is about, what happened to them, and what it says of the market."""

    def __init__(
        self, vocabulary: Vocabulary, lexicon: Lexicon, rules: ReadingRules, tickers: Mapping[str, int]
    ) -> None:
        self._vocabulary, self._lexicon, self._rules = vocabulary, lexicon, rules
        self._counter = TermCounter(vocabulary, lexicon)
        self._subjects = SubjectFinder(vocabulary.aliases, tickers, rules)

    def read(self, articles: pd.DataFrame, signs: Signs) -> Reading:
        parts = [
            self.read_passages(passages_of(batch, self._rules), [signs])[signs]
            for batch in in_batches([articles])
        ]
        sizes = [part.terms.shape[0] for part in parts]
        return Reading(
            sparse.vstack([part.terms for part in parts], format="csr"),
            joined([part.mentions for part in parts], sizes),
            joined([part.reports for part in parts], sizes),
            np.concatenate([part.is_filler for part in parts]),
        )

    def read_passages(self, passages: Passages, ways: Sequence[Signs]) -> dict[Signs, Reading]:
        """A reading for each way to sign terms. They differ in `terms` alone."""
        subjects, in_a_name = self._subjects.find(passages)
        reports, report_sentences = find_reports(passages, self._rules)
        mentions = self._mentions(passages, subjects, in_a_name)

        # A headline on one company says little of the market, and a body's asides say less.
        shared = passages.headline.copy()
        shared[subjects.sentence] = False
        shared[report_sentences] = True
        sentences = np.flatnonzero(shared)
        by_article = sparse.csr_array(
            (passages.weights[sentences], (passages.article[sentences], np.arange(len(sentences)))),
            (len(passages.tags), len(sentences)),
        )
        tokens, readings = passages.tokens.select(shared), {}
        for signs in ways:
            terms = by_article @ self._counter.terms(tokens, signs)
            terms.data = terms.data.clip(-1, 1).astype(np.float32)
            readings[signs] = Reading(terms, mentions, reports, passages.is_filler)
        return readings

    def _mentions(self, passages: Passages, subjects: Subjects, in_a_name: NDArray[np.bool_]) -> Mentions:
        tokens, count = passages.tokens, len(subjects.start)
        # Only the sentences that have a subject are needed from here on.
        wanted = np.zeros(len(tokens), bool)
        wanted[subjects.sentence] = True
        in_a_name = in_a_name[np.repeat(wanted, np.diff(tokens.offsets))]
        within = subjects.start - tokens.offsets[subjects.sentence]
        tokens, sentence = tokens.select(wanted), (np.cumsum(wanted) - 1)[subjects.sentence]
        start = tokens.offsets[sentence] + within

        first, last, is_object = self._scopes(tokens, sentence, start, in_a_name)
        slots = self._counter.slots(tokens)[:, :2]
        slots[in_a_name] = -1
        sides = []
        for begin, end in ((start, last), (first, start)):
            at, bounds = spans(begin, end)
            sides.append(balance(slots[at], np.ones(len(at), np.int8), bounds, self._vocabulary.plain_terms))
        direction = np.where(is_object, 0, self._lexicon.directions(tokens, "clause")[start]).astype(np.int8)

        # Share classes have all their news in common.
        stocks = len(self._subjects.company_of)
        classes = sparse.csr_array(
            (np.ones(stocks), (self._subjects.company_of, np.arange(stocks))), (stocks,) * 2
        )
        each = classes[subjects.company]
        row = np.repeat(np.arange(count), np.diff(each.indptr))
        article = passages.article[subjects.sentence][row]
        focus, movement = subjects.focus, self._rules.word_of_movement
        return Mentions(
            article=article,
            stock=each.indices.astype(np.int64),
            weight=subjects.weight[row],
            direction=direction[row],
            terms=sparse.hstack(sides, format="csr")[row],
            events=find_events(focus, direction, self._rules)[row],
            cues=find_cues(focus, self._rules)[row],
            publisher=passages.publishers[article],
            wording=pd.util.hash_array(focus.to_numpy(zero_copy_only=False))[row],
            speaks_of_movement=(matches(focus, movement) if movement else np.zeros(count, bool))[row],
        )

    def _scopes(
        self, tokens: Tokens, sentence: Indices, start: Indices, in_a_name: NDArray[np.bool_]
    ) -> tuple[Indices, Indices, NDArray[np.bool_]]:
        """The tokens that speak of each subject, and whether it is the object of another, as in "X sues Y".

        A clause that names a company begins that company's part of the sentence.
        """
        clause_starts = self._lexicon.clause_starts(tokens)
        clause = clause_starts[np.searchsorted(clause_starts, start, side="right") - 1]
        # The clauses that name a company, the first subject of each, and each subject's place among them.
        taken, opener, place = np.unique(clause, return_index=True, return_inverse=True)
        begin, end = tokens.offsets[sentence], tokens.offsets[sentence + 1]
        previous_clause = np.append(-1, taken)[place]
        next_clause = np.append(taken, len(tokens.ids))[place + 1]
        follows_another, last = previous_clause >= begin, np.minimum(next_clause, end)

        is_link = np.isin(tokens.ids, np.flatnonzero(tokens.find(_LINKS) >= 0))
        other_words = np.cumsum(~(in_a_name | is_link))
        first_name_in_clause = start[opener[place]]
        is_object = other_words[start] > other_words[first_name_in_clause]
        return np.where(follows_another, clause, begin), last, is_object


def in_batches(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The articles of one or more parts, in order and in at least one batch.

    The cuts do not depend on where parts end, since sums over batches differ by the cuts in their last digit.
    """
    pieces: list[pd.DataFrame] = []
    bytes_before = 0
    for articles in parts:
        sizes = _sizes(articles)
        ends = bytes_before + np.cumsum(sizes)
        starts = ends - sizes
        begins_a_batch = (ends // BATCH_BYTES > starts // BATCH_BYTES) & (starts > 0)
        cuts = [0, *np.flatnonzero(begins_a_batch).tolist()]
        for first, last in pairwise(cuts):
            yield pd.concat([*pieces, articles.iloc[first:last]], ignore_index=True)
            pieces = []
        pieces.append(articles.iloc[cuts[-1] :])
        bytes_before += int(sizes.sum())
    yield pd.concat(pieces, ignore_index=True)


def _sizes(articles: pd.DataFrame) -> NDArray[np.int64]:
    sizes = np.full(len(articles), _BYTES_AN_ARTICLE)
    for column in ("title", "text"):
        sizes += np.asarray(pc.binary_length(pa.array(articles[column], pa.large_string())))
    return sizes
