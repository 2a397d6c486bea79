"""What the stored news covers, how good a source it is, and whether its timestamps agree with the market."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import groupby

import numpy as np
import pandas as pd

from newsfactor.caveat import Caveat
from newsfactor.dataset.cache import FrameCache
from newsfactor.market.calendar import Gap, Window, find_gaps, trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.model.caveats import about_source
from newsfactor.model.model import Model
from newsfactor.news.mornings import place
from newsfactor.news.source.clock import TONES_VERSION, ClockFault, clock_faults, report_tones
from newsfactor.news.source.grading import SourceGrade, grade_source
from newsfactor.option_names import option, without_marks
from newsfactor.progress import Progress
from newsfactor.store.reader import Reader

_GRADED_MORNINGS = 30


@dataclass(frozen=True)
class NewsStatus:
    """`a_morning` is the 10th, 50th and 90th percentile of articles a morning. `gaps` are mornings with none."""

    first: date
    last: date
    articles: int
    in_a_window: int
    untimed: int
    a_morning: list[int]
    gaps: list[Gap]


def news_status(
    db: Reader, window: Window, frames: FrameCache, progress: Progress
) -> tuple[NewsStatus, pd.DataFrame] | None:
    """The status and the news' `report_tones`. Reads a quarter at a time, and only those that have changed."""
    span = db.news_span()
    if span is None:
        return None
    days, stamps = trading_calendar().days(*span), db.news_stamps(*span)
    summaries = []
    for quarter, run in groupby(days, lambda day: f"{day.year}-{(day.month + 2) // 3}"):
        part = list(run)
        progress("reading the news", days.index(part[0]) / len(days))
        summaries.append(_summarise(db, quarter, part, stamps, window, frames))
    mornings, tones = zip(*summaries, strict=True)
    counts, untimed = pd.concat(mornings)[["articles", "untimed"]].to_numpy().T
    usual = (
        np.percentile(counts[counts > 0] if counts.any() else [0], [10, 50, 90]).round().astype(int).tolist()
    )
    total, gaps = sum(db.article_counts().values()), find_gaps(days, list(counts == 0))
    return NewsStatus(*span, total, int(counts.sum()), int(untimed.sum()), usual, gaps), pd.concat(
        tones, ignore_index=True
    )


def _summarise(
    db: Reader, quarter: str, days: list[date], stamps: dict[date, str], window: Window, frames: FrameCache
) -> tuple[pd.DataFrame, pd.DataFrame]:
    sessions = [trading_calendar().previous_day(days[0]), *days]
    key = (TONES_VERSION, window, [(day, stamps.get(day)) for day in sessions])
    headlines = cache(lambda: db.headlines(sessions[0], sessions[-1]))
    return (
        frames.get(f"mornings-{quarter}", key, lambda: _mornings(headlines(), days, window)),
        frames.get(f"tones-{quarter}", key, lambda: report_tones(headlines(), days, window)),
    )


def _mornings(articles: pd.DataFrame, days: Sequence[date], window: Window) -> pd.DataFrame:
    morning, ages = place(articles, days, window)
    chosen = {"articles": morning >= 0, "untimed": (morning >= 0) & np.isnan(ages)}
    return pd.DataFrame(
        {name: np.bincount(morning[rows], minlength=len(days)) for name, rows in chosen.items()}
    )


def clock_warnings(tones: pd.DataFrame, panel: PricePanel) -> Iterator[Caveat]:
    for publisher, faults in clock_faults(tones, panel).items():
        source = f" from {without_marks(publisher)!r}" if publisher else ""
        if early := [fault for fault in faults if fault.early]:
            cause = (
                f"Its times may be New York's clock sent as UTC, which {option('new_york_clock', publisher)} mends"
                if publisher
                else f"Its time zone is probably mislabelled, or {option('morning_edition')} does not apply"
            )
            yield Caveat(
                "news_leak",
                f"The morning's news{source} already reports that day's trading {_evidence(early)}. {cause}. This "
                "leak makes any backtest look too good: `newsfactor remove news`, and import it with the right times.",
            )
        if late := [fault for fault in faults if not fault.early]:
            yield Caveat(
                "late_clock",
                f"The news{source} reports the close only hours after it {_evidence(late)}, and its midday reports "
                "know nothing of the day's trading. The times are probably late, as when UTC is read as New York "
                "time, so mornings lack their freshest news: `newsfactor remove news`, and import it with the right "
                f"{option('timezone')}.",
            )


def _evidence(faults: list[ClockFault]) -> str:
    strongest = max(faults, key=lambda fault: fault.correlation)
    return (
        f"between {min(fault.first for fault in faults)} and {max(fault.last for fault in faults)} "
        f"(rank correlation up to {strongest.correlation:.2f}, over {strongest.days} days)"
    )


def grade_stored_news(db: Reader, model: Model) -> SourceGrade | None:
    days = sorted(db.news_stamps(date.min, date.max))[-_GRADED_MORNINGS:]
    if not days:
        return None
    return grade_source(db.articles(trading_calendar().previous_day(days[0]), days[-1]), days, model.window)


def unlike_source(model: Model, grade: SourceGrade | None) -> list[Caveat]:
    """A warning if the graded news differs much from that which the model learned from."""
    return list(about_source(model, grade.articles, grade.reports)) if grade else []
