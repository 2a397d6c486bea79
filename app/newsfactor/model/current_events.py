"""Which of the events that a reader finds are told as news."""

import numpy as np
from numpy.typing import NDArray

from newsfactor.model.wording import Wording
from newsfactor.news.findings import Mentions

# Stated log odds of trust. At these, the sentence's own words say that it looks back, as "up 40% this year" does.
_LOOKS_BACK = -4.0


def current_events(wording: Wording, mentions: Mentions) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each event that is not told as a look back: its mention, and its place in `wording.events`."""
    mention, event = mentions.events.nonzero()
    old_move, old_event = (
        mentions.cues @ np.array([getattr(cue, kind) <= _LOOKS_BACK for cue in wording.cues], float) > 0
        for kind in ("on_moves", "on_events")
    )
    is_move = np.array([each.is_move for each in wording.events], bool)[event]
    is_old = np.where(is_move, old_move[mention], old_event[mention])
    return mention[~is_old], event[~is_old]
