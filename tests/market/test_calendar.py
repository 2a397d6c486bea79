from datetime import date, datetime

import pytest

from newsfactor.errors import InputError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.records import normalise_ticker


@pytest.mark.parametrize(
    ("closed", "following"),
    [
        ("2025-01-09", "2025-01-10"),
        ("2022-06-20", "2022-06-21"),
        ("2012-10-29", "2012-10-31"),
        ("2001-09-15", "2001-09-17"),
    ],
)
def test_a_closed_day_names_the_next_trading_day(closed, following):
    with pytest.raises(InputError, match=following):
        trading_calendar().require_trading_day(date.fromisoformat(closed))


@pytest.mark.parametrize("day", [date.min, date.max])
def test_a_day_beyond_the_calendar_is_refused(day):
    with pytest.raises(InputError, match="outside the trading calendar"):
        trading_calendar().require_trading_day(day)


@pytest.mark.parametrize(
    ("now", "day"),
    [
        ("2024-03-08T14:24:59Z", "2024-03-08"),
        ("2024-03-08T14:25:00Z", "2024-03-11"),
        ("2024-03-11T13:25:00Z", "2024-03-12"),
    ],
)
def test_the_upcoming_day_turns_at_the_cutoff_in_winter_and_summer(now, day):
    assert str(trading_calendar().upcoming_day(datetime.fromisoformat(now), Window())) == day


def test_tickers_have_one_spelling():
    assert {normalise_ticker(text) for text in ("BRK.B", "brk-b", " BRK/B ")} == {"BRK-B"}
    with pytest.raises(InputError, match="not a ticker"):
        normalise_ticker("=cmd()")
