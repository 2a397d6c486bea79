"""The sentences of an article that are worth reading: its title, and its lead without boilerplate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.news.rules import ReadingRules, matches, rewritten
from newsfactor.news.text.figures import with_margins, with_outcomes
from newsfactor.news.text.tokens import SENTENCE, Tokens, join_tokens, spelled_out, tokenise

# Models of format 2 were trained with these, so a change needs a new format.
LEAD_SENTENCES = 3
LEAD_WEIGHT = 0.3
_CHARACTERS_READ = 1500


@dataclass(frozen=True)
class Passages:
    """Each text of `tokens` is one sentence, of the article `article`.

    `headline` marks the sentences of the title, or the first sentence of an article that has no title. The other
    fields have an entry for each article. Filler has no sentences here.
    """

    tokens: Tokens
    article: NDArray[np.int64]
    headline: NDArray[np.bool_]
    tags: pa.Array
    publishers: NDArray[np.object_]
    years: NDArray[np.int64]
    is_filler: NDArray[np.bool_]

    @property
    def weights(self) -> NDArray[np.float64]:
        return np.where(self.headline, 1.0, LEAD_WEIGHT)


def passages_of(articles: pd.DataFrame, rules: ReadingRules) -> Passages:
    titles, title_article = _sentences(articles["title"], rules)
    bodies, body_article = _sentences(articles["text"], rules)

    news = ~matches(spelled_out(bodies), rules.boilerplate)
    bodies, body_article = bodies.select(news), body_article[news]
    place = np.arange(len(body_article)) - np.searchsorted(body_article, body_article)
    lead = place < LEAD_SENTENCES
    untitled = np.bincount(title_article, minlength=len(articles)) == 0
    stands_for_title = (place == 0) & untitled[body_article]
    tokens = join_tokens([titles, bodies.select(lead)])
    article = np.concatenate([title_article, body_article[lead]])
    headline = np.concatenate([np.ones(len(titles), bool), stands_for_title[lead]])

    is_filler = np.zeros(len(articles), bool)
    if rules.filler:
        headlines = spelled_out(tokens.select(headline))
        is_filler[article[headline][matches(headlines, rules.filler)]] = True
        is_filler[article[headline][matches(headlines, rules.never_filler)]] = False
    kept = ~is_filler[article]
    return Passages(
        tokens.select(kept),
        article[kept],
        headline[kept],
        tags=_array(articles["tickers"]),
        publishers=_publishers(articles["publisher"]),
        years=articles["session"].dt.year.to_numpy(np.int64),
        is_filler=is_filler,
    )


def _publishers(column: pd.Series) -> NDArray[np.object_]:
    """One spelling for each: "The Wire", "wire" and "Wire.com" are the same."""
    codes, names = pd.factorize(column)
    plain = names.str.lower().str.replace(r"^the |^www\.|\.com$|\W", "", regex=True)
    return np.asarray(plain.to_numpy(object)[codes])


def _sentences(column: pd.Series, rules: ReadingRules) -> tuple[Tokens, NDArray[np.int64]]:
    texts = _array(column)
    written = np.flatnonzero(np.asarray(pc.binary_length(texts)))
    beginnings = pc.utf8_slice_codeunits(texts.take(written), 0, _CHARACTERS_READ)
    if rules.marks_wide_margins:
        beginnings = with_margins(beginnings)
    tokens = tokenise(rewritten(with_outcomes(beginnings, rules.bad_things), rules.rewrites))
    starts = np.flatnonzero(tokens.flags & SENTENCE)
    article = written[np.searchsorted(tokens.offsets, starts, side="right") - 1]
    return Tokens(tokens.words, tokens.ids, tokens.flags, np.append(starts, len(tokens.ids))), article


def _array(column: pd.Series) -> pa.Array:
    texts = pa.array(column, pa.large_string())
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
