"""Whether a source has what the edge in direction rests on: reports on the market from just before the open."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from newsfactor.market.calendar import Window
from newsfactor.news.events.market import find_reports
from newsfactor.news.mornings import Mornings, mornings_of
from newsfactor.news.patterns import english_rules
from newsfactor.news.source.habits import FRESH_HOURS, fresh_reports
from newsfactor.news.text.passages import passages_of

Grade = Literal["good", "fair", "poor"]

# Reuters has 2.5 reports, on 93% of mornings. A tenth of it has one on 21% and keeps some edge; 3% of it keeps none.
_GOOD_REPORTS, _GOOD_SHARE, _FAIR_SHARE = 2.0, 0.85, 0.2
_EXPECTATIONS: dict[Grade, str] = {
    "good": "Expect close-to-close calls well above always-up, though nearly all of that is the overnight gap.",
    "fair": "Expect close-to-close calls a few points above always-up at most, all of it in the overnight gap.",
    "poor": "Expect no edge in the market's direction. What it says of single companies and of the size of moves "
    "still holds.",
}


@dataclass(frozen=True)
class SourceGrade:
    """Over the `mornings` that have news: their mean number of `articles` and `reports`, and the share with one."""

    grade: Grade
    mornings: int
    articles: float
    reports: float
    share_with_reports: float
    text: str


def grade_source(articles: pd.DataFrame, days: Sequence[date], window: Window) -> SourceGrade | None:
    """None if no article is in the window of one of `days`."""
    if not days:
        return None
    mornings, inside = mornings_of(articles, days, window)
    with_news = mornings.volumes > 0
    if not with_news.any():
        return None
    # Unlike a forecast, a grade takes no report without a time on trust.
    recent, rules = mornings.ages <= FRESH_HOURS, english_rules()
    reports = find_reports(passages_of(inside[recent], rules), rules)[0]
    daily = fresh_reports(Mornings(days, mornings.day[recent], mornings.ages[recent]), reports)[with_news]
    mean, share, volume = (
        float(daily.mean()),
        float(np.mean(daily > 0)),
        float(mornings.volumes[with_news].mean()),
    )
    is_good = mean >= _GOOD_REPORTS and share >= _GOOD_SHARE
    grade: Grade = "good" if is_good else "fair" if share >= _FAIR_SHARE else "poor"
    text = (
        f"The news is {grade} for calling direction: a morning has {volume:,.0f} articles, of which {mean:.1f} report "
        f"on US futures in the last {FRESH_HOURS} hours before the cutoff, and {share:.0%} of {len(daily):,} mornings "
        f"have such a report. {_EXPECTATIONS[grade]}"
    )
    return SourceGrade(grade, len(daily), volume, mean, share, text)
