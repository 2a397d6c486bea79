"""Tokenised articles with their times, and those of them that fall in a run of mornings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import Window
from newsfactor.news.tokens import Tokens, join_tokens, tokenise
from newsfactor.news.window import place


@dataclass(frozen=True)
class Mornings:
    """The articles in the windows of `days`: each one's position in `days` and its age in hours, or NaN."""

    days: Sequence[date]
    tokens: Tokens
    day: NDArray[np.int64]
    ages: NDArray[np.float64]

    @property
    def volumes(self) -> NDArray[np.int64]:
        return np.bincount(self.day, minlength=len(self.days))


@dataclass(frozen=True)
class Corpus:
    """`times` has the columns `session` and `published`, and a row for each text of `tokens`."""

    times: pd.DataFrame
    tokens: Tokens

    @classmethod
    def of(cls, articles: pd.DataFrame) -> "Corpus":
        return cls(articles[["session", "published"]], tokenise(articles["title"], articles["text"]))

    @classmethod
    def join(cls, parts: Sequence["Corpus"]) -> "Corpus":
        times = pd.concat([part.times for part in parts], ignore_index=True)
        return cls(times, join_tokens([part.tokens for part in parts]))

    def mornings(self, days: Sequence[date], window: Window) -> Mornings:
        day, ages = place(self.times, days, window)
        inside = day >= 0
        return Mornings(days, self.tokens.select(inside), day[inside], ages[inside])


def in_order(articles: pd.DataFrame) -> pd.DataFrame:
    """Sums depend on their order in the last digit, so articles are summed in an order of their own."""
    return articles.sort_values(["published", "title", "text"], ignore_index=True)
