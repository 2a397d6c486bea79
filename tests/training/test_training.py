from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.market.records import Stock
from newsfactor.messages import silent
from newsfactor.model.forecaster import forecast_span
from newsfactor.model.metadata import Span
from newsfactor.model.probability import ProbabilityModel, Support, fit_probability
from newsfactor.scoring.scores import accuracy, rank_ic
from newsfactor.training.default import fit_default
from newsfactor.training.gains import gains
from newsfactor.training.run import train
from newsfactor.training.sample import choose_spans, draw_sample
from newsfactor.training.search import beats
from tests.memory_source import PLAN, TEST_SPAN, dataset_of

SHORT = PLAN.model_copy(update={"train": Span.parse("2023-09-01:2023-12-31"), "factors": 3})


def test_the_planted_signal_is_found_on_later_days(trained, dataset):
    span, returns = forecast_span(trained, dataset, *TEST_SPAN), dataset.prices.close_to_close()
    assert accuracy(span.frame(span.log_return), returns).low > 0.52
    assert rank_ic(span.frame(span.log_return), returns).low > 0
    assert rank_ic(span.frame(span.open_to_close_log_return), dataset.prices.open_to_close()).low > 0
    assert (trained.U >= 0).all()
    assert trained.metadata.synthetic
    assert ((span.probability_up > 0.5) == (span.frame(span.log_return) > 0)).all(axis=None)


def test_validation_days_have_no_say_in_the_forecasts_that_they_score(source):
    """The last day's prices are in no forecast's history, so they can matter only through a fit or a choice."""
    last_day = source.rows["day"] == "2024-06-28"
    shocked = source.rows.assign(close=source.rows["close"] * np.where(last_day, 1.03, 1))
    before, after = (
        fit_default(draw_sample(dataset_of(replace(source, rows=rows)), SHORT), silent)
        for rows in (source.rows, shocked)
    )
    assert np.any(before.out_of_sample.close_to_close)
    assert np.array_equal(before.out_of_sample, after.out_of_sample)
    assert not np.array_equal(before.parts["market"], after.parts["market"])


def test_the_saved_model_forecasts_validation_days_about_as_training_reported(trained, dataset):
    span = forecast_span(trained, dataset, PLAN.validation.first, PLAN.validation.last)
    reported = trained.metadata.validation_scores["rank_ic"]["close_to_close"]
    assert (
        reported["low"]
        < rank_ic(span.frame(span.log_return), dataset.prices.close_to_close()).value
        < reported["high"]
    )


def test_neither_later_data_nor_the_order_of_rows_changes_the_model(trained, source):
    end = pd.Timestamp(PLAN.validation.last)
    earlier = replace(
        source,
        news=source.news[source.news["session"] <= end][::-1],
        rows=source.rows[source.rows["day"] <= end],
    )
    assert train(dataset_of(earlier), trained.metadata.plan).id == trained.id


def test_terms_come_from_training_days_only(source):
    titles = source.news["title"].mask(
        source.news["session"] > "2023-12-31", source.news["title"] + " novelty"
    )
    sample = draw_sample(dataset_of(replace(source, news=source.news.assign(title=titles))), SHORT)
    assert "novelty" not in sample.wording.vocabulary.terms


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_refit_keeps_the_settings_and_changes_the_weights(dataset, preset):
    plain, refitted = (
        train(dataset, SHORT.model_copy(update={"preset": preset, "refit": flag})) for flag in (False, True)
    )
    assert (plain.features, plain.metadata.search) == (refitted.features, refitted.metadata.search)
    assert not np.allclose(plain.W, refitted.W)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(("stocks", "words"), [(1, 1), (3, 50)])
def test_tiny_universes_with_gaps_and_no_opens(source, preset, stocks, words):
    rows = source.rows.assign(open=np.nan).drop(source.rows.index[::37])
    data = dataset_of(replace(source, listed=[*source.listed[:stocks], Stock("UNPRICED")], rows=rows))
    model = train(data, SHORT.model_copy(update={"preset": preset, "words": words, "factors": 10}))
    assert model.U.shape == (stocks, 10)
    assert np.isfinite(forecast_span(model, data, *TEST_SPAN).log_return).all(axis=None)


@pytest.mark.usefixtures("no_search")
def test_stocks_need_no_list(source):
    model = train(dataset_of(replace(source, listed=[])), SHORT)
    assert model.tickers == tuple(sorted(set(source.rows["ticker"])))


@pytest.mark.usefixtures("no_search")
def test_company_news_moves_that_company(source):
    random = np.random.default_rng(0)
    news = source.news.drop_duplicates("session")
    stock, sign = random.integers(len(source.listed), size=len(news)), random.choice([-1, 1], len(news))
    titles = [
        f"{source.listed[i].name} {'zooms' if up > 0 else 'fizzles'}"
        for i, up in zip(stock, sign, strict=True)
    ]
    rows = source.rows.copy()
    for session, i, up in zip(news["session"], stock, sign, strict=True):
        rows.loc[
            (rows["day"] >= session) & (rows["ticker"] == source.listed[i].ticker), ["open", "close"]
        ] *= np.exp(0.04 * up)
    data = dataset_of(replace(source, news=pd.concat([source.news, news.assign(title=titles)]), rows=rows))
    forecasts = forecast_span(
        train(data, PLAN.model_copy(update={"factors": 2})), data, *TEST_SPAN
    ).log_return
    days = len(forecasts)
    beyond_market = forecasts[np.arange(days), stock[-days:]] - forecasts.mean(axis=1)
    assert np.mean(np.sign(beyond_market) == sign[-days:]) > 0.9


def test_gains_keep_what_is_sure_and_shrink_what_is_chance():
    random = np.random.default_rng(1)
    parts = random.normal(0, 0.3, (400, 30, 3))
    parts[..., 2] = parts[:, :1, 2]
    returns = 0.5 * parts[..., 0] - 0.5 * parts[..., 1] + random.normal(0, 0.5, (400, 1))
    found = gains(parts, returns, np.ones(400), np.zeros(3), np.array([False, False, True]))
    unshrunk = np.linalg.lstsq(parts.reshape(-1, 3), returns.ravel())[0]
    assert found[:2] == pytest.approx([0.5, 0], abs=0.05)
    assert abs(found[2]) < 0.8 * abs(unshrunk[2])


def test_the_slope_of_the_log_odds_is_recovered():
    random = np.random.default_rng(0)
    forecasts = random.normal(0, 0.4, 50_000)
    returns, everyone = 2 * forecasts + random.logistic(size=50_000), np.ones(50_000)
    no_doubt = Support(np.zeros((50_000, 3)), 0 * everyone, 0 * everyone)
    assert fit_probability(forecasts, returns, no_doubt, everyone, ProbabilityModel.prior(0).doubts)[
        0
    ] == pytest.approx(2, abs=0.1)


def test_doubt_is_learned_for_the_ground_whose_bold_calls_fail():
    random = np.random.default_rng(0)
    forecasts, ground = random.normal(0, 1, 30_000), random.integers(3, size=30_000)
    misread = (ground == 1) & (random.random(30_000) < 0.4)
    returns = 2 * forecasts * ~misread + random.logistic(size=30_000)
    support = Support(np.eye(3)[ground], *np.zeros((2, 30_000)))
    doubts = fit_probability(forecasts, returns, support, np.ones(30_000), ProbabilityModel.prior(0).doubts)[
        1
    ]
    assert doubts == pytest.approx([0, 0.4, 0], abs=0.07)


def test_one_lucky_fold_does_not_win_the_search():
    holder, lucky, steady = np.repeat([[1, 1, 1], [9, 0, 0], [2, 2, 0]], 30, axis=1)
    fold_of_day = np.repeat([0, 1, 2], 30)
    assert beats(steady, holder, fold_of_day)
    assert not beats(lucky, holder, fold_of_day)
    assert not beats(holder + np.resize([1.0, -0.9], 90), holder, fold_of_day)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"train": Span.parse("2023-11-25:2023-12-31")},
            "training span .* has 24 usable days and 40 are needed",
        ),
        ({"validation": Span.parse("2025-01-01:2025-03-01")}, "0 have news"),
        ({"train": Span.parse("2010-01-01:2011-01-01")}, "no listed stock has 20 daily returns"),
        ({"validation": Span.parse("2023-12-01:2024-03-01")}, "must begin after"),
        ({"bounded": False}, "‹preset paper›"),
    ],
)
def test_an_impossible_plan_says_why(dataset, change, message):
    with pytest.raises(InputError, match=message):
        train(dataset, PLAN.model_copy(update=change))


def test_the_fewest_days_that_are_accepted_do_train(source):
    days = sorted(set(source.news["session"]))
    with pytest.raises(InputError, match="70 trading days have both"):
        choose_spans(replace(source, rows=source.rows[source.rows["day"] < days[70]]), None, None)
    least = replace(source, rows=source.rows[source.rows["day"] < days[71]])
    fitted, validated = choose_spans(least, None, None)
    plan = SHORT.model_copy(update={"train": fitted, "validation": validated})
    assert (
        train(load_dataset(least, fitted.first, validated.last), plan).metadata.seen_until == days[70].date()
    )


def test_a_lone_training_span_gives_up_its_end_for_validation(source):
    fitted, validated = choose_spans(source, Span.parse("2023-01-01:2023-12-31"), None)
    assert (
        date(2023, 1, 1) < fitted.first < fitted.last < validated.first < validated.last == date(2023, 12, 29)
    )


@pytest.mark.usefixtures("no_search")
def test_without_skill_from_open_to_close_that_forecast_is_zero(source):
    """Here the news is all in the gap, and the trading hours are noise."""
    noise = np.random.default_rng(0).normal(0, 0.003, len(source.rows))
    rows = source.rows.assign(open=source.rows["close"] * np.exp(noise))
    data = dataset_of(replace(source, rows=rows))
    trained = train(data, PLAN.model_copy(update={"factors": 2}))
    span = forecast_span(trained, data, *TEST_SPAN)
    assert not trained.metadata.open_to_close_skill
    assert span.frame(span.log_return).any(axis=None)
    assert not span.open_to_close_log_return.any(axis=None)
    assert np.isnan(span.open_to_close_probability_up).all()


def test_the_interval_holds_four_returns_in_five(trained, dataset):
    span = forecast_span(trained, dataset, *TEST_SPAN)
    returns = dataset.prices.close_to_close().reindex_like(span.frame(span.log_return))
    inside = (span.log_return_low <= returns) & (returns <= span.log_return_high)
    assert inside.to_numpy().mean() == pytest.approx(0.8, abs=0.03)
    assert pd.Series(
        ((returns - span.frame(span.log_return)) / span.expected_move).to_numpy().ravel()
    ).std() == pytest.approx(1, abs=0.1)


@pytest.mark.usefixtures("no_search")
def test_a_real_sector_with_synthetic_in_its_name_is_not_synthetic_data(source):
    listed = [stock._replace(sector="Synthetic Biology") for stock in source.listed[:3]]
    assert not train(dataset_of(replace(source, listed=listed)), SHORT).metadata.synthetic
