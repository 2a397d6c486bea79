from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import pytest

from newsfactor.automation.plan import Timetables
from newsfactor.market.calendar import EXCHANGE_ZONE, Window
from newsfactor.settings import Configuration
from tests.service import FRIDAY, MONDAY, TUESDAY, at

TIMES = Timetables(Configuration(), Window)


def fired(timetable, start, end):
    times = []
    while (upcoming := timetable.next(times[-1] if times else start)) < end:
        assert timetable.last(upcoming) == upcoming
        times.append(upcoming)
    return times


def in_new_york(times):
    return [f"{each.astimezone(EXCHANGE_ZONE):%m-%d %H:%M}" for each in times]


def test_thanksgiving_and_its_half_day():
    span = at(date(2024, 11, 27), 12), at(date(2024, 12, 2), 9)
    assert in_new_york(fired(TIMES.forecast, *span)) == ["11-29 08:25", "11-29 09:23", "12-02 08:25"]
    assert in_new_york(fired(TIMES.prices, *span)) == [
        "11-27 16:20",
        "11-29 06:30",
        "11-29 13:20",
        "12-02 06:30",
    ]


@pytest.mark.parametrize(("friday", "hours"), [(date(2024, 3, 8), [14, 13]), (date(2024, 11, 1), [13, 14])])
def test_clock_changes(friday, hours):
    span = at(friday, 0), at(friday + timedelta(days=3), 12)
    assert [each.astimezone(UTC).hour for each in fired(TIMES.cutoff, *span)] == hours
    gaps = {later - earlier for earlier, later in pairwise(fired(TIMES.news, *span))}
    assert max(gaps) <= timedelta(minutes=16)


def test_news_comes_closer_toward_the_cutoff_and_with_each_forecast():
    pulls = fired(TIMES.news, at(MONDAY, 8), at(MONDAY, 9, 25))
    assert in_new_york(pulls[:3] + pulls[-2:]) == [
        f"09-09 {t}" for t in ("08:10", "08:25", "08:30", "09:23", "09:24")
    ]
    odd = Timetables(
        Configuration(schedule={"early_forecast_minutes": 97}), lambda: Window(minutes_before_open=30)
    )
    forecasts = fired(odd.forecast, at(FRIDAY, 12), at(TUESDAY, 0))
    assert in_new_york(forecasts) == ["09-09 07:23", "09-09 08:58"]
    assert set(forecasts) <= set(fired(odd.news, at(MONDAY, 7), at(MONDAY, 9)))


def test_the_challenger_comes_once_a_month_on_a_saturday():
    times = fired(TIMES.monthly, datetime(2024, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC))
    assert [(each.month, each.weekday(), each.day <= 7) for each in times] == [
        (m, 5, True) for m in range(1, 13)
    ] * 2
