"""From many mentions of a company to its stories: each event once, as far as its most credible telling is trusted."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.market.exposures import Exposures
from newsfactor.model.fixed_stakes import fixed_stakes
from newsfactor.model.inputs import Array, Stories
from newsfactor.model.trust.claims import EVENTS, MOVES, Claims
from newsfactor.model.trust.weights import trust_in
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Findings
from newsfactor.news.mornings import Mornings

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
    """`trust` is the weights of `model.trust`, in a model that has them."""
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
    if wording.rules:
        stakes, events = fixed_stakes(wording, mornings, mentions, expected_mentions, exposures)
        return replace(stories, stakes=stakes, events=events)
    return stories


def _as_trusted(stories: Stories, claims: Claims, weights: Array) -> Stories:
    trust = trust_in(claims, weights)
    belief = np.minimum((trust * np.sign(claims.sizes)).sum(axis=0) / _USUAL_TRUST, 1).clip(-1)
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
    story = claims.cell[found.row] * (events + 2) + np.where(is_move, events + (prior > 0), found.col)
    worth = (
        trusted * claims.of_events(lambda event: _WORTH_OF_A_FIGURE if event.states_size else 1)[found.col]
    )
    best_first = np.lexsort((-worth, story))
    kept = best_first[np.unique(story[best_first], return_index=True)[1]]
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
