from datetime import date

import pandas as pd
import pytest

from newsfactor.market.records import Stock, members

DAYS = [date(2024, 3, day) for day in (11, 12, 13, 14)]


@pytest.mark.parametrize("days", [DAYS, pd.DatetimeIndex(DAYS)])
def test_a_stock_is_a_member_within_its_spans_ends_included(days):
    stocks = [
        Stock("ACME"),
        Stock("BOLT", spans=((DAYS[1], DAYS[2]),)),
        Stock("CRANE", spans=((None, DAYS[0]), (DAYS[3], None))),
    ]
    assert members(stocks, days).T.astype(int).tolist() == [[1, 1, 1, 1], [0, 1, 1, 0], [1, 0, 0, 1]]
