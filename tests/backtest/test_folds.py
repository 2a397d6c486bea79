from datetime import date

import pytest

from newsfactor.backtest.walk_forward import plan_folds
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.metadata import Plan, Span

TEMPLATE = Plan(
    train=Span.parse("2008-01-01:2011-12-31"), validation=Span.parse("2012-01-01:2012-12-31"), factors=3
)
TEST = Span.parse("2013-01-01:2013-09-30")


def days(span):
    return trading_calendar().days(span.first, span.last)


@pytest.mark.parametrize(("sliding", "lengths"), [(True, [1009, 1009, 1009]), (False, [1009, 1089, 1169])])
def test_folds_tile_the_period_and_learn_from_the_days_just_before(sliding, lengths):
    folds = plan_folds(TEMPLATE, TEST, 80, sliding=sliding, earliest=date(2007, 1, 1))
    assert [day for fold in folds for day in days(fold.test)] == days(TEST)
    assert [len(days(fold.plan.train)) for fold in folds] == lengths
    for fold in folds:
        whole = Span(fold.plan.train.first, fold.test.last)
        assert days(fold.plan.train) + days(fold.plan.validation) + days(fold.test) == days(whole)
        assert (len(days(fold.plan.validation)), fold.plan.factors) == (250, 3)


def test_a_period_with_nothing_before_it_is_refused():
    with pytest.raises(InputError, match="choose a later ‹start›"):
        plan_folds(TEMPLATE, TEST, 80, sliding=False, earliest=date(2012, 6, 1))
