"""What an upgrade, a miss or a takeover does to the company that it happens to, in that stock's deviations."""

import numpy as np
from scipy import sparse

from newsfactor.model.inputs import Array, Stories
from newsfactor.model.parts.company_part import CompanyPart
from newsfactor.model.parts.part import Candidate, Label, Lesson
from newsfactor.model.wording import Wording
from newsfactor.solvers.signed_ridge import signed_ridge

# The prior counts as much as this many sightings of the event.
_PRIOR_SIGHTINGS = 20.0
# Surprises beyond this many deviations count as this many.
_LARGEST_SURPRISE = 5.0


class Events(CompanyPart):
    name = "events"
    stored_as = "events"
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(event.name, "event") for event in wording.events]

    def stated(self, wording: Wording) -> Array:
        return np.array([event.prior for event in wording.events])

    def fit(self, lesson: Lesson) -> list[Candidate]:
        features, moves, day_weights = self.examples(lesson)
        stated = self.stated(lesson.wording)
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
        return stories.events
