"""What an upgrade, a miss or a takeover does to the company that it happens to, in that stock's deviations."""

import numpy as np
from scipy import sparse

from newsfactor.model.inputs import Stories
from newsfactor.model.parts.company_part import CompanyPart
from newsfactor.model.parts.part import Candidate, Label, Lesson
from newsfactor.model.wording import Wording
from newsfactor.solvers.signed_ridge import signed_ridge

# The prior counts as much as this many sightings of the event.
_PRIOR_SIGHTINGS = 20.0
# Surprises beyond this many deviations count as this many.
_LARGEST_SURPRISE = 5.0
# Several reports of an event are surer than one, but it happened once.
_REPETITION = 0.7
# A company that is always in the news has many small events.
_FAME = 0.5


class Events(CompanyPart):
    name = "events"
    stored_as = "events"
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(event.name, "event") for event in wording.events]

    def fit(self, lesson: Lesson) -> list[Candidate]:
        features, moves, day_weights = self.examples(lesson)
        stated = np.array([event.prior for event in lesson.wording.events])
        # An event without a direction tells only of size.
        design = features @ sparse.diags_array(np.abs(np.sign(stated)))
        weights = signed_ridge(
            design,
            moves + (0 if lesson.prior is None else design @ lesson.prior),
            day_weights,
            stated=stated,
            centre=stated if lesson.prior is None else lesson.prior,
            ridge=_PRIOR_SIGHTINGS,
            largest_residual=_LARGEST_SURPRISE,
        )
        return [Candidate("events", weights, expected_gain=1.0, least_gain=0.5)]

    def by_mention(self, stories: Stories) -> sparse.csr_array:
        return sparse.diags_array(stories.stakes) @ event_shares(stories)


def event_shares(stories: Stories) -> sparse.csr_array:
    """Mentions × events: 1 for a lone headline on a company that is seldom in the news."""
    found = stories.mentions.events.tocoo()
    cell, weight = stories.cells[found.row], stories.mentions.weight[found.row]
    same = np.unique(cell * found.shape[1] + found.col, return_inverse=True)[1]
    together = np.maximum(np.bincount(same, weight)[same], 1)
    share = weight * together**-_REPETITION * (1 + stories.usual_mentions.ravel()[cell]) ** -_FAME
    return sparse.csr_array((share, (found.row, found.col)), found.shape)
