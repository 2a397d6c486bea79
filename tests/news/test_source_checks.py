from datetime import date

import pytest

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.news.article import article_frame
from newsfactor.news.source_checks import grade_source
from tests.memory_source import timed

DAYS = trading_calendar().days(date(2024, 6, 3), date(2024, 6, 14))


@pytest.mark.parametrize(
    ("hours", "every", "grade", "reports"),
    [(("07", "08", "09"), 1, "good", 3), (("08",), 2, "fair", 0.5), (("01", "02", "10"), 1, "poor", 0)],
)
def test_only_reports_from_just_before_the_open_count(hours, every, grade, reports):
    articles = [timed(f"{day}T08:00-04:00", "Acme opens a factory") for day in DAYS]
    articles += [
        timed(f"{day}T{hour}:00-04:00", "Stock futures slip") for day in DAYS[::every] for hour in hours
    ]
    found = grade_source(article_frame(articles), DAYS, Window())
    assert (found.grade, found.reports, found.mornings) == (grade, reports, 10)
    assert f"{reports:.1f} report on US futures" in found.text


def test_no_news_has_no_grade():
    assert grade_source(article_frame([]), DAYS, Window()) is None
