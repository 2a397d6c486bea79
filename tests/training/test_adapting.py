"""A model of the synthetic market, carried over to other tickers and trained on with little news."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.market.records import Stock
from newsfactor.model.file import load_model, model_from_bytes, model_to_bytes
from newsfactor.model.forecaster import forecast_span
from newsfactor.model.metadata import Plan, Span
from newsfactor.scoring.scores import rank_ic
from newsfactor.shipped import MODELS
from newsfactor.training.adapting import adapt
from newsfactor.training.run import train
from newsfactor.training.sample import choose_spans
from tests.memory_source import PLAN, TEST_SPAN, dataset_of


@pytest.fixture(scope="module")
def model(model_file):
    return load_model(model_file)


def earlier_prices(source):
    return source.prices(date(2023, 1, 1), PLAN.validation.last)


def under_new_tickers(source):
    """So that the model knows no stock. Every fifth has no sector either."""
    stocks = [
        Stock(f"NEW{stock.ticker}", sector=stock.sector if number % 5 else "")
        for number, stock in enumerate(source.listed)
    ]
    return replace(source, listed=stocks, rows=source.rows.assign(ticker="NEW" + source.rows["ticker"]))


def sector_weights(model):
    """Stocks × terms: what W means, whichever way the factors are turned."""
    return model.weights.loadings.sectors @ model.W[1:]


def test_w_means_the_same_for_stocks_that_the_model_has_never_seen(model, source):
    other = under_new_tickers(source)
    adapted = model_from_bytes(model_to_bytes(adapt(model, other.listed, earlier_prices(other))))
    assert np.array_equal(adapted.W, model.W)
    assert (adapted.U >= 0).all()
    assert (adapted.metadata.adapted_from, adapted.metadata.stocks_as_of) == (model.id, date(2024, 6, 28))
    # The stocks without a sector can have learned their loadings from prices alone.
    ours, theirs = sector_weights(adapted)[::5], sector_weights(model)[::5]
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.8
    data = dataset_of(other)
    span = forecast_span(adapted, data, *TEST_SPAN)
    assert rank_ic(span.frame(span.log_return), data.prices.close_to_close()).low > 0


def test_a_stock_without_prices_starts_from_its_sector(model, source):
    sector = source.listed[0].sector
    adapted = adapt(model, [*source.listed, Stock("IPO", "Newco Inc", sector)], earlier_prices(source))
    peers = np.array([stock.sector == sector for stock in source.listed])
    assert adapted.U[-1] == pytest.approx(model.U[peers].mean(axis=0))
    volatility = adapted.saved.exposures.volatility
    assert volatility[-1] == pytest.approx(np.median(volatility[:-1][peers]))


def test_a_list_of_one_sector_keeps_that_sectors_factor(model, source):
    rows = [row for row, stock in enumerate(source.listed) if stock.sector == source.listed[0].sector]
    adapted = adapt(model, [source.listed[row] for row in rows], earlier_prices(source))
    assert sector_weights(adapted).mean(axis=0) == pytest.approx(sector_weights(model)[rows].mean(axis=0))


def test_a_reused_ticker_inherits_nothing(model, source):
    stranger = Stock(source.listed[0].ticker, "Another Company", source.listed[1].sector)
    adapted = adapt(model, [stranger], None)
    assert adapted.U[0] == pytest.approx(model.U[np.array(model.sectors) == stranger.sector].mean(axis=0))
    assert {alias.phrase for alias in adapted.vocabulary.aliases} == {"another"}


@pytest.mark.usefixtures("no_search")
def test_a_model_of_format_1_can_be_adapted_and_be_a_prior(source, dataset):
    bundled = load_model(MODELS["bundled"])
    adapted = model_from_bytes(model_to_bytes(adapt(bundled, source.listed, earlier_prices(source))))
    short = PLAN.model_copy(update={"train": Span.parse("2023-11-01:2023-12-31"), "words": 50})
    for each in (adapted, train(dataset, short, prior=bundled)):
        assert each.metadata.synthetic
        assert np.isfinite(forecast_span(each, dataset, *TEST_SPAN).expected_move).all(axis=None)


def test_three_months_are_worth_more_with_a_prior(model, source, dataset):
    own = replace(source, news=source.news[source.news["session"].between("2024-07-01", "2024-09-30")])
    with pytest.raises(InputError, match="three months and ‹prior›"):
        choose_spans(own, None, None)
    fitted, validated = choose_spans(own, None, None, with_prior=True)
    plan = Plan(train=fitted, validation=validated, words=20)
    taught = train(load_dataset(own, fitted.first, validated.last), plan, prior=model)
    longer = plan.model_copy(update={"train": Span(date(2024, 7, 1), fitted.last), "words": None})
    alone = train(dataset, longer)

    def skill(candidate):
        span = forecast_span(candidate, dataset, date(2024, 10, 1), TEST_SPAN[1])
        forecast = span.frame(span.log_return)
        return rank_ic(forecast, dataset.prices.close_to_close()).value

    assert skill(taught) > skill(alone) + 0.02
    assert set(model.terms) <= set(taught.terms)
    assert [prior.id for prior in taught.metadata.priors] == [model.id]
    assert {each["memory"] for each in taught.metadata.search["tried"]} == {None, 750, 250, 80}


def test_the_paper_preset_neither_lends_nor_borrows(model, source, dataset):
    paper_plan = PLAN.model_copy(update={"preset": "paper", "words": 20, "factors": 2})
    with pytest.raises(InputError, match="cannot go with"):
        train(dataset, paper_plan, prior=model)
    with pytest.raises(InputError, match="fits U and W together"):
        adapt(train(dataset, paper_plan), source.listed, None)
