"""How far to trust a reading: that what a sentence tells of a company is true, and has happened since the close.

    trust = 1 / (1 + exp(−weights · (a claim's circumstances, its cues, its publisher, its words)))

Each kind of claim has its own row of weights. They start from priors, and are fitted so that trust × the
move that a sentence claims comes close to the move that followed.

In order: what each mention claims, the circumstances that bear on that, the logistic model and its fit, and the
stories that a company's mentions add up to.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse, special

from newsfactor.market.exposures import EARLIER_DAYS, PREVIOUS_DAY, Exposures
from newsfactor.model.inputs import Array, Stories
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Findings, Mentions
from newsfactor.news.mornings import Mornings
from newsfactor.news.rules import Event
from newsfactor.solvers.ridge import minimise_with_ridge

# Claims: what each mention says, in that stock's daily deviations, and who else says the same.

# The two kinds of claim: a move of the shares, and any other event.
MOVES, EVENTS = KINDS = 0, 1
# No claim counts for more deviations than this.
_LARGEST_CLAIM = 8.0
# An event's weight is for the average telling of it. One that is fully trusted moves a stock this many times as far.
_FULL_EFFECT = 2.5


class Claims:
    """Arrays have an entry for each mention. `cell` numbers its stock-day, and `usual_mentions` is days × stocks."""

    def __init__(
        self,
        wording: Wording,
        mornings: Mornings,
        mentions: Mentions,
        usual_mentions: Array,
        exposures: Exposures,
    ) -> None:
        day, stock = mornings.day[mentions.article], mentions.stock
        self.wording, self.mentions = wording, mentions
        self.cell: NDArray[np.int64] = day * usual_mentions.shape[1] + stock
        self.age: Array = mornings.ages[mentions.article]
        self.usual_mentions: Array = usual_mentions[day, stock]
        self.past_moves: Array = exposures.past_moves[day, stock]
        self.volatility: Array = np.nan_to_num(exposures.volatility[day, stock], nan=np.inf)
        self.own_share: Array = np.nan_to_num(exposures.own_share[day, stock])
        self._same_words = _group_numbers(self.cell, mentions.wording)
        self._same_article = _group_numbers(self.cell, mentions.article)

    def of_events(self, value: Callable[[Event], float]) -> Array:
        """One for each of the model's events."""
        return np.array([value(event) for event in self.wording.events], float)

    @cached_property
    def amounts(self) -> sparse.coo_array:
        """Mentions × events: what each event's weight is multiplied by, if it is fully trusted."""
        found = self.mentions.events.tocoo()
        stated = np.minimum(found.data / self.volatility[found.row], _LARGEST_CLAIM)
        effect = self.of_events(lambda event: 1 if event.is_move else _FULL_EFFECT)[found.col]
        states_size = self.of_events(lambda event: event.states_size)[found.col]
        amounts = np.where(states_size, stated, self.own_share[found.row] * effect)
        return sparse.coo_array((amounts, found.coords), found.shape)

    @cached_property
    def sizes(self) -> Array:
        """`KINDS` × mentions: the move that it claims, with its sign."""
        moves = self.of_events(lambda event: event.prior * event.is_move)
        others = self.of_events(lambda event: event.prior * (not event.is_move))
        return np.stack([self.amounts.tocsr() @ each for each in (moves, others)]).clip(
            -_LARGEST_CLAIM, _LARGEST_CLAIM
        )

    @cached_property
    def stated_move(self) -> Array:
        """As a log return, and 0 where none is stated."""
        signs = self.of_events(lambda event: np.sign(event.prior) * event.states_size)
        return np.asarray(self.mentions.events @ signs)

    @cached_property
    def voices(self) -> Array:
        """Copies of one sentence share a weight of one, so that a syndicated story does not agree with itself."""
        return np.asarray(self.mentions.weight / np.bincount(self._same_words)[self._same_words])

    @cached_property
    def others_up_and_down(self) -> tuple[Array, Array]:
        """How many others claim a rise of the same stock, and how many a fall."""
        told = self.sizes.sum(axis=0)
        return self.from_others(told > 0), self.from_others(told < 0)

    def tells(self, is_of_the_kind: Callable[[Event], bool]) -> NDArray[np.bool_]:
        return np.asarray(self.mentions.events @ self.of_events(is_of_the_kind) > 0)

    def in_cell(self, values: Array | NDArray[np.bool_]) -> Array:
        """The sum over all mentions of the same stock that morning."""
        return np.bincount(self.cell, values)[self.cell].astype(float)

    def from_others(self, says_so: NDArray[np.bool_]) -> Array:
        """How many say so of the same stock that morning, in other articles and in other words."""
        voices = self.voices * says_so
        article, words = (
            np.bincount(group, voices)[group] for group in (self._same_article, self._same_words)
        )
        return np.asarray((self.in_cell(voices) - article - words + voices).clip(0))


# Circumstances: a claim's hour, the morning's other articles, and earlier prices.

# Hours before the cutoff. After an ordinary night the previous close is 17.4 hours old.
_LAST_HOURS, _EARLY_HOURS, _AFTER_THE_CLOSE, _ONE_NIGHT = 2.5, 5.5, 15.0, 17.5
_MOST_VOICES = 3
_HUGE_MOVE = 0.25
# In deviations. An event that claims this much could be the cause of a huge move.
_A_CAUSE = 0.5
# A stated move is a real one told again if they differ by under the first share of it, and not from the second on.
_THE_SAME, _ANOTHER = 0.08, 0.4


class Circumstance(NamedTuple):
    """The weights are prior log odds of trust. `measure` takes the claims, and the sign of each."""

    name: str
    on_moves: float
    on_events: float
    measure: Callable[[Claims, Array], Array | NDArray[np.bool_]]


def _aged(after: float, up_to: float) -> Callable[[Claims, Array], NDArray[np.bool_]]:
    return lambda claims, _: (claims.age > after) & (claims.age <= up_to)


def _fresh_or_untimed(claims: Claims, _: Array) -> NDArray[np.bool_]:
    return ~(claims.age > _LAST_HOURS)


def _more_news_than_usual(claims: Claims, _: Array) -> Array:
    return np.asarray(np.log((claims.in_cell(claims.voices) + 1) / (claims.usual_mentions + 2)).clip(0, 1))


def _reports_results(claims: Claims, _: Array) -> Array:
    return claims.in_cell(claims.mentions.weight * claims.tells(lambda event: event.is_earnings)).clip(0, 1)


def _listed_as_moving(claims: Claims, _: Array) -> NDArray[np.bool_]:
    return claims.in_cell(claims.tells(lambda event: event.lists_movers)) > 0


def _agreeing(claims: Claims, sign: Array) -> Array:
    return np.where(sign > 0, *claims.others_up_and_down)


def _others_agree(claims: Claims, sign: Array) -> Array:
    """Of a company that is always in the news, some article always says the same."""
    beyond_the_usual = _agreeing(claims, sign) / (1 + claims.usual_mentions / _MOST_VOICES)
    return np.log1p(np.minimum(beyond_the_usual, _MOST_VOICES))


def _balance_of_others(claims: Claims, sign: Array) -> Array:
    lead = _agreeing(claims, sign) - _agreeing(claims, -sign)
    return _MOST_VOICES * lead / (claims.in_cell(claims.voices) + 2)


def _moved_that_way_yesterday(claims: Claims, sign: Array) -> Array:
    return np.asarray(np.log1p((sign * claims.past_moves[:, PREVIOUS_DAY] / claims.volatility).clip(0)))


def _moved_far_yesterday(claims: Claims, _: Array) -> Array:
    return _if_large(claims.past_moves[:, PREVIOUS_DAY] / claims.volatility)


def _moved_that_way_before(claims: Claims, sign: Array) -> Array:
    that_way = sign[:, None] * claims.past_moves[:, EARLIER_DAYS]
    return _if_large(that_way.max(axis=1).clip(0) / claims.volatility)


def _if_large(deviations: Array) -> Array:
    """Next to nothing for an ordinary move, and about 1 for three deviations."""
    return np.log1p(deviations**2 / 4)


def _retells(days: list[int], *, if_large: bool) -> Callable[[Claims, Array], Array]:
    def likeness(claims: Claims, _: Array) -> Array:
        stated = claims.stated_move
        apart = np.abs(stated[:, None] - claims.past_moves[:, days]).min(axis=1)
        share = np.divide(apart, np.abs(stated), out=np.full_like(apart, np.inf), where=stated != 0)
        # Small moves are alike by chance all the time.
        rarity = np.minimum(_if_large(stated / claims.volatility), 1) if if_large else 1
        return np.asarray(rarity * np.interp(share, [_THE_SAME, _ANOTHER], [1, 0]))

    return likeness


def _size_of_stated_move(claims: Claims, _: Array) -> Array:
    """0 for about two deviations, and where none is stated."""
    stated = np.abs(claims.stated_move)
    return np.where(stated > 0, np.log1p(stated / claims.volatility) - 1, 0)


def _gives_no_figure(claims: Claims, _: Array) -> NDArray[np.bool_]:
    return np.asarray((claims.sizes[MOVES] != 0) & (claims.stated_move == 0))


def _famous_without_a_figure(claims: Claims, sign: Array) -> Array:
    """Every small move of a famous stock gets a headline."""
    return np.where(_gives_no_figure(claims, sign), np.log1p(claims.usual_mentions), 0.0)


def _huge_without_a_cause(claims: Claims, sign: Array) -> NDArray[np.bool_]:
    vouches = np.array([cue.tells_when_or_why for cue in claims.wording.cues], float)
    has_cause = (np.abs(claims.sizes[EVENTS]) > _A_CAUSE) + claims.mentions.cues @ vouches > 0
    stated = np.abs(claims.stated_move)
    is_alone = claims.from_others(stated > _HUGE_MOVE / 2) + _reports_results(claims, sign) == 0
    return np.asarray((stated > _HUGE_MOVE) & ~has_cause & is_alone)


def _little_known(claims: Claims, _: Array) -> NDArray[np.bool_]:
    known = {"", *claims.wording.publishers}
    return np.array([name not in known for name in claims.mentions.publisher], bool)


# A model file holds a weight for each of these, in this order, so a change needs a new format.
CIRCUMSTANCES = (
    Circumstance("always", -0.3, -0.5, lambda _, sign: np.ones(len(sign))),
    Circumstance("in the last hours before the open", 0.5, 0.3, _fresh_or_untimed),
    Circumstance("early in the morning", 0.0, 0.0, _aged(_LAST_HOURS, _EARLY_HOURS)),
    Circumstance("just after the close", 0.0, 0.0, _aged(_AFTER_THE_CLOSE, _ONE_NIGHT)),
    Circumstance("over a weekend or holiday", -2.0, -0.7, _aged(_ONE_NIGHT, np.inf)),
    Circumstance("not named in a headline", -1.5, -1.5, lambda claims, _: 1 - claims.mentions.weight),
    Circumstance("often in the news", -0.5, -0.6, lambda claims, _: np.log1p(claims.usual_mentions)),
    Circumstance("more news than usual", 0.3, 0.2, _more_news_than_usual),
    Circumstance("reports results", 0.7, 0.5, _reports_results),
    Circumstance("on a list of movers", 1.0, 1.0, _listed_as_moving),
    Circumstance("other articles agree", 0.7, 0.5, _others_agree),
    Circumstance("other articles disagree", -0.7, -0.5, lambda claims, sign: _others_agree(claims, -sign)),
    Circumstance("most of its articles agree", 0.7, 0.5, _balance_of_others),
    Circumstance("moved that way yesterday", -1.0, -0.5, _moved_that_way_yesterday),
    Circumstance("moved far yesterday", -0.5, -0.5, _moved_far_yesterday),
    Circumstance("moved that way earlier in the week", -0.5, -0.3, _moved_that_way_before),
    Circumstance("states yesterday's move", -3.0, -2.0, _retells([PREVIOUS_DAY], if_large=False)),
    Circumstance("the same, of a large move", -4.0, -3.0, _retells([PREVIOUS_DAY], if_large=True)),
    Circumstance("states an earlier large move", -6.0, -4.0, _retells(EARLIER_DAYS, if_large=True)),
    Circumstance("tells a move without a figure", -0.5, 0.0, _gives_no_figure),
    Circumstance("the same, of a famous company", -0.7, 0.0, _famous_without_a_figure),
    Circumstance("states a large move", 0.0, 0.0, _size_of_stated_move),
    Circumstance("states a huge move without a cause", -5.0, 0.0, _huge_without_a_cause),
    Circumstance("from a little-known publisher", -0.3, -0.2, _little_known),
)


# The logistic model, and its fit.

# Below this a reading counts for nothing, however large its claim.
_LEAST_TRUST = 0.04
_RIDGES = {"circumstance": 3.0, "cue": 4.0, "publisher": 2.0, "term": 15.0}
# In deviations. Larger errors count by their size, and not by its square.
_LARGEST_SURPRISE = 1.0
# About the square of trust's slope, which scales the search's steps.
_SQUARED_SLOPE = 0.02
_ITERATIONS = 80
_MENTIONS_AT_ONCE = 50_000


def trust_labels(wording: Wording) -> list[tuple[str, str]]:
    return [
        *(("circumstance", each.name) for each in CIRCUMSTANCES),
        *(("cue", cue.name) for cue in wording.cues),
        *(("publisher", name) for name in wording.publishers),
        *(("term", term) for term in wording.vocabulary.terms[: wording.vocabulary.words]),
    ]


def prior_trust(wording: Wording) -> Array:
    """The weights before any day is seen: `KINDS` × labels."""
    priors = [(each.on_moves, each.on_events) for each in CIRCUMSTANCES]
    priors += [(cue.on_moves, cue.on_events) for cue in wording.cues]
    weights = np.zeros((len(KINDS), len(trust_labels(wording))))
    weights[:, : len(priors)] = np.transpose(priors)
    return weights


def trust_in(claims: Claims, weights: Array) -> Array:
    """`KINDS` × mentions, from 0 to 1."""
    every = np.arange(len(claims.cell))
    trust = special.expit(
        [
            np.concatenate([block @ weights[kind] for block in _features(claims, kind, every)])
            for kind in KINDS
        ]
    )
    return np.where(trust < _LEAST_TRUST, 0, trust)


def fit_trust(claims: Claims, own_moves: Array, centre: Array) -> Array:
    """A robust least squares, drawn toward `centre`.

    `own_moves` is days × stocks: the move beyond the market's, in deviations, and NaN where it must not be seen.
    """
    ridge = np.array([_RIDGES[kind] for kind, _ in trust_labels(claims.wording)])
    moved = own_moves.ravel()[claims.cell]

    def fit(kind: int) -> Array:
        rows = np.flatnonzero((claims.sizes[kind] != 0) & np.isfinite(moved))
        features = sparse.vstack(list(_features(claims, kind, rows)), format="csr")
        claimed, actual = claims.sizes[kind, rows], moved[rows]
        # All that is told of one stock on one morning is borne out together, or not.
        cell = np.unique(claims.cell[rows], return_inverse=True)[1]
        counts = np.bincount(cell)[cell] ** -0.5

        def loss(weights: Array) -> tuple[float, Array]:
            trust = special.expit(features @ weights)
            residuals = actual - trust * claimed
            clipped = counts * residuals.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
            gradient = -((clipped * claimed * trust * (1 - trust)) @ features)
            return counts @ special.huber(_LARGEST_SURPRISE, residuals), gradient

        curvature = _SQUARED_SLOPE * (counts * claimed**2) @ features.power(2)
        return minimise_with_ridge(loss, centre[kind], ridge, curvature, _ITERATIONS)

    return np.stack([fit(kind) for kind in KINDS])


def _features(claims: Claims, kind: int, rows: NDArray[np.intp]) -> Iterator[sparse.csr_array]:
    """Those mentions × `trust_labels`, in one or more blocks, since making one takes several times its memory."""
    sign, circumstances = np.sign(claims.sizes[kind]), np.empty((len(rows), len(CIRCUMSTANCES)))
    for number, each in enumerate(CIRCUMSTANCES):
        circumstances[:, number] = each.measure(claims, sign)[rows]
    for first in range(0, max(len(rows), 1), _MENTIONS_AT_ONCE):
        block = slice(first, first + _MENTIONS_AT_ONCE)
        yield _with_wording(circumstances[block], claims, rows[block])


def _with_wording(circumstances: Array, claims: Claims, wanted: NDArray[np.intp]) -> sparse.csr_array:
    mentions, wording = claims.mentions, claims.wording
    known = pd.Index(wording.publishers, dtype=object).get_indexer(mentions.publisher[wanted])
    rows = np.flatnonzero(known >= 0)
    publishers = sparse.csr_array(
        (np.ones(len(rows)), (rows, known[rows])), (len(known), len(wording.publishers))
    )

    words, other_side = wording.vocabulary.words, wording.vocabulary.plain_terms
    terms = mentions.terms[wanted]
    on_either_side = terms[:, :words].maximum(terms[:, other_side : other_side + words])
    blocks = [sparse.csr_array(circumstances), mentions.cues[wanted], publishers, on_either_side]
    return sparse.hstack(blocks, format="csr", dtype=float)


# Stories: each event once, as far as its most credible telling is trusted.

# A telling with a figure says more, so it is chosen over one without unless that is trusted this many times as far.
_WORTH_OF_A_FIGURE = 4.0
# Events of one morning overlap ("beats, raises its outlook"), so their expected deviations level off around here.
_FULL_PILE = 3.0
# A move of the shares that is fully trusted already holds this share of the effect of the events behind it.
_HELD_IN_THE_MOVE = 0.7
# At about this trust, the words around a name count as much as their weights say.
_USUAL_TRUST = 0.5


def stories_of(
    wording: Wording,
    trust: Array | None,
    mornings: Mornings,
    reading: Findings,
    usual_mentions: Array,
    fullness: Array,
    exposures: Exposures,
) -> Stories:
    """`trust` is the weights for `trust_in`, in a model that has them."""
    mentions = reading.mentions
    # Among a handful of articles, even a famous company's one mention stands out.
    expected_mentions = usual_mentions * fullness[:, None]
    has_event = mentions.events @ np.array([event.prior != 0 for event in wording.events], float) > 0
    stories = Stories(
        mornings=mornings,
        mentions=mentions,
        reports=reading.reports,
        usual_mentions=expected_mentions,
        fullness=fullness,
        stakes=np.ones(len(has_event)),
        events=mentions.events,
        has_event=has_event,
        is_private=np.zeros(len(has_event), bool),
    )
    if trust is not None:
        return _as_trusted(stories, Claims(wording, mornings, mentions, expected_mentions, exposures), trust)
    return stories


def _as_trusted(stories: Stories, claims: Claims, weights: Array) -> Stories:
    trust = trust_in(claims, weights)
    signed_trust = (trust * np.sign(claims.sizes)).sum(axis=0)
    belief = (signed_trust / _USUAL_TRUST).clip(-1, 1)
    return replace(
        stories,
        stakes=trust[EVENTS] / _USUAL_TRUST * claims.own_share * ~claims.mentions.speaks_of_movement,
        events=_each_event_once(claims, trust),
        is_private=_private(claims, trust),
        witnesses=belief * claims.voices,
    )


def _each_event_once(claims: Claims, trust: Array) -> sparse.csr_array:
    found, events = claims.amounts, len(claims.wording.events)
    prior = claims.of_events(lambda event: event.prior)[found.col]
    is_move = claims.of_events(lambda event: event.is_move)[found.col] > 0
    trusted = trust[np.where(is_move, MOVES, EVENTS), found.row]

    # A rise of the shares is one story, with a figure or without, and so is a fall.
    a_fall, a_rise, subjects = events, events + 1, events + 2
    subject = np.where(is_move, np.where(prior > 0, a_rise, a_fall), found.col)
    story = claims.cell[found.row] * subjects + subject
    has_a_figure = claims.of_events(lambda event: event.states_size)[found.col] > 0
    worth = trusted * np.where(has_a_figure, _WORTH_OF_A_FIGURE, 1)
    best_first = np.lexsort((-worth, story))
    best_of_each_story = np.unique(story[best_first], return_index=True)[1]
    kept = best_first[best_of_each_story]
    row, prior, is_move, trusted = found.row[kept], prior[kept], is_move[kept], trusted[kept]
    amounts = trusted * found.data[kept]

    cell = np.unique(claims.cell[row], return_inverse=True)[1]
    pile = np.bincount(cell, amounts * np.minimum(np.abs(prior), 1) * ~is_move)[cell]
    move_is_told = np.minimum(np.bincount(cell, trusted * is_move)[cell], 1)
    left = (1 - _HELD_IN_THE_MOVE * move_is_told) / np.sqrt(1 + (pile / _FULL_PILE) ** 2)
    amounts *= np.where(~is_move & (prior != 0), left, 1)
    return sparse.csr_array((amounts, (row, found.col[kept])), found.shape)


def _private(claims: Claims, trust: Array) -> NDArray[np.bool_]:
    """A takeover is the target's own affair, and so is any move of its shares on that morning."""
    tells_of_one = claims.tells(lambda event: event.is_private)
    hints_at_one = claims.mentions.cues @ np.array([cue.is_private for cue in claims.wording.cues], float) > 0
    is_a_move = claims.sizes[MOVES] != 0
    under_way = claims.in_cell(tells_of_one * trust[EVENTS] + hints_at_one * is_a_move * trust[MOVES]) > 0
    return np.asarray(tells_of_one | (is_a_move & under_way))


def _group_numbers(cell: NDArray[np.int64], key: NDArray[np.integer]) -> NDArray[np.intp]:
    """One number for each distinct pair. A `MultiIndex` gives the same, but slowly, as it makes a tuple of each."""
    key_number, distinct_keys = pd.factorize(key)
    pair = cell * len(distinct_keys) + key_number
    return np.asarray(pd.factorize(pair)[0])
