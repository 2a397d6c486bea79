"""Trust as a logistic function, and its fit.

    trust = 1 / (1 + exp(−weights · (a claim's circumstances, its cues, its publisher, its words)))

Each kind of claim has its own row of weights. They start from stated values, and are fitted so that trust × the
move that a sentence claims comes close to the move that followed.
"""

import numpy as np
import pandas as pd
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
    trust = special.expit([_features(claims, kind) @ weights[kind] for kind in KINDS])
    return np.where(trust < _LEAST_TRUST, 0, trust)


def fit_trust(claims: Claims, own_moves: Array, centre: Array) -> Array:
    """A robust least squares, drawn toward `centre`.

    `own_moves` is days × stocks: the move beyond the market's, in deviations, and NaN where it must not be seen.
    """
    ridge = np.array([_RIDGES[kind] for kind, _ in trust_labels(claims.wording)])
    moved = own_moves.ravel()[claims.cell]

    def fit(kind: int) -> Array:
        rows = np.flatnonzero((claims.sizes[kind] != 0) & np.isfinite(moved))
        features, claimed, actual = _features(claims, kind)[rows], claims.sizes[kind, rows], moved[rows]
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


def _features(claims: Claims, kind: int) -> sparse.csr_array:
    """Mentions × `trust_labels`."""
    mentions, wording, sign = claims.mentions, claims.wording, np.sign(claims.sizes[kind])
    circumstances = np.column_stack([each.measure(claims, sign) for each in CIRCUMSTANCES])

    known = pd.Index(wording.publishers, dtype=object).get_indexer(mentions.publisher)
    rows = np.flatnonzero(known >= 0)
    publishers = sparse.csr_array(
        (np.ones(len(rows)), (rows, known[rows])), (len(known), len(wording.publishers))
    )

    words, other_side = wording.vocabulary.words, wording.vocabulary.plain_terms
    on_either_side = mentions.terms[:, :words].maximum(mentions.terms[:, other_side : other_side + words])
    blocks = [sparse.csr_array(circumstances), mentions.cues, publishers, on_either_side]
    return sparse.hstack(blocks, format="csr", dtype=float)
