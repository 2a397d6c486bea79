"""Learns how far to trust readings, before any part is fitted to them."""

import numpy as np

from newsfactor.model.factors import Moves
from newsfactor.model.inputs import Array
from newsfactor.model.trust.weights import fit_trust, stated_trust
from newsfactor.news.terms.intensities import Features
from newsfactor.training.sample import Days, Sample
from newsfactor.training.search import Recipe


def trust_on(sample: Sample, features: Features, days: Days) -> Array:
    """From all days up to the last of `days`. It needs no baseline, so a source's first weeks count too."""
    calendar = np.array(sample.mornings.days)
    seen = (calendar >= sample.plan.train.first) & (calendar <= calendar[days][-1])
    returns = np.where(seen[:, None], Recipe().target(sample.returns), np.nan)
    centre = sample.prior.trust if sample.prior else stated_trust(sample.wording)
    return fit_trust(sample.claims(features), Moves.of(returns, sample.exposures).own, centre)
