"""The article that tells why a stock is moving.

Each article about a stock gets a score: how strong a cause it tells, in the stock's daily deviations and the way that
the stock is moving, times the model's trust in it. The best one is the reason, if it is strong enough for a move of
that size. A stock with none may follow a peer that has one.
"""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.model import Model
from newsfactor.model.trust import EVENTS, KINDS, MOVES, Claims, prior_trust, trust_in
from newsfactor.news.findings import Mentions
from newsfactor.news.patterns.headline_kinds import GIVES_A_CAUSE, MOVE_WORDS, NEVER_A_REASON, ROUTINE
from newsfactor.news.reading import titles_of
from newsfactor.news.rules import matches
from newsfactor.news.text.tokens import spelled_out, tokenise

# In deviations: what a headline counts for that gives results, that links the move to something, or that is only news.
_RESULTS, _MOVE_WITH_A_CAUSE, _ANY_NEWS = 1.0, 1.2, 0.15
_STRONGEST_CAUSE = 2.0
# A headline that is also about the market tells one stock's story in passing.
_IN_PASSING = 0.3
_LEAST_SCORE, _SCORE_FOR_EACH_DEVIATION, _MOST_DEVIATIONS = 0.04, 0.015, 4.0
# A peer leads with a clear reason and a move of a deviation or more. Its move times their correlation must account
# for this share of the follower's.
_CLEAR_SCORE, _LEAST_CORRELATION, _SHARE_EXPLAINED = 0.5, 0.25, 0.3


class Cause(NamedTuple):
    """`about` is the stock that the article is about, and `events` are what was read of that company in it."""

    title: str
    url: str
    published: datetime | None
    events: list[str]
    about: int


def find_reasons(model: Model, articles: pd.DataFrame, inputs: Inputs, own_moves: Array) -> dict[int, Cause]:
    """By stock, for the one morning of `inputs`. `own_moves` are the log returns beyond the market to be explained."""
    mentions, titles = inputs.stories.mentions, titles_of(articles)
    if not len(mentions.stock):
        return {}
    moves = own_moves / inputs.exposures.volatility[0]
    scores = _scores(model, titles, inputs, np.sign(moves)[mentions.stock])
    needed = _LEAST_SCORE + _SCORE_FOR_EACH_DEVIATION * np.minimum(np.abs(moves), _MOST_DEVIATIONS)
    best_first = np.argsort(-scores, kind="stable")
    best = best_first[np.unique(mentions.stock[best_first], return_index=True)[1]]

    def reason(article: int, stock: int) -> Cause:
        read = mentions.events[np.flatnonzero((mentions.article == article) & (mentions.stock == stock))]
        published = articles["published"].iloc[article]
        return Cause(
            titles.iloc[article],
            articles["url"].iloc[article],
            None if pd.isna(published) else published.to_pydatetime(),
            [model.wording.events[event].name for event in np.unique(read.indices)],
            stock,
        )

    chosen = best[scores[best] >= needed[mentions.stock[best]]]
    own = {
        int(mentions.stock[each]): reason(mentions.article[each], int(mentions.stock[each]))
        for each in chosen
    }
    leaders = mentions.stock[chosen[scores[chosen] >= _CLEAR_SCORE]]
    return {stock: own[leader] for stock, leader in _followers(model, inputs, moves, leaders).items()} | own


def _scores(model: Model, titles: pd.Series, inputs: Inputs, way: Array) -> Array:
    """One for each mention. `way` is the sign of its stock's move."""
    stories, wording, mentions = inputs.stories, model.wording, inputs.stories.mentions
    claims = Claims(wording, stories.mornings, mentions, stories.usual_mentions, inputs.exposures)
    trust = np.ones((len(KINDS), len(way)))
    if wording.rules:
        trust = trust_in(claims, prior_trust(wording) if model.weights.trust is None else model.weights.trust)

    # Mentions × events, and above 0 where an event points the way that the stock is moving.
    alignment = (mentions.events.toarray() > 0) * claims.of_events(lambda event: event.prior) * way[:, None]
    is_cause = claims.of_events(lambda event: bool(event.pattern) and not event.is_move)
    agreeing, opposing = alignment.clip(0) @ is_cause, (-alignment).clip(0) @ is_cause
    move_told = alignment @ claims.of_events(lambda event: event.is_move)
    # Results move a stock either way, whether they beat or miss.
    cause = np.minimum(agreeing + _RESULTS * claims.tells(lambda event: event.is_earnings), _STRONGEST_CAUSE)

    headlines = spelled_out(tokenise(titles)).take(mentions.article)
    links_the_move = (move_told > 0) & ((cause > 0) | matches(headlines, GIVES_A_CAUSE))
    scores = (cause + _ANY_NEWS * (opposing == 0)) * trust[EVENTS]
    scores += _MOVE_WITH_A_CAUSE * links_the_move * trust[MOVES]
    scores *= mentions.weight * np.where(np.isin(mentions.article, stories.reports.article), _IN_PASSING, 1)
    is_unfit = (
        (move_told < 0) | matches(headlines, NEVER_A_REASON) | (matches(headlines, ROUTINE) & (agreeing == 0))
    )
    return np.asarray(scores * ~is_unfit * _say_more(model, headlines, mentions))


def _say_more(model: Model, headlines: pa.Array, mentions: Mentions) -> NDArray[np.bool_]:
    """For each mention, whether its headline holds any word besides the company's name and words for a move."""

    def says_more(headline: str, stock: int) -> bool:
        names = {*re.findall(r"\w+", model.names[stock].lower()), model.tickers[stock].lower()}
        return bool(set(filter(str.isalpha, headline.split())) - MOVE_WORDS - names)

    return np.array(list(map(says_more, headlines.to_pylist(), mentions.stock)), bool)


def _followers(model: Model, inputs: Inputs, moves: Array, leaders: NDArray[np.int64]) -> dict[int, int]:
    """For each stock whose move a leader of its sector accounts for, that leader. A takeover says nothing of peers."""
    stories, loadings = inputs.stories, inputs.loadings.peers.loadings
    leaders = np.setdiff1d(leaders[np.abs(moves[leaders]) >= 1], stories.mentions.stock[stories.is_private])
    if not len(leaders):
        return {}
    sectors = np.array(model.sectors)
    correlations = loadings @ loadings[leaders].T * (sectors[:, None] == sectors[leaders])
    passed_on = np.where(correlations >= _LEAST_CORRELATION, correlations, 0) * moves[leaders]
    passed_on *= np.sign(moves)[:, None]
    follows = np.flatnonzero(passed_on.max(axis=1) > _SHARE_EXPLAINED * np.abs(moves))
    return {int(stock): int(leaders[passed_on[stock].argmax()]) for stock in follows}
