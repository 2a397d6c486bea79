"""Which companies a sentence is about: those that it names or is tagged with, less the bystanders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.news.companies.names import Alias, NameFinder, Spelling, companies_of
from newsfactor.news.rules import ReadingRules, matches, rewritten
from newsfactor.news.text.passages import Passages
from newsfactor.news.text.tokens import Tokens, spans, spelled_out, word_array

Indices = NDArray[np.int64]

# What a rewrite puts before a ticker that is marked as one, as in `$NVDA`, and before capitals in brackets.
TICKER_MARK, ASIDE_MARK = "ticker0", "aside0"
_SHORTEST_BARE_TICKER = 3
# Models of format 2 were trained with these. A tag alone is often wrong, and more so among many.
_TAG_WEIGHT, _MOST_TAGS_ALONE = 0.4, 3
# A story with more tags or names than this is a round-up, whose weight they share.
_CROWD = 4


@dataclass(frozen=True)
class Subjects:
    """One entry for each company in each sentence. A company is the first stock of its share classes.

    `start` is the name's first token, or the sentence's for a company that is only tagged. `focus` is the sentence
    with this company as `@` and any other as `#`.
    """

    sentence: Indices
    company: Indices
    start: Indices
    named: NDArray[np.bool_]
    weight: NDArray[np.float64]
    focus: pa.Array

    def take(self, rows: Indices) -> "Subjects":
        return Subjects(*(getattr(self, each.name).take(rows) for each in fields(self)))


class SubjectFinder:
    """`tickers` maps each ticker that a stock has or had to the stock."""

    def __init__(self, aliases: Sequence[Alias], tickers: Mapping[str, int], rules: ReadingRules) -> None:
        self._rules = rules
        self.company_of = companies_of(aliases, max(tickers.values(), default=-1) + 1)
        named = {alias.phrase for alias in aliases}
        as_tickers = [alias for alias in _ticker_aliases(tickers, rules) if alias.phrase not in named]
        self._names = NameFinder([*aliases, *as_tickers])
        self._tickers = word_array(list(tickers))
        self._tagged_company = self.company_of[np.array(list(tickers.values()), np.int64)]
        brokers = [alias.stock for alias in aliases if alias.phrase in rules.brokers]
        self._is_broker = np.isin(self.company_of, self.company_of[brokers])

    def find(self, passages: Passages) -> tuple[Subjects, NDArray[np.bool_]]:
        """The subjects in the order of the text, and which tokens are part of any company's name."""
        tokens, stocks = passages.tokens, len(self.company_of)
        starts, ends, named = self._names.find_spans(tokens)
        companies, sentences = self.company_of[named], np.searchsorted(tokens.offsets, starts, "right") - 1
        owner = np.full(len(tokens.ids), -1, np.int32)
        owner[spans(starts, ends)[0]] = np.repeat(companies, ends - starts)

        first = np.sort(np.unique(sentences * stocks + companies, return_index=True)[1])
        by_name = self._subjects(tokens, owner, sentences[first], companies[first], starts[first], named=True)
        in_headline = passages.headline[by_name.sentence]
        headlined = (passages.article[by_name.sentence] * stocks + by_name.company)[in_headline]
        by_name = by_name.take(np.flatnonzero(~self._stands_by(by_name)))

        tags = pc.split_pattern(passages.tags, "|")
        tag_counts = np.asarray(pc.list_value_length(tags))
        by_tag = self._only_tagged(passages, owner, tags, headlined, by_name)
        found = _joined(by_name, by_tag)
        crowd = np.maximum(
            np.bincount(found.sentence)[found.sentence], tag_counts[passages.article[found.sentence]]
        )
        found.weight[:] *= passages.weights[found.sentence] * np.minimum(1, _CROWD / crowd)
        return found.take(np.argsort(found.start, kind="stable")), owner >= 0

    def _stands_by(self, subjects: Subjects) -> NDArray[np.bool_]:
        rules, focus = self._rules, subjects.focus
        comments = matches(focus, rules.commentary) & ~matches(focus, rules.own_business)
        return np.asarray(matches(focus, rules.bystander) | (comments & self._is_broker[subjects.company]))

    def _only_tagged(
        self,
        passages: Passages,
        owner: NDArray[np.int32],
        tags: pa.Array,
        headlined: Indices,
        by_name: Subjects,
    ) -> Subjects:
        """Tagged companies that the headline does not name, unless it is about a company that it does name."""
        stocks, tokens = len(self.company_of), passages.tokens
        known = np.asarray(pc.index_in(pc.list_flatten(tags), value_set=self._tickers).fill_null(-1))
        tagged = np.asarray(pc.list_parent_indices(tags))[known >= 0] * stocks
        article, company = np.divmod(
            np.setdiff1d(tagged + self._tagged_company[known[known >= 0]], headlined), stocks
        )

        headline = np.full(len(tags), -1)
        openers = np.flatnonzero(passages.headline)[::-1]
        headline[passages.article[openers]] = openers
        headline[passages.article[by_name.sentence[passages.headline[by_name.sentence]]]] = -1
        rivals = np.asarray(pc.list_value_length(tags))[article]
        kept = (headline[article] >= 0) & (rivals <= _MOST_TAGS_ALONE)
        sentence = headline[article[kept]]
        found = self._subjects(tokens, owner, sentence, company[kept], tokens.offsets[sentence], named=False)
        found.weight[:] = _TAG_WEIGHT / np.bincount(article[kept])[article[kept]]
        return found.take(np.flatnonzero(~matches(found.focus, f" {TICKER_MARK}")))

    def _subjects(
        self,
        tokens: Tokens,
        owner: NDArray[np.int32],
        sentence: Indices,
        company: Indices,
        start: Indices,
        *,
        named: bool,
    ) -> Subjects:
        at, bounds = spans(tokens.offsets[sentence], tokens.offsets[sentence + 1])
        this, other = len(tokens.words), len(tokens.words) + 1
        is_this = owner[at] == np.repeat(company, np.diff(bounds))
        ids = np.where(is_this, this, np.where(owner[at] >= 0, other, tokens.ids[at])).astype(np.int32)
        words = pa.concat_arrays([tokens.words, word_array(["@", "#"])])
        focus = spelled_out(
            Tokens(words, ids, tokens.flags[at], bounds), prefix="" if named else self._rules.tag_prefix
        )
        focus = rewritten(focus, self._rules.focus_rewrites)
        return Subjects(sentence, company, start, np.full(len(start), named), np.ones(len(start)), focus)


def _joined(first: Subjects, second: Subjects) -> Subjects:
    *numbers, focus = ([getattr(first, each.name), getattr(second, each.name)] for each in fields(Subjects))
    sentence, company, start, named, weight = map(np.concatenate, numbers)
    return Subjects(sentence, company, start, named, weight, pa.concat_arrays(focus))


def _ticker_aliases(tickers: Mapping[str, int], rules: ReadingRules) -> list[Alias]:
    aliases = []
    for ticker, stock in tickers.items():
        word = ticker.lower().replace("-", "0")
        aliases.append(Alias(TICKER_MARK + word, stock, Spelling.ANY))
        if word in rules.ordinary_words or len(word) == 1:
            continue
        aliases.append(Alias(ASIDE_MARK + word, stock, Spelling.ANY))
        if len(word) >= _SHORTEST_BARE_TICKER:
            aliases.append(Alias(word, stock, Spelling.TICKER))
        else:
            aliases += [Alias(f"{word} {noun}", stock, Spelling.TICKER) for noun in ("stock", "shares")]
    return aliases
