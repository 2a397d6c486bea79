"""What every part of a forecast provides. A part is linear in its weights, and has a set for each horizon."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import Array, Inputs, Moves
from newsfactor.model.wording import Arrays, Wording
from newsfactor.solvers.path import Solver


class Label(NamedTuple):
    """A column of weights. Explanations show those of the same `term` and `kind` as one."""

    term: str
    kind: str
    variant: str = ""


class Breakdown(NamedTuple):
    """One stock's forecast as `amounts` × `effects`, a pair for each label.

    `by_article` is articles × labels: each article's share of the amounts, for a part that reads news. With
    `by_stock`, the model's stocks stand in the place of the labels.
    """

    amounts: Array
    effects: Array
    by_article: sparse.csr_array | None
    by_stock: bool = False


@dataclass(frozen=True)
class TrainingSet:
    """What a part learns from. `returns` (days × stocks) are log returns, less what is explained already.

    `day_weights` is 0 on the days that it must not see. With a `prior`, the weights of the same part in another
    model, the part learns a correction to them. `learned` has the weights of the parts that it follows.
    """

    inputs: Inputs
    wording: Wording
    returns: Array
    day_weights: Array
    solver: Solver
    prior: Array | None = None
    learned: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def moves(self) -> Moves:
        return Moves.of(np.where(self.day_weights[:, None] > 0, self.returns, np.nan), self.inputs.exposures)


class Candidate(NamedTuple):
    """Weights that later days then give a gain, which starts from `expected_gain`.

    Candidates of one name are alternatives, from the most sparing to the boldest, and one of them is kept.
    """

    name: str
    weights: Array
    expected_gain: float = 0.0
    least_gain: float = 0.0
    may_reverse: bool = False
    converged: bool = True
    iterations: int = 0


class Part(ABC):
    name: str
    # The array of the model file that holds its weights, with a leading axis of horizons.
    stored_as: str
    reads_news = True
    # Whether it goes by single articles, and not just by how full the morning is and by y.
    reads_stories = True
    moves_the_market = False

    @abstractmethod
    def labels(self, wording: Wording) -> list[Label]:
        """One for each entry of the last axis of the weights."""

    @abstractmethod
    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        """Log returns, days × stocks."""

    @abstractmethod
    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        """`inputs` are of one day."""

    def store(self, weights: ByHorizon[Array]) -> Arrays:
        """Parts that give the same name are stacked, in their order."""
        return {self.stored_as: np.stack(weights)}

    def load(self, arrays: Arrays) -> ByHorizon[Array]:
        return ByHorizon(*arrays[self.stored_as])


class FittedPart(Part):
    """A part that is fitted by itself."""

    # The parts that have the first say: this one learns what they leave.
    follows: tuple[str, ...] = ()
    # Its prior signs are for the overnight gap, and say nothing of the hours after the open.
    only_overnight = False

    def default_prior(self, wording: Wording) -> Array | float:
        """The weights that hold before any day is seen, where no other model lends its own."""
        return 0.0

    @abstractmethod
    def fit(self, data: TrainingSet) -> list[Candidate]: ...


def with_prior(data: TrainingSet, corrections: list[Candidate]) -> list[Candidate]:
    """The prior's weights beside what was learned, so that later days choose how far to trust each."""
    return corrections if data.prior is None else [Candidate("prior", data.prior, 1.0), *corrections]


def carried(
    weights: Array, old: Sequence[Hashable], new: Sequence[Hashable], start: Array | float = 0.0
) -> Array:
    """Weights whose last axis is labelled `old`, laid out for `new`. What is new gets its `start`."""
    position = {label: number for number, label in enumerate(old)}
    # A label that is not found points at this last column of zeros.
    padded = np.concatenate([weights, np.zeros_like(weights, shape=(*weights.shape[:-1], 1))], axis=-1)
    found = np.array([position.get(label, -1) for label in new], np.int64)
    return np.where(found >= 0, padded[..., found], start)
