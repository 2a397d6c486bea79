from dataclasses import replace

import numpy as np
import pytest

from newsfactor.backtest.limit_study import RulesFrom, study_limits
from newsfactor.backtest.study import TradingRules, study
from newsfactor.model.forecast import Forecast, joined_flags
from newsfactor.trading.fills import Fills
from newsfactor.trading.limits import LimitRule, LimitRules, Openings, limit_prices
from tests.backtest.made_up import market_of, noise, prices_of

DAYS, STOCKS = 121, 30
RULES = LimitRules(from_news=LimitRule(deviations=1), with_market_move=LimitRule(deviations=1))


def planted(reversion, seed=0, rules=RULES, news=0.01, drift=0.0, days=DAYS, quoted=False):
    """Gaps are the news, which the forecast knows, and a surprise, of which a share is undone by the close.

    If `quoted`, it is quotes that know that part, and the news adds nothing.
    """
    random = np.random.default_rng(seed)
    known, surprise = news * random.normal(size=(days, STOCKS)), noise(random, days, STOCKS)
    own_surprise = surprise - surprise.mean(axis=1, keepdims=True)
    opens, closes = prices_of(
        known + surprise - drift, noise(random, days, STOCKS) - reversion * own_surprise + drift
    )
    beta, size = np.tile(np.linspace(0.5, 1.5, STOCKS), (days, 1)), np.full(known.shape, 0.01)
    own_news = random.random(known.shape) < 0.1
    has_quote = np.full(known.shape, quoted)
    limits = limit_prices(
        Openings(closes.shift().to_numpy(), known, 0 * known, beta, size, own_news, has_quote, {}),
        rules,
    )
    given = {"log_return": known, "gap": known, "beta": beta, "own_news": own_news * 1.0, **limits._asdict()}
    given |= {"own_move": size, "volatility": size, "probability_up": size + 0.49}
    if quoted:
        given |= dict.fromkeys(["gap_without_news", "log_return_without_news", "pre_market_move"], known)
        given["has_quote"] = has_quote
    zeros = dict.fromkeys(
        [
            "open_to_close_log_return",
            "open_to_close_log_return_without_news",
            "log_return_without_news",
            "news_log_return",
            "news_gap",
            "gap_without_news",
            "market_gap",
            "pre_market_move",
        ],
        0 * known,
    )
    given |= {"previous_close": closes.shift().to_numpy(), "flags": joined_flags(limits.flags)}
    forecast = Forecast.of(opens.index, opens.columns, **zeros | given)
    market = market_of(opens, closes)
    return market.tested(forecast), market, [RulesFrom(opens.index[0], rules)]


def whole(forecast, market, rules, **options):
    return study(forecast, market, TradingRules(), rules, **options)


def hedged(earned):
    return earned.per_fill_bps.hedged_net.value


def test_a_planted_reverting_gap_is_found_and_credited_to_the_news():
    found = whole(*planted(0.4))
    verdict, limits = found.verdict, found.limits
    assert (verdict.limit_orders.answer, verdict.after_costs.answer) == ("yes", "no")
    assert "limit orders in the opening auction survive costs of 2.5 bp" in verdict.headline
    assert "so the news helps" in verdict.limit_orders.text
    assert (
        hedged(limits.served)
        > hedged(limits.controls["previous_close"])
        > hedged(limits.controls["shuffled_news"])
    )
    assert hedged(limits.ceiling["true_market_gap"]) > hedged(limits.served)
    assert found.daily_returns["limit_orders_net"].mean() * 252 == pytest.approx(
        limits.served.annual_return.value
    )


def test_a_gap_that_reverts_without_news_is_not_credited_to_it():
    found = whole(*planted(0.4, news=0))
    assert (
        found.verdict.limit_orders.answer == "yes" and "not be the reason" in found.verdict.limit_orders.text
    )
    assert found.limits.gain_over_controls["previous_close"].value == pytest.approx(0, abs=1e-9)


def test_without_the_effect_luck_passes_no_more_often_than_its_level(monkeypatch):
    # The tables of earnings take most of the time, and have no part in the claim.
    monkeypatch.setattr(Fills, "earnings", lambda *_: None)
    # Free trading gives luck its best chance.
    studies = [study_limits(*planted(0, seed, days=61), cost_bps=0) for seed in range(60)]
    assert all(each.claim.over_benchmark for each in studies)
    assert sum(each.claim.holds for each in studies) <= 1


def test_stocks_that_always_open_low_and_climb_back_are_no_edge():
    claim = study_limits(*planted(0, drift=0.006 * np.resize([1, -1], STOCKS)), cost_bps=2.5).claim
    assert claim.over_benchmark.above_zero and not claim.holds


def test_costs_fitted_days_and_few_fills_are_no_evidence():
    pieces = planted(0.4)
    assert not study_limits(*pieces, cost_bps=40).claim.holds
    assert whole(*pieces, seen="fitted").verdict.limit_orders.answer == "in_sample"
    rare = whole(*planted(0.9, rules=LimitRules(from_news=LimitRule(deviations=4)))).verdict.limit_orders
    assert rare.answer == "no" and "too few to judge" in rare.text


def test_stress_and_capital():
    limits = study_limits(*planted(0.4, days=300), cost_bps=2.5)
    served, stress = limits.served, limits.stress
    assert hedged(stress["opens_worse_10_bps"]) == pytest.approx(hedged(served) - 10)
    assert stress["best_days_removed"].days == 299 - 15 and hedged(stress["best_days_removed"]) < hedged(
        served
    )
    assert stress["nearest_orders"].capital_in_orders == 50 < served.capital_in_orders <= 2 * STOCKS
    assert (
        stress["nearest_orders"].fills < served.fills == sum(year.fills for year in limits.by_year.values())
    )
    assert list(limits.by_year) == ["2015", "2016"]


def test_a_model_without_limits_is_shown_on_trial_and_not_judged_on_that():
    found = whole(*planted(0.4, rules=LimitRules()))
    limits = found.limits
    assert (limits.served.fills, limits.controls, limits.stress, limits.ceiling) == (0, {}, {}, {})
    assert limits.trial == study_limits(*planted(0.4), cost_bps=2.5).served
    assert found.verdict.limit_orders.answer == "no" and "no limit prices" in found.verdict.limit_orders.text


def test_each_fold_keeps_its_own_rules():
    forecast, market, rules = planted(0.4)
    later_none = study_limits(forecast, market, [*rules, RulesFrom(market.days[60], LimitRules())], 2.5)
    ceilings = (
        each.ceiling["true_market_gap"] for each in (later_none, study_limits(forecast, market, rules, 2.5))
    )
    halved, full = (each.orders_a_day for each in ceilings)
    assert halved == pytest.approx(full / 2, rel=0.03)


WITH_QUOTES = LimitRules(with_quotes=LimitRule(deviations=1, with_own_news=True))


def test_what_quotes_earned_is_not_credited_to_the_news():
    found = whole(*planted(0.4, rules=WITH_QUOTES, quoted=True))
    gains, verdict = found.limits.gain_over_controls, found.verdict
    assert gains["previous_close"].above_zero
    assert [gains[name].value for name in ("quotes_alone", "shuffled_news")] == pytest.approx(
        [0, 0], abs=1e-9
    )
    assert verdict.limit_orders.answer == "yes" and "not be the reason" in verdict.limit_orders.text
    assert (
        "used pre-market quotes" in verdict.headline
        and "changed accuracy by +0.0 points" in verdict.close_to_close.text
    )


def test_the_nearest_orders_are_those_nearest_to_the_stored_quotes():
    forecast, market, rules = planted(0.4, rules=WITH_QUOTES, quoted=True)
    true_gap = (market.close_to_close - market.open_to_close).reindex(forecast.days).to_numpy()
    perfect, none = (
        study_limits(replace(forecast, pre_market_move=moves), market, rules, 2.5)
        for moves in (true_gap, true_gap * np.nan)
    )
    assert perfect.served == none.served
    assert (
        perfect.stress["nearest_orders"].fills
        > 0.99 * none.served.fills
        > none.stress["nearest_orders"].fills
    )


def test_the_verdict_says_that_mornings_with_quotes_had_no_limits():
    found = whole(*planted(0.4, quoted=True))
    assert "no limit prices on mornings with quotes" in found.verdict.limit_orders.text
    assert found.limits.trial.fills > found.limits.served.fills == 0
