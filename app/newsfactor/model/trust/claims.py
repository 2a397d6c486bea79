"""What each mention of a company claims, in that stock's daily deviations, and who else says the same."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.market.exposures import Exposures
from newsfactor.model.inputs import Array
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Mentions
from newsfactor.news.mornings import Mornings
from newsfactor.news.rules import Event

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
        self._same_words = pd.MultiIndex.from_arrays([self.cell, mentions.wording]).factorize()[0]
        self._same_article = pd.MultiIndex.from_arrays([self.cell, mentions.article]).factorize()[0]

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
