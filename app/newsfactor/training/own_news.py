"""Learns what the words around a company's name say about that company's move beyond the market's."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from newsfactor.model.formula import Array

RIDGE = 50.0
# The direction alone is known to matter, so it is penalised this many times less than any one word.
_DIRECTION_TRUST = 3.0


def own_weights(features: sparse.csr_array, own_moves: Array) -> Array:
    """Ridge regression of `own_moves` (days × stocks, NaN where unused) on the rows of `own_news_features`."""
    rows = np.flatnonzero((np.diff(features.indptr) > 0) & np.isfinite(own_moves.ravel()))
    scale = np.append(np.ones(features.shape[1] - 1), _DIRECTION_TRUST)
    if not len(rows):
        return np.zeros_like(scale)
    design = features[rows] @ sparse.diags_array(scale)
    weights: Array = scale * lsqr(design, own_moves.ravel()[rows], damp=np.sqrt(RIDGE))[0]
    return weights
