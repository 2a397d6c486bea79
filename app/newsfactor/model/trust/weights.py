"""Trust as a logistic function, and its fit.

    trust = 1 / (1 + exp(−weights · (a claim's circumstances, its cues, its publisher, its words)))

Each kind of claim has its own row of weights. They start from stated values, and are fitted so that trust × the
move that a sentence claims comes close to the move that followed.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, sparse, special

from newsfactor.model.inputs import Array
from newsfactor.model.trust.circumstances import CIRCUMSTANCES
from newsfactor.model.trust.claims import KINDS, Claims
from newsfactor.model.wording import Wording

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


def stated_trust(wording: Wording) -> Array:
    """The weights before any day is seen: `KINDS` × labels."""
    stated = [(each.on_moves, each.on_events) for each in CIRCUMSTANCES]
    stated += [(cue.on_moves, cue.on_events) for cue in wording.cues]
    weights = np.zeros((len(KINDS), len(trust_labels(wording))))
    weights[:, : len(stated)] = np.transpose(stated)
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
        unit = (_SQUARED_SLOPE * (counts * claimed**2) @ features.power(2) + ridge) ** -0.5

        def loss(steps: Array) -> tuple[float, Array]:
            change = unit * steps
            trust = special.expit(features @ (centre[kind] + change))
            surprise = actual - trust * claimed
            pull = counts * surprise.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
            gradient = ridge * change - (pull * claimed * trust * (1 - trust)) @ features
            total = counts @ special.huber(_LARGEST_SURPRISE, surprise) + ridge @ change**2 / 2
            return float(total), unit * gradient

        start = np.zeros(len(ridge))
        best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS})
        return np.asarray(centre[kind] + unit * best.x)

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
