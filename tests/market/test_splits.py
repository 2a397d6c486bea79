from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.panel import PricePanel, suspected_splits


def panel(*rows):
    frame = pd.DataFrame(rows, columns=["day", "ticker", "open", "close"])
    frame["day"] = [date(2024, 3, day) for day in frame["day"]]
    return PricePanel.from_rows(frame, date(2024, 3, 4), date(2024, 3, 8))


@pytest.mark.parametrize(
    ("before", "opening", "close"),
    [(0.019, 2.5, 2.51), (0.019, None, 2.51), (700, 70.5, 69), (400, 101, 98), (90, 30.2, 31)],
)
def test_a_suspected_split_has_no_overnight_return(before, opening, close):
    prices = panel((4, "A", before, before), (5, "A", opening, close), (6, "A", close, close * 1.01))
    assert suspected_splits(prices)["A"].tolist() == [False, True, False, False, False]
    assert np.isnan(prices.close_to_close()["A"].iloc[1])
    assert prices.close_to_close()["A"].iloc[2] == pytest.approx(np.log(1.01))


@pytest.mark.parametrize(
    ("opening", "close"), [(98, 50), (50, 50), (None, 50), (60, 33.3), (33, 25), (130, 245)]
)
def test_a_real_crash_or_rebound_stays_in(opening, close):
    returns = panel((4, "A", 100, 100), (5, "A", opening, close)).close_to_close()
    assert returns["A"].iloc[1] == pytest.approx(np.log(close / 100))


def test_missing_days_give_neither_a_zero_nor_a_two_day_return():
    days = {"GAP": (4, 5, 7, 8), "LATE": (7, 8), "GONE": (4, 5)}
    prices = panel(*[(day, ticker, day, day) for ticker in days for day in days[ticker]])
    known = prices.close_to_close().notna()
    assert {ticker: list(known.index[known[ticker]].day) for ticker in days} == {
        "GAP": [5, 8],
        "LATE": [8],
        "GONE": [5],
    }
