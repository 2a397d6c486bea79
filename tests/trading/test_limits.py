import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.trading.limits import LimitRule, LimitRules, Openings, limit_prices

RULES = LimitRules(from_news=LimitRule(deviations=2), with_market_move=LimitRule(deviations=1))


def one_stock(close=100.0, own_move=0.01, **changes):
    numbers = map(np.atleast_1d, (close, 0.005, 0.004, 1.5, own_move))
    return replace(Openings(*numbers, np.array([False]), np.array([False]), {}), **changes)


def raised(limits):
    return {code for code, mask in limits.flags.items() if mask.any()}


def test_limits_stand_the_deviations_and_both_costs_from_the_fair_open():
    limits = limit_prices(one_stock(), RULES)
    assert limits.fair_open == pytest.approx(100 * math.exp(0.005))
    # 100 × exp(0.005 ∓ 0.0205) is 98.4620 and 102.5828.
    assert (limits.buy_below, limits.sell_above, raised(limits)) == (98.46, 102.59, set())


def test_a_market_move_takes_the_place_of_the_markets_part_and_has_its_own_rule():
    limits = limit_prices(one_stock(), RULES, market_move=-0.01)
    assert limits.fair_open == pytest.approx(100 * math.exp(0.001 - 0.015))
    assert (limits.buy_below, limits.sell_above) == (97.57, 99.66)
    assert limit_prices(one_stock(), RULES, market_move=0).fair_open == pytest.approx(100 * math.exp(0.001))


@given(st.floats(0.01, 5000) | st.floats(0.95, 1.05), st.floats(0.001, 0.1))
def test_limits_are_valid_ticks_rounded_away_from_the_fair_open(close, own_move):
    fair, buy, sell = (float(each[0]) for each in limit_prices(one_stock(close, own_move), RULES)[:3])
    distance = 2 * own_move + 0.0005
    for limit, exact, outward in (
        (buy, fair * math.exp(-distance), -1),
        (sell, fair * math.exp(distance), 1),
    ):
        tick = "0.01" if limit >= 1 else "0.0001"
        assert Decimal(repr(limit)) % Decimal(tick) == 0
        assert -1e-9 <= outward * (limit - exact) <= float(tick) + 1e-9


def test_own_news_rules_out_limits_unless_the_rule_allows_it():
    in_the_news = one_stock(has_own_news=np.array([True]))
    limits = limit_prices(in_the_news, RULES)
    assert np.isnan(limits[1:3]).all() and limits.fair_open > 0 and raised(limits) == {"own_news"}
    allowed = limit_prices(in_the_news, LimitRules(from_news=LimitRule(deviations=2, with_own_news=True)))
    assert (allowed.buy_below, raised(allowed)) == (98.46, set())


def test_each_case_needs_its_own_edge():
    rules = LimitRules(with_market_move=LimitRule(deviations=1))
    limits = limit_prices(one_stock(), rules)
    assert np.isnan(limits[1:3]).all() and raised(limits) == {"no_edge"}
    assert limit_prices(one_stock(), rules, market_move=0.0).buy_below > 0
