import numpy as np
import pytest

from newsfactor.backtest.size_study import study_sizes
from newsfactor.market.horizons import HORIZONS
from tests.backtest.made_up import forecast_from, frame, market_of, prices_of

SHAPE = (200, 20)
RANDOM = np.random.default_rng(3)
ONES, REPORTED = np.ones(SHAPE), RANDOM.random(SHAPE) < 0.1
TRUE_SIZE = np.where(REPORTED, 0.03, 0.01)
GAPS, DAYTIME = (TRUE_SIZE * RANDOM.laplace(size=SHAPE) / 2 for _ in range(2))
SIZES = (
    "volatility",
    "baseline_move",
    "open_to_close_baseline_move",
    "expected_move",
    "open_to_close_expected_move",
)


def sizes_of(earnings=None, **changes):
    given = dict.fromkeys(["log_return", "news_log_return", "open_to_close_log_return"], 0 * ONES)
    given |= dict.fromkeys(SIZES, 0.01 * ONES) | {"beta": ONES, "own_news": ONES}
    given |= {"log_return_low": -0.02 * ONES, "log_return_high": 0.02 * ONES} | changes
    frames = {name: frame(values).astype(values.dtype) for name, values in given.items()}
    if earnings is not None:
        frames["earnings"] = frame(ONES).astype(object).where(~earnings, "overnight").where(earnings, None)
    market = market_of(*prices_of(GAPS, DAYTIME))
    return study_sizes(market.tested(forecast_from(**frames)), market)


def test_coverage_is_split_by_earnings_only_with_a_calendar():
    inside, reported = (np.abs(GAPS + DAYTIME) <= 0.02)[1:], REPORTED[1:]
    split, plain = sizes_of(REPORTED).overall, sizes_of().overall
    assert split.interval_coverage_on_earnings.value == pytest.approx(inside[reported].mean())
    assert split.interval_coverage_on_other_days.value == pytest.approx(inside[~reported].mean())
    assert plain.interval_coverage_on_earnings is plain.interval_coverage_on_other_days is None


def test_what_the_calendar_knows_of_size_is_the_baselines():
    gains = sizes_of(**dict.fromkeys(SIZES[1:], TRUE_SIZE)).log_likelihood_gain
    assert all(gains.baseline[horizon].above_zero for horizon in HORIZONS)
    assert [gains.model_over_baseline[horizon].value for horizon in HORIZONS] == [0, 0]
    assert (
        sizes_of(expected_move=TRUE_SIZE).log_likelihood_gain.model_over_baseline["close_to_close"].above_zero
    )


def test_a_known_gap_and_the_narrower_ranges_that_follow_are_no_better_size():
    quoted = np.resize([True, False], SHAPE)
    found = sizes_of(log_return=GAPS * quoted, has_quote=quoted, expected_move=np.where(quoted, 0.006, 0.009))
    assert found.log_likelihood_gain.model["close_to_close"].value == pytest.approx(0, abs=1e-9)


def test_the_own_news_correlation_takes_nothing_from_quotes():
    assert sizes_of(log_return=GAPS).overall.own_news.correlation.value == 0
    assert sizes_of(news_log_return=GAPS).overall.own_news.correlation.value > 0.5
