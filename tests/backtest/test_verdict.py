from importlib import import_module

import numpy as np
import pytest

from newsfactor.backtest.verdict import Claim
from tests.backtest.made_up import NAN, frame, market_of, noise, prices_of, study_of

DAYS, STOCKS = 120, 15
BETAS = np.linspace(0.5, 1.5, STOCKS)


def answers(study):
    verdict = study.verdict
    return verdict.close_to_close.answer, verdict.open_to_close.answer, verdict.after_costs.answer


def planted(in_gap, in_day, days=DAYS, **options):
    random = np.random.default_rng(13)
    signal, gaps, daytime = (noise(random, days, STOCKS) for _ in range(3))
    market = market_of(*prices_of(gaps + in_gap * signal, daytime + in_day * signal))
    return study_of(market, frame(signal), **options)


def test_a_planted_signal_is_found():
    study = planted(0.5, 0.5)
    assert answers(study) == ("yes", "yes", "yes")
    assert "survives costs of 5 bp" in study.verdict.headline


def test_a_signal_in_the_overnight_gap_is_not_called_tradable():
    study = planted(1, 0)
    assert answers(study) == ("yes", "no", "no")
    assert "none in the hours that can be traded" in study.verdict.headline


def test_costs_can_take_it_all():
    assert answers(planted(0.5, 0.5, cost_bps=50)) == ("yes", "yes", "no")


def test_fitted_days_and_short_periods_are_no_evidence():
    assert answers(planted(1, 1, seen="fitted")) == ("in_sample",) * 3
    assert "optimistic" in planted(1, 1, seen="validated").verdict.headline
    assert answers(planted(1, 1, days=20)) == ("too_few_days",) * 3


def test_on_pure_noise_skill_is_found_no_more_often_than_the_level_allows(monkeypatch):
    # These take a third of the time, and have no part in the three answers.
    for name in ("baseline_forecasts", "portfolio_returns", "study_limits", "study_sizes", "calibration"):
        monkeypatch.setattr(import_module("newsfactor.backtest.study"), name, lambda *_: {})
    # Free trading and unrelated forecasts for the two horizons give luck its best chance.
    runs, found, unadjusted = 100, 0, 0
    for seed in range(runs):
        random = np.random.default_rng(seed)
        gaps, daytime, overall, intraday = (noise(random, 61, STOCKS) for _ in range(4))
        study = study_of(market_of(*prices_of(gaps, daytime)), frame(overall), frame(intraday), cost_bps=0)
        found += "yes" in answers(study)
        placebos = [strategy.placebo for strategy in study.strategies.values()]
        placebos += [
            each for skill in study.skill.values() for each in (skill.accuracy_placebo, skill.rank_placebo)
        ]
        unadjusted += any(placebo.p_value < 0.05 for placebo in placebos)
    assert found <= 0.05 * runs
    assert unadjusted > 0.15 * runs


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("missing", [0, 0.3])
def test_leaning_the_way_that_the_market_went_is_not_skill(direction, missing):
    random = np.random.default_rng(14)
    drift = direction * 0.004 * BETAS**2
    opens, closes = prices_of(noise(random, DAYS, STOCKS), noise(random, DAYS, STOCKS) + drift)
    closes[random.random(closes.shape) < missing] = NAN
    study = study_of(market_of(opens, closes), frame(drift + noise(random, DAYS, STOCKS, 0.002)))
    assert study.verdict.open_to_close.claims["ranking"].over_benchmark.above_zero
    assert answers(study) == ("no", "no", "no")


def test_a_rising_market_may_not_pay_the_costs_of_a_small_edge():
    random = np.random.default_rng(15)
    signal, gaps, daytime = (noise(random, 250, STOCKS) for _ in range(3))
    market = market_of(*prices_of(gaps, daytime + 0.3 * signal + 0.01))
    study = study_of(market, frame(signal), cost_bps=25)
    assert study.verdict.after_costs.claims["top_k"].over_benchmark.above_zero
    assert answers(study)[1:] == ("yes", "no")


def test_a_forecast_made_from_past_returns_gets_no_credit_from_its_placebo():
    # Shuffling hands some days a forecast made from their own return, which biases the placebo.
    random = np.random.default_rng(16)
    gaps, daytime = random.normal(0, 0.01, (2, 41, 1500))
    study = study_of(
        market_of(*prices_of(gaps / 100, daytime)), -frame(daytime).shift().fillna(0), cost_bps=0
    )
    claim = study.verdict.open_to_close.claims["ranking"]
    assert claim.over_placebo.above_zero
    assert answers(study) == ("no", "no", "no")
    assert not Claim(None, claim.over_placebo).holds
