"""Grades the newest stored news."""

from datetime import date

from newsfactor.caveat import Caveat
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.caveats import about_source
from newsfactor.model.model import Model
from newsfactor.news.source.grading import SourceGrade, grade_source
from newsfactor.store.reader import Reader

_MORNINGS = 30


def grade_stored_news(db: Reader, model: Model) -> SourceGrade | None:
    days = sorted(db.news_stamps(date.min, date.max))[-_MORNINGS:]
    if not days:
        return None
    return grade_source(db.articles(trading_calendar().previous_day(days[0]), days[-1]), days, model.window)


def unlike_source(model: Model, grade: SourceGrade | None) -> list[Caveat]:
    """A warning if the graded news differs much from that which the model learned from."""
    return list(about_source(model, grade.articles, grade.reports)) if grade else []
