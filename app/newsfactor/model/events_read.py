"""The events that a model reads in articles, as a table."""

import numpy as np
import pandas as pd

from newsfactor.model.current_events import current_events
from newsfactor.model.model import Model
from newsfactor.news.reading import titles_of


def events_read(model: Model, articles: pd.DataFrame) -> pd.DataFrame:
    """A row for each article, stock and event, in that order. `article` is a position in `articles`.

    `sign` is +1 for good news, −1 for bad, and 0 for an event with no direction. A model that only counts words reads
    no events.
    """
    events = model.wording.events
    found = pd.DataFrame(dict.fromkeys(("article", "stock", "event"), np.zeros(0, np.int64)))
    if events and len(articles):
        mentions = model.reader.read(articles, model.features.signs).mentions
        row, event = current_events(model.wording, mentions)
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
