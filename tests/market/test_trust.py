from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import PricePanel, price_caveats, reuse_days, suspected_splits

DAYS = trading_calendar().days(date(2020, 1, 2), date(2024, 12, 31))
TICKERS = list("ABCDEF")


@pytest.fixture
def prices():
    """Opens and closes in which a tenth of the opens are at the previous close, as a quiet stock's are."""
    random = np.random.default_rng(0)
    closes = pd.DataFrame(50 * np.exp(random.normal(0, 0.01, (len(DAYS), 6)).cumsum(axis=0)), DAYS, TICKERS)
    gaps = random.normal(0, 0.005, closes.shape) * (random.random(closes.shape) > 0.1)
    return closes.shift() * np.exp(gaps), closes


def panel(opens, closes, first=DAYS[0], last=DAYS[-1], **options):
    rows = pd.DataFrame({"open": opens.stack(), "close": closes.stack()}).dropna(subset="close")
    return PricePanel.from_rows(rows.rename_axis(["day", "ticker"]).reset_index(), first, last, **options)


def codes(found):
    return [caveat.code for caveat in price_caveats(found, TICKERS)]


def test_clean_prices_are_all_trusted(prices):
    opens, closes = prices
    np.testing.assert_array_equal(panel(*prices).open_to_close(), np.log(closes / opens))
    assert codes(panel(*prices)) == []


@pytest.mark.parametrize("days_back", [0, 1])
def test_opens_filled_in_for_every_stock_are_distrusted_from_the_first_day(prices, days_back):
    opens, closes = prices
    opens[600:] = closes.shift(days_back)[600:].astype("float32").astype(float)
    returns = panel(opens, closes).open_to_close()
    assert returns[1:600].notna().all(axis=None) and returns[600:].isna().all(axis=None)
    assert panel(opens, closes).close_to_close()[1:].notna().all(axis=None)
    assert codes(panel(opens, closes)) == ["stale_opens"]


def test_one_stocks_stale_opens_are_judged_alike_wherever_the_panel_starts_or_ends(prices):
    opens, closes = prices
    opens.iloc[1000:1100, 0] = closes.iloc[999:1099, 0].to_numpy()
    opens.iloc[1050, 0] *= 0.99
    whole = panel(opens, closes).open_to_close()
    assert whole["A"][1020:1100].isna().all() and whole["A"][1110:].notna().all()
    assert whole["B"][1:].notna().all()
    for start, end in [(50, 1050), (929, 1050), (1050, 1050), (1010, 1015), (1099, 1200)]:
        part = panel(opens, closes, DAYS[start], DAYS[end]).open_to_close()
        pd.testing.assert_frame_equal(part, whole[start : end + 1])


@pytest.mark.parametrize(
    ("missing", "factor", "reused"), [(90, 2.5, True), (45, 0.4, True), (90, 1.1, False), (10, 2.5, False)]
)
def test_a_ticker_back_at_another_level_after_months_is_another_company(prices, missing, factor, reused):
    opens, closes = prices
    closes.iloc[500:, 0] *= factor * closes.iloc[499 - missing, 0] / closes.iloc[500, 0]
    closes.iloc[500 - missing : 500, 0] = np.nan
    found = panel(opens, closes)
    assert found.reused == ({"A": DAYS[500]} if reused else {})
    assert codes(found) == ["reused_ticker"] * reused
    assert found.closes["A"][:500].isna().all() == reused
    assert np.isnan(found.close_to_close()["A"].iloc[500])
    assert panel(opens, closes, last=DAYS[499]).closes["A"][:400].notna().all()
    assert panel(opens, closes, every_holder=True).closes["A"][:400].notna().all()
    alone = closes["A"].dropna()
    assert reuse_days(np.array(alone.index, "datetime64[D]"), alone.to_numpy()) == list(found.reused.values())


def test_opens_that_are_the_previous_close_in_cents_are_stale(prices):
    opens, closes = prices
    opens["A"] = closes["A"].shift().round(2)
    returns = panel(opens, closes).open_to_close()
    assert returns["A"][5:].isna().all() and returns.drop(columns="A")[5:].notna().all(axis=None)


def march_panel(*rows):
    frame = pd.DataFrame(rows, columns=["day", "ticker", "open", "close"])
    frame["day"] = [date(2024, 3, day) for day in frame["day"]]
    return PricePanel.from_rows(frame, date(2024, 3, 4), date(2024, 3, 8))


@pytest.mark.parametrize(
    ("before", "opening", "close"),
    [(0.019, 2.5, 2.51), (0.019, None, 2.51), (700, 70.5, 69), (400, 101, 98), (90, 30.2, 31)],
)
def test_a_suspected_split_has_no_overnight_return(before, opening, close):
    prices = march_panel((4, "A", before, before), (5, "A", opening, close), (6, "A", close, close * 1.01))
    assert suspected_splits(prices)["A"].tolist() == [False, True, False, False, False]
    assert np.isnan(prices.close_to_close()["A"].iloc[1])
    assert prices.close_to_close()["A"].iloc[2] == pytest.approx(np.log(1.01))


@pytest.mark.parametrize(
    ("opening", "close"), [(98, 50), (50, 50), (None, 50), (60, 33.3), (33, 25), (130, 245)]
)
def test_a_real_crash_or_rebound_stays_in(opening, close):
    returns = march_panel((4, "A", 100, 100), (5, "A", opening, close)).close_to_close()
    assert returns["A"].iloc[1] == pytest.approx(np.log(close / 100))


def test_missing_days_give_neither_a_zero_nor_a_two_day_return():
    days = {"GAP": (4, 5, 7, 8), "LATE": (7, 8), "GONE": (4, 5)}
    prices = march_panel(*[(day, ticker, day, day) for ticker in days for day in days[ticker]])
    known = prices.close_to_close().notna()
    assert {ticker: list(known.index[known[ticker]].day) for ticker in days} == {
        "GAP": [5, 8],
        "LATE": [8],
        "GONE": [5],
    }
