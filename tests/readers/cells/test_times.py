from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.readers.cells.times import parse_day, parse_moment


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("20240115T160000", "2024-01-15T16:00:00"),
        ("20240115T1600", "2024-01-15T16:00:00"),
        ("20240115160000", "2024-01-15T16:00:00"),
        ("20240115", "2024-01-15"),
        ("1705334400", "2024-01-15T16:00:00+00:00"),
        ("1705334400.25", "2024-01-15T16:00:00.250000+00:00"),
        ("1701011200000", "2023-11-26T15:06:40+00:00"),
        ("45306", "2024-01-15"),
        ("45306.75", "2024-01-15T18:00:00"),
        (" 2024-01-15T16:00:00Z ", "2024-01-15T16:00:00+00:00"),
        ("2024-01-15 16:00:00 UTC", "2024-01-15T16:00:00+00:00"),
        ("2024-01-15 16:00 GMT+3", "2024-01-15T16:00:00+03:00"),
        ("2024-07-15 16:00 Europe/London", "2024-07-15T16:00:00+01:00"),
        ("Mon, 21 Apr 2025 10:00:00 EDT", "2025-04-21T10:00:00-04:00"),
        ("Mon, 21 Apr 25 10:00:00 -0400", "2025-04-21T10:00:00-04:00"),
        ("Mon Apr 21 10:00:00 +0000 2025", "2025-04-21T10:00:00+00:00"),
        ("Mon Apr 21 2025 10:00:00 GMT-0400 (Eastern Daylight Time)", "2025-04-21T10:00:00-04:00"),
        ("April 21st, 2025 at 5:15 p.m. ET", "2025-04-21T17:15:00-04:00"),
        ("7:51 PM ET Fri, 17 July 2020", "2020-07-17T19:51:00-04:00"),
        ("1/15/2024 12:05\u202fAM", "2024-01-15T00:05:00"),
        ("1/15/24 12 PM", "2024-01-15T12:00:00"),
        ("15-Jan-24", "2024-01-15"),
        ("2024-Jan-05", "2024-01-05"),
        ("２０２４年1月15日", "2024-01-15"),
    ],
)
def test_spellings(text, expected):
    assert parse_moment(text).isoformat() == expected


@pytest.mark.parametrize(
    "text",
    [
        "",
        "2024",
        "Jan 15",
        "January 2024",
        "Monday",
        "16:00",
        "2024-02-30",
        "2024-01-15 25:00",
        "1.70533E+09",
        "0",
    ],
)
def test_what_lacks_a_whole_date_is_not_completed(text):
    assert parse_moment(text) is None


def test_a_requested_day_allows_one_reading_only():
    assert parse_day("13/04/2024") == date(2024, 4, 13)
    assert parse_day("03/04/2024") is None
    assert parse_day("2024-03-04T07:00") is None


@given(
    st.integers(10**9, 2 * 10**9),
    st.integers(-48, 56),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S%z",
            "%Y%m%dT%H%M%S%z",
            "%a, %d %b %Y %H:%M:%S %z",
            "%m/%d/%Y %I:%M:%S %p %z",
            "%B %d, %Y %I:%M:%S%p UTC%z",
            "%Y/%m/%d %H:%M:%S.%f %z",
        ]
    ),
)
def test_any_instant_survives_any_spelling(seconds, quarters, spelling):
    instant = datetime.fromtimestamp(seconds, UTC)
    local = instant.astimezone(timezone(timedelta(minutes=15 * quarters)))
    assert parse_moment(local.strftime(spelling)) == instant
    assert parse_moment(str(seconds)) == parse_moment(f"{seconds}000") == instant
