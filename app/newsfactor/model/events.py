"""The events that a model reads in articles, less those that are told as a look back."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.model.inputs import Stories
from newsfactor.model.model import Model
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Mentions
from newsfactor.news.reading import titles_of

# Prior log odds of trust. At these, the sentence's own words say that it looks back, as "up 40% this year" does.
_LOOKS_BACK = -4.0


def events_read(model: Model, articles: pd.DataFrame) -> pd.DataFrame:
    """A row for each article, stock and event, in that order. `article` is a position in `articles`.

    `sign` is +1 for good news, −1 for bad, and 0 for an event with no direction. A model that only counts words reads
    no events.
    """
    events = model.wording.events
    found = pd.DataFrame(dict.fromkeys(("article", "stock", "event"), np.zeros(0, np.int64)))
    if events and len(articles):
        mentions = model.reader.read(articles, model.features.signs).mentions
        row, event = _current_events(model.wording, mentions)
        found = pd.DataFrame({"article": mentions.article[row], "stock": mentions.stock[row], "event": event})
        found = found.drop_duplicates().sort_values(list(found))
    told = articles.iloc[found["article"]].reset_index(drop=True)
    return pd.DataFrame(
        {
            "article": found["article"].to_numpy(),
            "published": told["published"],
            "ticker": pd.array(model.tickers, "str")[found["stock"].to_numpy()],
            "event": pd.array([each.name for each in events], "str")[found["event"].to_numpy()],
            "sign": np.sign([each.prior for each in events]).astype(np.int64)[found["event"]],
            "title": titles_of(told),
            "url": told["url"],
        }
    )


def events_by_day(
    model: Model, stories: Stories, days: pd.DatetimeIndex, wanted: NDArray[np.bool_]
) -> pd.DataFrame:
    """`Forecast.events`, however little the model trusts them. `wanted` is days × stocks."""
    mention, event = _current_events(model.wording, stories.mentions)
    cell, event = np.unique(np.stack([stories.cells[mention], event]), axis=1)
    is_wanted = wanted.ravel()[cell]
    day, stock = np.divmod(cell[is_wanted], len(model.tickers))
    event, kinds = event[is_wanted], model.wording.events
    return pd.DataFrame(
        {
            "date": days[day],
            "ticker": pd.Index(model.tickers, dtype="str")[stock],
            "event": pd.Index([kind.name for kind in kinds], dtype="str")[event],
            "sign": np.sign([kind.prior for kind in kinds]).astype(int)[event],
        }
    )


def _current_events(wording: Wording, mentions: Mentions) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each event that is not told as a look back: its mention, and its place in `wording.events`."""
    mention, event = mentions.events.nonzero()
    old_move, old_event = (
        mentions.cues @ np.array([getattr(cue, kind) <= _LOOKS_BACK for cue in wording.cues], float) > 0
        for kind in ("on_moves", "on_events")
    )
    is_move = np.array([each.is_move for each in wording.events], bool)[event]
    is_old = np.where(is_move, old_move[mention], old_event[mention])
    return mention[~is_old], event[~is_old]
